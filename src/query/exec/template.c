/* CONSTRUCT's template: one batch for each of its triples and each batch of solutions. */
#include "query/exec/operators.h"
#include "query/exec/rows.h"

typedef struct {
    phd_op base;
    const phd_template_spec *spec;
    phd_batch solutions;
    uint32_t next_row; /* of the template */
    phd_rows made;
} template_op;

static bool may_stand_at(phd_id id, uint32_t position, uint32_t width) {
    const phd_term_kind kind = phd_id_kind(id);
    if (width == 3 && position == PHD_O) return kind != PHD_TERM_NONE;
    return kind == PHD_TERM_IRI || (kind == PHD_TERM_BLANK && position == PHD_S);
}

static phd_status template_next(phd_op *op, uint32_t *count) {
    template_op *self = (template_op *)op;
    const uint32_t width = self->spec->vars.count;
    if (self->spec->row_count == 0) return PHD_DONE;
    if (self->next_row == 0) PHD_TRY(phd_op_next(op->child, &self->solutions));
    if (self->solutions.count == 0) return PHD_OK;
    const phd_cell *cells = self->spec->cells + (size_t)self->next_row * width;
    self->next_row = (self->next_row + 1) % self->spec->row_count;
    PHD_TRY(phd_rows_reserve(&self->made, self->solutions.count));
    for (uint32_t row = 0; row < self->solutions.count; row++) {
        bool valid = true;
        for (uint32_t position = 0; position < width; position++) {
            const phd_cell *cell = &cells[position];
            const phd_id *column = cell->var == PHD_NO_VAR ? NULL : self->solutions.columns[cell->var];
            const phd_id id = column ? column[row] : cell->id;
            phd_rows_column(&self->made, position)[*count] = id;
            valid &= may_stand_at(id, position, width);
        }
        *count += valid;
    }
    phd_rows_show(&self->made, op->columns);
    return PHD_OK;
}

static void template_release(phd_op *op) {
    phd_rows_free(&((template_op *)op)->made);
}

phd_status phd_op_template(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {template_next, template_release};
    template_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) {
        self->spec = &node->shape;
        self->made.vars = node->shape.vars;
    }
    return phd_op_made(self, op);
}
