/* Sorting a batch of tuples that is small enough to stay in the processor's caches. */
#pragma once

#include "storage/sort/squeeze.h"
#include "storage/table/tuples.h"

enum { PHD_SORT_INDEX_BITS = 16, PHD_SORT_MAX_BATCH = 1 << PHD_SORT_INDEX_BITS };

/* Sorts the room's tuples in place and drops repeats. `scratch` has two words for each tuple. */
void phd_radix_sort(phd_tuple_room *batch, uint32_t width, uint64_t *scratch);
