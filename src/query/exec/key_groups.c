#include "query/exec/key_groups.h"

#include "base/memory.h"

static bool ascends(const phd_id *column, uint32_t count, bool strictly) {
    enum { STRIDE = 256 }; /* checked without a branch, yet unsorted rows are noticed soon */
    for (uint32_t from = 1; from < count; from += STRIDE) {
        bool falls = false;
        for (uint32_t i = from; i < PHD_MIN(from + STRIDE, count); i++)
            falls |= column[i] < column[i - 1] + strictly;
        if (falls) return false;
    }
    return true;
}

static uint32_t group_one_column(const phd_id *column, const uint32_t *rows, uint32_t count, phd_id *keys,
                                 uint32_t *starts) {
    uint32_t distinct = 0;
    phd_id last = 0;
    for (uint32_t i = 0; i < count; i++) {
        const phd_id key = column[rows ? rows[i] : i];
        keys[distinct] = key;
        starts[distinct] = i;
        distinct += key != last || i == 0;
        last = key;
    }
    return distinct;
}

static uint32_t group_columns(const phd_id *const *columns, uint32_t column_count, const uint32_t *rows,
                              uint32_t count, phd_id *cells, uint32_t *starts) {
    const size_t stride = (size_t)count + 1;
    for (uint32_t column = 0; column < column_count; column++)
        for (uint32_t i = 0; i < count; i++) cells[column * stride + i] = columns[column][rows[i]];
    uint32_t distinct = 1;
    starts[0] = 0;
    for (uint32_t i = 1; i < count; i++) {
        bool differs = false;
        for (uint32_t column = 0; column < column_count; column++) {
            phd_id *keys = cells + column * stride;
            differs |= keys[i] != keys[distinct - 1];
            keys[distinct] = keys[i];
        }
        starts[distinct] = i;
        distinct += differs;
    }
    return distinct;
}

/* The first column is often in order already, and its runs are short, so sorting each is less work than
 * sorting everything by every column. */
static phd_status sort_by_columns(phd_row_sort *sort, const phd_id *const *columns, uint32_t column_count,
                                  uint32_t *rows, uint32_t count) {
    PHD_TRY(phd_sort_rows(sort, columns[0], rows, count));
    for (uint32_t first = 0, end = 1; column_count > 1 && first < count; first = end++) {
        while (end < count && columns[0][rows[end]] == columns[0][rows[first]]) end++;
        if (end - first > 1)
            PHD_TRY(sort_by_columns(sort, columns + 1, column_count - 1, rows + first, end - first));
    }
    return PHD_OK;
}

phd_status phd_key_groups_make(phd_key_groups *groups, const phd_id *const *columns, uint32_t column_count,
                               const uint32_t *picks, uint32_t count) {
    const bool in_order =
        column_count == 0 || (column_count == 1 && !picks && ascends(columns[0], count, false));
    groups->rows = picks;
    groups->starts = NULL;
    if (column_count == 1 && in_order && ascends(columns[0], count, true)) {
        groups->keys = (phd_keys){count, {columns[0]}};
        return PHD_OK;
    }
    const size_t stride = (size_t)count + 1;
    if (!PHD_RESERVE(groups->numbers, groups->number_capacity, 2 * stride) ||
        !PHD_RESERVE(groups->cells, groups->cell_capacity, column_count * stride + 1))
        return phd_fail_memory();
    uint32_t *starts = groups->numbers, *rows = starts + stride;
    if (!in_order) {
        for (uint32_t i = 0; i < count; i++) rows[i] = picks ? picks[i] : i;
        PHD_TRY(sort_by_columns(&groups->sort, columns, column_count, rows, count));
        groups->rows = rows;
    }
    starts[0] = 0;
    groups->keys.count = column_count == 0 ? 1
                         : column_count == 1
                             ? group_one_column(columns[0], groups->rows, count, groups->cells, starts)
                             : group_columns(columns, column_count, rows, count, groups->cells, starts);
    starts[groups->keys.count] = count;
    for (uint32_t column = 0; column < column_count; column++)
        groups->keys.columns[column] = groups->cells + column * stride;
    if (groups->keys.count < count) groups->starts = starts;
    return PHD_OK;
}

void phd_key_groups_free(phd_key_groups *groups) {
    phd_row_sort_free(&groups->sort);
    phd_free(groups->numbers);
    phd_free(groups->cells);
}
