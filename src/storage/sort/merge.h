/* Merging sorted runs into one sequence with no repeats. */
#pragma once

#include "storage/sort/pile.h"

typedef struct phd_run_merge phd_run_merge;

/* Past this each run's part of a window is so small that two passes are faster. */
enum { PHD_WIDEST_MERGE = 1024 };
/* The most that is decoded of a run at a time. It is odd in cache lines, so that columns do not collide. */
enum { PHD_MERGE_RUN_TUPLES = PHD_PILE_BLOCK * 3 / 2 + 8 };

/* The heap that a merge takes for each run, beside its `read_size`. */
size_t phd_run_merge_overhead(uint32_t width);

/* Takes the runs, from 1 to PHD_WIDEST_MERGE, and leaves them empty; on failure, some may remain. */
phd_status phd_run_merge_new(phd_pile *pile, phd_sorted_run *runs, uint32_t count, size_t read_size,
                             phd_run_merge **merge);
void phd_run_merge_free(phd_run_merge *merge);
/* Replaces the contents of `out` with the next tuples, stopping once it has `enough`; none at the end. Its
 * capacity is from twice the runs to PHD_SORT_MAX_BATCH, and `scratch` is as phd_radix_sort needs for that.
 */
phd_status phd_run_merge_next(phd_run_merge *merge, phd_tuple_room *out, uint32_t enough, uint64_t *scratch);
