/* A probe of the look-up table searches a directory and verifies a block. So a write that probes one of its
 * runs often copies that run to a hash table in a mapped temporary file, where a probe is one read of memory.
 * For speed only: a copy that cannot be made is done without. */
#pragma once

#include "storage/dictionary/fresh_index.h"
#include "storage/view.h"

typedef struct {
    phd_run run;
    uint64_t probes; /* of the run itself */
    bool was_tried;
    uint64_t base;         /* a term's number is this plus its ordinal */
    phd_fresh_index table; /* read-only; it has no slots until the copy is made */
} phd_run_index;

/* Zeroed, it is ready. */
typedef struct {
    phd_run_index levels[PHD_MAX_LEVELS];
} phd_run_indices;

void phd_run_indices_free(phd_run_indices *indices);
/* Notes that a level of the snapshot's table is about to get this many probes. Gives its copy, borrowed until
 * the next call, or NULL. */
const phd_run_index *phd_run_index_for(phd_run_indices *indices, phd_snapshot *snapshot, uint32_t level,
                                       uint32_t probes);
