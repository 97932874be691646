#include "query/exec/blocking/join_table.h"

#include "base/memory.h"

enum { ROWS_BETWEEN_CHECKS = 1 << 16 };

phd_status phd_join_table_append(phd_join_table *table, phd_block block) {
    if (block.count == 0) return PHD_OK;
    PHD_TRY(phd_block_reserve(&table->rows, (size_t)table->count + block.count, table->count));
    for (uint32_t i = 0; i < table->rows.width; i++)
        memcpy(table->rows.columns[i] + table->count, block.columns[i], block.count * sizeof(phd_id));
    table->count += block.count;
    return PHD_OK;
}

bool phd_join_table_fills(const phd_join_table *table, size_t budget) {
    const size_t rows = (size_t)table->count * 2 * table->rows.width * sizeof(phd_id);
    return rows + phd_key_table_size(table->keys.width, table->count) > budget ||
           table->count > UINT32_MAX / 4;
}

static phd_status number_rows(phd_join_table *table, const phd_stop *stop, uint32_t *numbers) {
    const phd_id **columns = phd_alloc(table->keys.width, sizeof *columns);
    if (!columns) return phd_fail_memory();
    phd_status status = PHD_OK;
    for (uint32_t first = 0; first < table->count && status == PHD_OK; first += ROWS_BETWEEN_CHECKS) {
        for (uint32_t i = 0; i < table->keys.width; i++) columns[i] = table->rows.columns[i] + first;
        const phd_block block = {PHD_MIN(table->count - first, ROWS_BETWEEN_CHECKS), columns};
        status = phd_key_table_add(&table->keys, block, numbers + first);
        if (status == PHD_OK) status = phd_stop_check(stop);
    }
    phd_free(columns);
    return status;
}

/* A counting sort. It turns each row's key number into the row's new place. */
static phd_status sort_rows(phd_join_table *table, uint32_t *places) {
    uint32_t *starts = table->starts = phd_zalloc((size_t)table->keys.count + 2, sizeof *starts);
    phd_id *moved = phd_alloc(table->count, sizeof *moved);
    if (!starts || !moved) {
        phd_free(moved);
        return phd_fail_memory();
    }
    for (uint32_t row = 0; row < table->count; row++) starts[places[row] + 2]++;
    for (uint32_t key = 0; key < table->keys.count; key++) starts[key + 2] += starts[key + 1];
    for (uint32_t row = 0; row < table->count; row++) places[row] = starts[places[row] + 1]++;
    for (uint32_t i = 0; i < table->rows.width; i++) {
        for (uint32_t row = 0; row < table->count; row++) moved[places[row]] = table->rows.columns[i][row];
        memcpy(table->rows.columns[i], moved, table->count * sizeof *moved);
    }
    phd_free(moved);
    return PHD_OK;
}

phd_status phd_join_table_index(phd_join_table *table, const phd_stop *stop) {
    uint32_t *numbers = phd_alloc(table->count, sizeof *numbers);
    if (!numbers) return phd_fail_memory();
    phd_status status = number_rows(table, stop, numbers);
    if (status == PHD_OK && table->keys.count < table->count) status = sort_rows(table, numbers);
    phd_free(numbers);
    return status;
}

void phd_join_table_free(phd_join_table *table) {
    phd_block_store_free(&table->rows);
    phd_key_table_free(&table->keys);
    phd_free(table->starts);
    table->starts = NULL;
    table->count = 0;
}
