/* Ordering the rows of a batch by columns of integers. */
#pragma once

#include "base/error.h"

/* Scratch memory, kept between sorts. A zeroed one is ready. */
typedef struct {
    uint64_t *items;
    size_t capacity;
} phd_row_sort;

/* Sorts `rows` stably by keys[row]. Sort by the least significant column first to order by several. */
phd_status phd_sort_rows(phd_row_sort *sort, const uint64_t *keys, uint32_t *rows, size_t count);
void phd_row_sort_free(phd_row_sort *sort);

/* Sorts values and drops repeats; gives how many are left. For short lists. */
size_t phd_sort_unique(uint64_t *values, size_t count);
/* The first index whose value is not below `value`. */
size_t phd_lower_bound(const uint64_t *values, size_t count, uint64_t value);
