/* Rows whose columns are numbered by place, not by variable, and are never NULL. */
#pragma once

#include "query/exec/op.h"

/* Borrowed. Its holder knows the width. */
typedef struct {
    uint32_t count;
    const phd_id *const *columns;
} phd_block;

/* Storage for columns of one length. A zeroed one with its width set is empty and ready. */
typedef struct {
    uint32_t width;
    size_t capacity;
    phd_id **columns;
} phd_block_store;

/* Makes room for `rows` in each column, and keeps the first `kept`. */
phd_status phd_block_reserve(phd_block_store *store, size_t rows, size_t kept);
void phd_block_store_free(phd_block_store *store);
/* Fills the store with the listed rows of `from`, which is not the store's own. */
phd_status phd_block_gather(phd_block_store *store, const phd_id *const *from, const uint32_t *rows,
                            uint32_t count);

static inline phd_block phd_block_of(const phd_block_store *store, uint32_t count) {
    return (phd_block){count, (const phd_id *const *)store->columns};
}

static inline void phd_ids_gather(phd_id *to, const phd_id *from, const uint32_t *rows, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) to[i] = from[rows[i]];
}

/* Row numbers. A zeroed list is empty and ready. */
typedef struct {
    uint32_t *items;
    size_t capacity;
} phd_row_list;

phd_status phd_row_list_reserve(phd_row_list *list, size_t count);
