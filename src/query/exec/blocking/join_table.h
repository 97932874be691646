/* The rows of a join's right side that are in memory, sorted so that those of one key lie together.
 * The key is the first columns of a row. */
#pragma once

#include "query/exec/blocking/key_table.h"

typedef struct {
    uint32_t from, to;
} phd_row_range;

/* A zeroed one with the widths of `rows` and `keys` set is empty and ready. */
typedef struct {
    phd_block_store rows;
    phd_key_table keys;
    uint32_t count;
    uint32_t *starts; /* by key number, and one more; NULL where no key repeats, so that numbers are rows */
} phd_join_table;

phd_status phd_join_table_append(phd_join_table *table, phd_block block);
bool phd_join_table_fills(const phd_join_table *table, size_t budget);
/* After the last append. */
phd_status phd_join_table_index(phd_join_table *table, const phd_stop *stop);
/* Leaves it empty and ready. */
void phd_join_table_free(phd_join_table *table);

/* The rows of a key that phd_key_table_find gave. */
static inline phd_row_range phd_join_table_range(const phd_join_table *table, uint32_t number) {
    if (number == PHD_NO_KEY) return (phd_row_range){0, 0};
    return table->starts ? (phd_row_range){table->starts[number], table->starts[number + 1]}
                         : (phd_row_range){number, number + 1};
}
