/* Spilling rows into partitions by the hash of their key, and keeping those that wait for their turn. */
#pragma once

#include "query/exec/blocking/block.h"
#include "query/exec/blocking/spill.h"

enum { PHD_PARTITIONS = 16 };

typedef struct {
    phd_spill_run run;
    uint32_t level; /* how many times its rows have been scattered */
} phd_partition;

/* A zeroed one with the first three fields set is ready. The key is the first columns of a row. */
typedef struct {
    phd_spill *spill;
    uint32_t width;
    uint32_t key_width;
    uint32_t level; /* of the rows being put */

    uint32_t page_rows;
    phd_id *pages; /* one for each partition, column by column; NULL until a row is put */
    uint32_t filled[PHD_PARTITIONS];
    phd_spill_run runs[PHD_PARTITIONS];
    phd_partition *waiting;
    size_t waiting_count, waiting_capacity;
} phd_scatter;

/* Puts the rows whose entry in `numbers` is PHD_NO_KEY, or all of them if that is NULL. */
phd_status phd_scatter_put(phd_scatter *scatter, phd_block block, const uint32_t *numbers);
/* Ends a pass: all its partitions, even the empty ones, join those that wait. */
phd_status phd_scatter_seal(phd_scatter *scatter);
/* Hands over the partition that was sealed last, and takes on its level. False if none waits. */
bool phd_scatter_pop(phd_scatter *scatter, phd_spill_run *run);
/* Seals the pass if it put any row, then pops a partition that is not empty, or gives PHD_DONE. */
phd_status phd_scatter_next(phd_scatter *scatter, phd_spill_run *run);
void phd_scatter_free(phd_scatter *scatter);
