/* ORDER BY. A row becomes one record: its sort keys, then its ids, high byte first. So rows that tie go by
 * their ids, and the outcome does not depend on the order in which they come. Under a limit, rows drop out
 * key by key, and the later keys are computed only for those that are left. */
#include "base/memory.h"
#include "query/exec/blocking.h"
#include "query/exec/blocking/block.h"
#include "query/exec/blocking/id_cutoff.h"
#include "query/exec/blocking/ranking.h"
#include "query/expr/ordering.h"
#include "query/scramble.h"

typedef struct {
    phd_op base;
    const phd_order_spec *spec;
    phd_evaluator **evaluators;
    phd_spill spill;
    phd_ranking ranking;
    bool ranked;
    /* Where the first key is a variable: an inline id that was rejected, and the best of its form; or 0. */
    phd_id rejected_id;
    phd_id *heap;
    size_t heap_capacity;
    uint64_t rows_seen;
    const phd_id **slice_columns;

    phd_row_list rows;
    phd_block_store survivors; /* by the child's variables */
    const phd_id **survivor_columns;
    phd_arena text;
    phd_term *terms; /* key by key, `stride` apart */
    size_t term_capacity, stride;
    phd_buf record;
    phd_block_store output;
} order_op;

/* Narrows the batch to the first `count` of the listed rows. Narrowing again moves rows down in place. */
static phd_status narrow(order_op *self, phd_batch *batch, uint32_t count) {
    if (count == batch->count) return PHD_OK;
    const phd_vars vars = self->base.child->out;
    PHD_TRY(phd_block_reserve(&self->survivors, count, 0));
    for (uint32_t i = 0; i < vars.count; i++) {
        const phd_id *column = batch->columns[vars.items[i]];
        if (column) phd_ids_gather(self->survivors.columns[i], column, self->rows.items, count);
    }
    for (uint32_t i = 0; i < vars.count; i++)
        self->survivor_columns[vars.items[i]] =
            batch->columns[vars.items[i]] ? self->survivors.columns[i] : NULL;
    *batch = (phd_batch){count, self->survivor_columns};
    return PHD_OK;
}

static const phd_id *leading_ids(const order_op *self, const phd_batch *batch) {
    const phd_expr *expr = self->spec->keys[0].expr;
    return expr->kind == PHD_EXPR_VAR ? batch->columns[expr->var] : NULL;
}

static void note_rejected(order_op *self, phd_id id) {
    const bool better = self->spec->keys[0].descending ? id > self->rejected_id : id < self->rejected_id;
    if (phd_id_value_mask(id) && (better || !phd_ids_share_form(id, self->rejected_id)))
        self->rejected_id = id;
}

/* Speed only: a number or date that is no better than a rejected one of its form needs no key. */
static phd_status reject_by_id(order_op *self, phd_batch *batch) {
    const phd_id *ids = self->rejected_id ? leading_ids(self, batch) : NULL;
    if (!ids) return PHD_OK;
    const bool descending = self->spec->keys[0].descending;
    const phd_id mask = phd_id_value_mask(self->rejected_id);
    const phd_id least = descending ? self->rejected_id & ~mask : self->rejected_id;
    const phd_id most = descending ? self->rejected_id : self->rejected_id | mask;
    uint32_t *rows = self->rows.items, kept = 0;
    for (uint32_t row = 0, count = batch->count; row < count; row++) {
        rows[kept] = row;
        kept += ids[row] - least > most - least;
    }
    return narrow(self, batch, kept);
}

static phd_status reject_within_batch(order_op *self, const phd_batch *batch) {
    const phd_order_spec *spec = self->spec;
    const phd_id *ids = leading_ids(self, batch);
    if (!ids || spec->distinct || spec->limit > batch->count / 2) return PHD_OK;
    if (!PHD_RESERVE(self->heap, self->heap_capacity, spec->limit)) return phd_fail_memory();
    note_rejected(
        self, phd_id_cutoff(ids, batch->count, (uint32_t)spec->limit, spec->keys[0].descending, self->heap));
    return PHD_OK;
}

static void put_key(order_op *self, uint32_t key, uint32_t row) {
    phd_buf *record = &self->record;
    const size_t start = record->size;
    phd_order_key_put(record, &self->terms[key * self->stride + row]);
    if (!self->spec->keys[key].descending) return;
    char *bytes = record->data;
    for (size_t i = start, end = record->size; i < end; i++) bytes[i] = (char)~bytes[i];
}

static phd_status reject_by_first_key(order_op *self, phd_batch *batch) {
    const phd_id *ids = leading_ids(self, batch);
    uint32_t kept = 0;
    for (uint32_t row = 0; row < batch->count; row++) {
        phd_buf_clear(&self->record);
        put_key(self, 0, row);
        PHD_TRY(phd_buf_status(&self->record));
        if (!phd_ranking_rejects(&self->ranking, (phd_record){self->record.data, self->record.size})) {
            self->terms[kept] = self->terms[row];
            self->rows.items[kept++] = row;
        } else if (ids) {
            note_rejected(self, ids[row]);
        }
    }
    return narrow(self, batch, kept);
}

static phd_status add_row(order_op *self, const phd_batch *batch, uint32_t row) {
    const phd_vars out = self->base.out;
    phd_buf *record = &self->record;
    phd_buf_clear(record);
    for (uint32_t key = 0; key < self->spec->key_count; key++) put_key(self, key, row);
    for (uint32_t i = 0; i < out.count; i++) {
        const phd_id *column = batch->columns[out.items[i]];
        phd_buf_u64(record, column ? __builtin_bswap64(column[row]) : 0);
    }
    if (!phd_buf_terminated(record)) return phd_fail_memory();
    return phd_ranking_add(&self->ranking, (phd_record){record->data, record->size});
}

static phd_status add_batch(order_op *self, phd_batch batch) {
    PHD_TRY(phd_row_list_reserve(&self->rows, batch.count));
    PHD_TRY(reject_within_batch(self, &batch));
    PHD_TRY(reject_by_id(self, &batch));
    self->stride = batch.count;
    if (!PHD_RESERVE(self->terms, self->term_capacity, self->stride * self->spec->key_count))
        return phd_fail_memory();
    phd_arena_reset(&self->text);
    for (uint32_t key = 0; key < self->spec->key_count && batch.count; key++) {
        PHD_TRY(phd_evaluator_terms(self->evaluators[key], &batch, &self->text,
                                    self->terms + key * self->stride));
        if (key == 0 && self->ranking.bar.size) PHD_TRY(reject_by_first_key(self, &batch));
    }
    for (uint32_t row = 0; row < batch.count; row++) PHD_TRY(add_row(self, &batch, row));
    return PHD_OK;
}

/* The first rows go in small slices, so that a limit has its bar before the keys of many are computed. */
static phd_status add_slices(order_op *self, const phd_batch *batch) {
    enum { FIRST_SLICE = 256, GROWTH = 4 };
    const phd_vars vars = self->base.child->out;
    const uint64_t limit = PHD_MIN(self->spec->limit, UINT32_MAX);
    for (uint32_t done = 0, count; done < batch->count; done += count) {
        const uint64_t slice = phd_scrambled_size(FIRST_SLICE + 2 * limit + GROWTH * self->rows_seen, 100);
        count = (uint32_t)PHD_MIN(batch->count - done, slice);
        for (uint32_t i = 0; i < vars.count; i++) {
            const phd_id *column = batch->columns[vars.items[i]];
            self->slice_columns[vars.items[i]] = column ? column + done : NULL;
        }
        PHD_TRY(add_batch(self, (phd_batch){count, self->slice_columns}));
        self->rows_seen += count;
    }
    return PHD_OK;
}

static phd_status rank_rows(order_op *self) {
    phd_batch batch;
    phd_status status;
    while ((status = phd_op_next(self->base.child, &batch)) == PHD_OK)
        if (self->spec->limit) PHD_TRY(add_slices(self, &batch));
    self->ranked = status == PHD_DONE;
    return self->ranked ? phd_ranking_finish(&self->ranking) : status;
}

static phd_status order_next(phd_op *op, uint32_t *count) {
    order_op *self = (order_op *)op;
    if (!self->ranked) PHD_TRY(rank_rows(self));
    phd_block_store *output = &self->output;
    const size_t known = self->ranking.merge.run_count ? SIZE_MAX : self->ranking.held.count;
    const uint32_t most = (uint32_t)PHD_MIN(op->exec->batch_rows, known);
    PHD_TRY(phd_block_reserve(output, most, 0));
    for (*count = 0; *count < most; ++*count) {
        phd_record record;
        const phd_status status = phd_ranking_next(&self->ranking, &record);
        if (status == PHD_DONE) break;
        PHD_TRY(status);
        const char *ids = record.bytes + record.size - output->width * sizeof(phd_id);
        for (uint32_t i = 0; i < output->width; i++) {
            phd_id id;
            memcpy(&id, ids + i * sizeof id, sizeof id);
            output->columns[i][*count] = __builtin_bswap64(id);
        }
    }
    for (uint32_t i = 0; i < output->width; i++) op->columns[op->out.items[i]] = output->columns[i];
    return *count ? PHD_OK : PHD_DONE;
}

static void order_release(phd_op *op) {
    order_op *self = (order_op *)op;
    for (uint32_t i = 0; self->evaluators && i < self->spec->key_count; i++)
        phd_evaluator_free(self->evaluators[i]);
    phd_free(self->evaluators);
    phd_ranking_free(&self->ranking);
    phd_spill_close(&self->spill);
    phd_free(self->rows.items);
    phd_block_store_free(&self->survivors);
    phd_free(self->survivor_columns);
    phd_free(self->slice_columns);
    phd_free(self->heap);
    phd_arena_free(&self->text);
    phd_free(self->terms);
    phd_buf_free(&self->record);
    phd_block_store_free(&self->output);
}

static phd_status prepare(order_op *self) {
    const phd_exec *exec = self->base.exec;
    const phd_order_spec *spec = self->spec;
    self->spill = (phd_spill){.exec = exec, .op = &self->base};
    self->ranking =
        (phd_ranking){.rules = {exec->operator_budget, spec->limit, spec->distinct, self->base.out.count},
                      .merge = {.spill = &self->spill}};
    self->survivors.width = self->base.child->out.count;
    self->output.width = self->base.out.count;
    self->survivor_columns = phd_zalloc(exec->var_count, sizeof *self->survivor_columns);
    self->evaluators = phd_zalloc(spec->key_count, sizeof *self->evaluators);
    self->slice_columns = phd_zalloc(exec->var_count, sizeof *self->slice_columns);
    if (!self->survivor_columns || !self->slice_columns || !self->evaluators) return phd_fail_memory();
    for (uint32_t i = 0; i < spec->key_count; i++)
        PHD_TRY(phd_evaluator_new(spec->keys[i].expr, &exec->expr, &self->evaluators[i]));
    return PHD_OK;
}

phd_status phd_op_order(const phd_exec *exec, phd_op *child, phd_vars out, const phd_order_spec *spec,
                        phd_op **op) {
    static const phd_op_type type = {order_next, order_release};
    *op = NULL;
    order_op *self = phd_op_new(sizeof *self, &type, exec, child, out);
    if (!self) return phd_fail_memory();
    self->spec = spec;
    const phd_status status = prepare(self);
    if (status == PHD_OK)
        *op = &self->base;
    else
        phd_op_close(&self->base);
    return status;
}
