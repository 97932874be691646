/* Growing memory for what a query looks up at random, and so cannot spill in runs. Past its budget it moves
 * from the heap to a mapped temporary file, which the system pages out as it needs to. */
#pragma once

#include "base/error.h"

typedef struct {
    size_t budget;      /* for each region */
    const char *folder; /* for phd_temporary_file */
} phd_region_rules;

/* A zeroed one is empty. */
typedef struct {
    void *data;
    size_t size;
    bool mapped;
    int descriptor;
} phd_region;

/* Makes it `size` bytes or more. It may move; new bytes are zero. */
phd_status phd_region_reserve(phd_region *region, size_t size, const phd_region_rules *rules);
void phd_region_free(phd_region *region);
