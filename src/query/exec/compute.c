/* Operators that compute one thing for each row: FILTER, BIND, and a number for the row. */
#include "base/memory.h"
#include "query/exec/operators.h"
#include "query/exec/rows.h"

typedef struct {
    phd_op base;
    const phd_extend_spec *spec;
    phd_runtime *runtime;
    phd_evaluator *evaluator;
    uint32_t *picks;
    size_t pick_capacity;
    phd_id *values;
    size_t value_capacity;
    phd_rows kept;
} compute_op;

static phd_status filter_next(phd_op *op, uint32_t *count) {
    compute_op *self = (compute_op *)op;
    phd_batch batch;
    PHD_TRY(phd_op_next(op->child, &batch));
    if (batch.count == 0) return PHD_OK;
    if (!PHD_RESERVE(self->picks, self->pick_capacity, batch.count)) return phd_fail_memory();
    PHD_TRY(phd_evaluator_select(self->evaluator, &batch, self->picks, count));
    return phd_op_keep(op, &batch, self->picks, *count, &self->kept);
}

/* Keeps the rows whose own value agrees with the computed one, and gives whichever is bound. */
static phd_status merge(compute_op *self, const phd_batch *batch, const phd_id *bound, uint32_t *count) {
    if (!PHD_RESERVE(self->picks, self->pick_capacity, batch->count)) return phd_fail_memory();
    *count = 0;
    for (uint32_t row = 0; row < batch->count; row++) {
        const phd_id value = self->values[row];
        if (value && bound[row] && value != bound[row]) continue;
        self->values[*count] = value | bound[row];
        self->picks[(*count)++] = row;
    }
    return phd_op_keep(&self->base, batch, self->picks, *count, &self->kept);
}

static void number_rows(compute_op *self, uint32_t count) {
    const phd_source *source = self->base.exec->source;
    const uint64_t first = atomic_fetch_add(&self->runtime->serial, count);
    const uint64_t rank = source->worker == PHD_MASTER ? source->workers : source->worker;
    for (uint32_t row = 0; row < count; row++)
        self->values[row] = phd_id_of_integer((int64_t)((first + row) * (source->workers + 1) + rank));
}

static phd_status extend_next(phd_op *op, uint32_t *count) {
    compute_op *self = (compute_op *)op;
    phd_batch batch;
    PHD_TRY(phd_op_next(op->child, &batch));
    if (batch.count == 0) return PHD_OK;
    if (!PHD_RESERVE(self->values, self->value_capacity, batch.count)) return phd_fail_memory();
    if (self->evaluator)
        PHD_TRY(phd_evaluator_ids(self->evaluator, &batch, self->values));
    else
        number_rows(self, batch.count);
    *count = batch.count;
    const phd_id *bound = self->spec->merges ? batch.columns[self->spec->var] : NULL;
    if (bound)
        PHD_TRY(merge(self, &batch, bound, count));
    else
        phd_op_pass(op, &batch, 0);
    op->columns[self->spec->var] = self->values;
    return PHD_OK;
}

static void release(phd_op *op) {
    compute_op *self = (compute_op *)op;
    phd_evaluator_free(self->evaluator);
    phd_free(self->picks);
    phd_free(self->values);
    phd_rows_free(&self->kept);
}

static phd_status make(const phd_op_type *type, const phd_frame *frame, const phd_plan_node *node,
                       phd_op *child, phd_op **op) {
    const phd_exec *exec = &frame->runtime->exec;
    compute_op *self = phd_op_new(sizeof *self, type, exec, child, node->out);
    if (!self) return phd_fail_memory();
    self->spec = &node->extend;
    self->runtime = frame->runtime;
    const phd_expr *expr = node->extend.expr;
    const phd_status status = expr ? phd_evaluator_new(expr, &exec->expr, &self->evaluator) : PHD_OK;
    if (status == PHD_OK) return phd_op_made(self, op);
    phd_op_close(&self->base);
    return status;
}

static const phd_op_type filter_type = {filter_next, release}, extend_type = {extend_next, release};

phd_status phd_op_filter(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    return make(&filter_type, frame, node, child, op);
}

phd_status phd_op_extend(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    return make(&extend_type, frame, node, child, op);
}
