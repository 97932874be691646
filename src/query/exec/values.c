/* Rows that exist already: those of VALUES, and those that an APPLY is working on. */
#include "base/memory.h"
#include "query/exec/operators.h"
#include "query/exec/rows.h"

typedef struct {
    phd_op base;
    const phd_values_spec *spec;
    uint32_t given;
    const phd_id **columns;
    uint32_t *picks;
    phd_rows own;
} values_op;

static phd_status values_next(phd_op *op, uint32_t *count) {
    values_op *self = (values_op *)op;
    const phd_values_spec *spec = self->spec;
    if (self->given == spec->row_count) return PHD_DONE;
    *count = PHD_MIN(spec->row_count - self->given, op->exec->batch_rows);
    if (!self->columns) self->columns = phd_zalloc(op->exec->var_count, sizeof *self->columns);
    if (!self->picks) self->picks = phd_alloc(*count, sizeof *self->picks);
    if (!self->columns || !self->picks) return phd_fail_memory();
    for (uint32_t i = 0; i < spec->vars.count; i++)
        self->columns[spec->vars.items[i]] = spec->cells + (size_t)i * spec->row_count + self->given;
    const phd_batch batch = {*count, self->columns};
    self->given += batch.count;
    if (spec->split != PHD_NO_VAR) {
        const phd_id *keys = batch.columns[spec->split];
        const phd_source *source = op->exec->source;
        *count = 0;
        for (uint32_t row = 0; row < batch.count; row++)
            if (phd_id_owner(keys ? keys[row] : 0, source->workers) == source->worker)
                self->picks[(*count)++] = row;
    }
    return phd_op_keep(op, &batch, self->picks, *count, &self->own);
}

static void values_release(phd_op *op) {
    values_op *self = (values_op *)op;
    phd_free(self->columns);
    phd_free(self->picks);
    phd_rows_free(&self->own);
}

phd_status phd_op_values(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {values_next, values_release};
    values_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) self->spec = &node->values;
    return phd_op_made(self, op);
}

typedef struct {
    phd_op base;
    const phd_batch *batch;
} input_op;

static phd_status input_next(phd_op *op, uint32_t *count) {
    input_op *self = (input_op *)op;
    if (!self->batch) return PHD_DONE;
    phd_op_pass(op, self->batch, 0);
    *count = self->batch->count;
    self->batch = NULL;
    return PHD_OK;
}

phd_status phd_op_input(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {input_next, NULL};
    input_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) self->batch = frame->input;
    return phd_op_made(self, op);
}
