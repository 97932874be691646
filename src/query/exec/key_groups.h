/* The distinct join keys of some rows, sorted as a probe needs them, and the rows that have each. */
#pragma once

#include "base/sort.h"
#include "storage/match.h"

/* Start zeroed; it keeps its memory between uses. */
typedef struct {
    phd_keys keys;
    const uint32_t *rows;   /* in key order; NULL for 0, 1, 2 and so on */
    const uint32_t *starts; /* key i has rows[starts[i]] up to rows[starts[i + 1]]; NULL if each has one */

    phd_row_sort sort;
    uint32_t *numbers;
    size_t number_capacity;
    phd_id *cells;
    size_t cell_capacity;
} phd_key_groups;

/* Of the rows listed in `picks`, or with NULL of the first `count`, which is not 0. It may borrow both. */
phd_status phd_key_groups_make(phd_key_groups *groups, const phd_id *const *columns, uint32_t column_count,
                               const uint32_t *picks, uint32_t count);
void phd_key_groups_free(phd_key_groups *groups);
