/* Merging sorted runs into one sequence with no repeats. */
#pragma once

#include "storage/sort/pile.h"

typedef struct phd_run_merge phd_run_merge;

/* A power of two. Past this the heads fall out of the caches, and two passes are faster. */
enum { PHD_WIDEST_MERGE = 1024 };

/* The heap that a merge takes for each run, beside its `read_size`. */
size_t phd_run_merge_overhead(uint32_t width);

/* Takes the runs, from 1 to PHD_WIDEST_MERGE, and leaves them empty; on failure, some may remain. */
phd_status phd_run_merge_new(phd_pile *pile, phd_sorted_run *runs, uint32_t count, size_t read_size,
                             phd_run_merge **merge);
void phd_run_merge_free(phd_run_merge *merge);
/* Replaces the contents of `out` with the next tuples; none at the end. */
phd_status phd_run_merge_next(phd_run_merge *merge, phd_tuple_room *out);
