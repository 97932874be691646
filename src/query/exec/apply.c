/* Runs an inner plan on each batch of rows. The rows are numbered, so the inner plan carries only that number
 * and what it reads, and its results tell which rows had a match. */
#include "base/memory.h"
#include "query/exec/copy/copy_join.h"

typedef struct {
    phd_op base;
    const phd_apply_spec *spec;
    const phd_plan_node *inner_plan;
    phd_frame frame;
    phd_collector collector;
    const phd_id **input_columns;
    phd_batch input;
    phd_op *inner;
    phd_kept_copy *copies;

    phd_id *numbers; /* 1, 2, 3 and so on */
    size_t number_capacity;
    phd_id *marks; /* for each row of the input, whether it has had a match */
    size_t mark_capacity;
    uint32_t unmatched;
    uint32_t *picks;
    size_t pick_capacity;
    phd_rows result;
} apply_op;

static bool gives_matches(const apply_op *self) {
    return self->spec->kind == PHD_APPLY_JOIN || self->spec->kind == PHD_APPLY_OPTIONAL;
}

static phd_status start_batch(apply_op *self) {
    phd_op *child = self->base.child;
    phd_batch batch;
    PHD_TRY(phd_collector_next(&self->collector, child, &batch));
    const size_t numbered = self->number_capacity;
    if (!self->input_columns)
        self->input_columns = phd_zalloc(child->exec->var_count, sizeof *self->input_columns);
    if (!self->input_columns || !PHD_RESERVE(self->marks, self->mark_capacity, batch.count) ||
        !PHD_RESERVE(self->picks, self->pick_capacity, batch.count) ||
        !PHD_RESERVE(self->numbers, self->number_capacity, batch.count))
        return phd_fail_memory();
    for (size_t row = numbered; row < self->number_capacity; row++) self->numbers[row] = row + 1;
    for (uint32_t row = 0; row < batch.count; row++) self->marks[row] = phd_id_of_boolean(false);
    for (uint32_t i = 0; i < child->out.count; i++)
        self->input_columns[child->out.items[i]] = batch.columns[child->out.items[i]];
    self->input_columns[self->spec->row] = self->numbers;
    self->input = (phd_batch){batch.count, self->input_columns};
    self->unmatched = batch.count;
    self->frame.input = &self->input;
    return phd_op_open(&self->frame, self->inner_plan, &self->inner);
}

static phd_status note_matches(apply_op *self, const phd_batch *matches) {
    const phd_id *numbers = matches->columns[self->spec->row];
    if (!PHD_RESERVE(self->picks, self->pick_capacity, matches->count)) return phd_fail_memory();
    phd_id *marks = self->marks;
    uint32_t *picks = self->picks, unmatched = self->unmatched;
    for (uint32_t i = 0, count = matches->count, rows = self->input.count; i < count; i++) {
        const uint64_t row = numbers ? numbers[i] - 1 : UINT64_MAX;
        if (row >= rows) return phd_fail(PHD_ERR_PEER, "a plan lost track of its rows");
        picks[i] = (uint32_t)row;
        unmatched -= marks[row] == phd_id_of_boolean(false);
        marks[row] = phd_id_of_boolean(true);
    }
    self->unmatched = unmatched;
    return PHD_OK;
}

static phd_status give_matches(apply_op *self, const phd_batch *matches) {
    phd_op *op = &self->base;
    self->result.count = 0;
    PHD_TRY(phd_rows_reserve(&self->result, matches->count));
    for (uint32_t i = 0; i < op->out.count; i++) {
        const phd_var var = op->out.items[i];
        phd_id *column = phd_rows_column(&self->result, i);
        const phd_id *own = self->input.columns[var];
        const phd_id *inner = phd_vars_has(self->spec->binds, var) ? matches->columns[var] : NULL;
        if (own) phd_gather(column, own, self->picks, matches->count);
        for (uint32_t row = 0; own && inner && row < matches->count; row++) column[row] |= inner[row];
        op->columns[var] = own ? column : inner;
    }
    return PHD_OK;
}

static phd_status finish_batch(apply_op *self, uint32_t *count) {
    phd_op_close(self->inner);
    self->inner = NULL;
    if (self->spec->kind == PHD_APPLY_JOIN) return PHD_OK;
    if (self->spec->kind == PHD_APPLY_MARK) {
        phd_op_pass(&self->base, &self->input, 0);
        self->base.columns[self->spec->mark] = self->marks;
        *count = self->input.count;
        return PHD_OK;
    }
    const phd_id wanted = phd_id_of_boolean(self->spec->kind == PHD_APPLY_EXISTS);
    uint32_t *picks = self->picks, kept = 0;
    for (uint32_t row = 0, rows = self->input.count; row < rows; row++) {
        picks[kept] = row;
        kept += self->marks[row] == wanted;
    }
    *count = kept;
    return phd_op_keep(&self->base, &self->input, self->picks, *count, &self->result);
}

static phd_status apply_next(phd_op *op, uint32_t *count) {
    apply_op *self = (apply_op *)op;
    if (!self->inner) PHD_TRY(start_batch(self));
    phd_batch matches;
    const bool settled = !gives_matches(self) && self->unmatched == 0;
    const phd_status status = settled ? PHD_DONE : phd_op_next(self->inner, &matches);
    if (status == PHD_DONE) return finish_batch(self, count);
    PHD_TRY(status);
    if (matches.count == 0) return PHD_OK;
    PHD_TRY(note_matches(self, &matches));
    if (!gives_matches(self)) return PHD_OK;
    *count = matches.count;
    return give_matches(self, &matches);
}

static void apply_release(phd_op *op) {
    apply_op *self = (apply_op *)op;
    phd_op_close(self->inner);
    phd_kept_copies_free(self->copies);
    phd_collector_free(&self->collector);
    phd_free(self->input_columns);
    phd_free(self->numbers);
    phd_free(self->marks);
    phd_free(self->picks);
    phd_rows_free(&self->result);
}

phd_status phd_op_apply(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {apply_next, apply_release};
    apply_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) {
        self->spec = &node->apply;
        self->inner_plan = node->children[1];
        self->frame = *frame;
        if (!frame->copies) self->frame.copies = &self->copies;
        self->result.vars = node->out;
        if (node->fills_batches ||
            frame->runtime->plan->federates) /* for SERVICE, so that requests are few */
            self->collector.target = self->base.exec->batch_rows;
    }
    return phd_op_made(self, op);
}
