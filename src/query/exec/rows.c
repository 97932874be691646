#include "query/exec/rows.h"

#include "base/memory.h"

enum { FIRST_TARGET = 256, TARGET_GROWTH = 4 };

phd_status phd_rows_reserve(phd_rows *rows, uint32_t capacity) {
    if (rows->cells && capacity <= rows->capacity) return PHD_OK;
    capacity = PHD_MAX(capacity, rows->capacity + rows->capacity / 2);
    phd_id *cells = phd_alloc((size_t)capacity * rows->vars.count, sizeof *cells);
    if (!cells) return phd_fail_memory();
    for (uint32_t i = 0; rows->cells && rows->count && i < rows->vars.count; i++)
        memcpy(cells + (size_t)i * capacity, phd_rows_column(rows, i), rows->count * sizeof *cells);
    phd_free(rows->cells);
    rows->cells = cells;
    rows->capacity = capacity;
    return PHD_OK;
}

void phd_rows_free(phd_rows *rows) {
    phd_free(rows->cells);
    *rows = (phd_rows){.vars = rows->vars};
}

void phd_rows_show(const phd_rows *rows, const phd_id **columns) {
    for (uint32_t i = 0; i < rows->vars.count; i++) columns[rows->vars.items[i]] = phd_rows_column(rows, i);
}

void phd_gather(phd_id *restrict to, const phd_id *restrict from, const uint32_t *restrict picks,
                uint32_t count) {
    if (!from)
        memset(to, 0, count * sizeof *to);
    else if (!picks)
        memcpy(to, from, count * sizeof *to);
    else
        for (uint32_t i = 0; i < count; i++) to[i] = from[picks[i]];
}

phd_status phd_rows_append(phd_rows *rows, const phd_batch *batch, const uint32_t *picks, uint32_t count) {
    PHD_TRY(phd_rows_reserve(rows, rows->count + count));
    for (uint32_t i = 0; i < rows->vars.count; i++)
        phd_gather(phd_rows_column(rows, i) + rows->count, batch->columns[rows->vars.items[i]], picks, count);
    rows->count += count;
    return PHD_OK;
}

void phd_op_pass(phd_op *op, const phd_batch *batch, uint32_t first) {
    for (uint32_t i = 0; i < op->out.count; i++) {
        const phd_id *column = batch->columns[op->out.items[i]];
        op->columns[op->out.items[i]] = column ? column + first : NULL;
    }
}

phd_status phd_op_keep(phd_op *op, const phd_batch *batch, const uint32_t *picks, uint32_t count,
                       phd_rows *store) {
    if (count == batch->count || count == 0) {
        phd_op_pass(op, batch, 0);
        return PHD_OK;
    }
    store->vars = op->out;
    store->count = 0;
    PHD_TRY(phd_rows_append(store, batch, picks, count));
    phd_rows_show(store, op->columns);
    return PHD_OK;
}

static phd_status collect(phd_collector *collector, phd_op *child, phd_batch *batch) {
    phd_rows *rows = &collector->rows;
    rows->vars = child->out;
    rows->count = 0;
    while (rows->count == 0 || rows->count < collector->target) {
        *batch = collector->held;
        collector->held.count = 0;
        const phd_status status = batch->count ? PHD_OK : phd_op_next(child, batch);
        if (status == PHD_DONE && rows->count) break;
        PHD_TRY(status);
        if (batch->count == 0) continue;
        if (rows->count == 0 && batch->count >= collector->target / 2) return PHD_OK; /* needs no copy */
        if (rows->count + batch->count > child->exec->batch_rows) {
            collector->held = *batch;
            break;
        }
        PHD_TRY(phd_rows_append(rows, batch, NULL, batch->count));
    }
    if (!collector->columns)
        collector->columns = phd_zalloc(child->exec->var_count, sizeof *collector->columns);
    if (!collector->columns) return phd_fail_memory();
    phd_rows_show(rows, collector->columns);
    *batch = (phd_batch){rows->count, collector->columns};
    return PHD_OK;
}

phd_status phd_collector_next(phd_collector *collector, phd_op *child, phd_batch *batch) {
    PHD_TRY(collect(collector, child, batch));
    collector->target =
        PHD_MIN(PHD_MAX(collector->target * TARGET_GROWTH, FIRST_TARGET), child->exec->batch_rows);
    return PHD_OK;
}

void phd_collector_free(phd_collector *collector) {
    phd_rows_free(&collector->rows);
    phd_free(collector->columns);
}
