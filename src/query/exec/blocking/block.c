#include "query/exec/blocking/block.h"

#include "base/memory.h"

phd_status phd_block_reserve(phd_block_store *store, size_t rows, size_t kept) {
    if (store->columns && rows <= store->capacity) return PHD_OK;
    const size_t capacity = PHD_MAX(rows, 2 * store->capacity), width = store->width;
    /* One allocation: the pointers, then the columns. */
    phd_id **columns = phd_alloc(width, sizeof *columns + capacity * sizeof(phd_id));
    if (!columns) return phd_fail_memory();
    for (size_t i = 0; i < width; i++) {
        columns[i] = (phd_id *)(void *)(columns + width) + i * capacity;
        if (kept && store->columns) memcpy(columns[i], store->columns[i], kept * sizeof(phd_id));
    }
    phd_free(store->columns);
    store->columns = columns;
    store->capacity = capacity;
    return PHD_OK;
}

void phd_block_store_free(phd_block_store *store) {
    phd_free(store->columns);
    *store = (phd_block_store){.width = store->width};
}

phd_status phd_block_gather(phd_block_store *store, const phd_id *const *from, const uint32_t *rows,
                            uint32_t count) {
    PHD_TRY(phd_block_reserve(store, count, 0));
    for (uint32_t i = 0; i < store->width; i++) phd_ids_gather(store->columns[i], from[i], rows, count);
    return PHD_OK;
}

phd_status phd_row_list_reserve(phd_row_list *list, size_t count) {
    return PHD_RESERVE(list->items, list->capacity, PHD_MAX(count, 1)) ? PHD_OK : phd_fail_memory();
}
