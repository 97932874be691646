/* OFFSET and LIMIT. Once it has enough it stops pulling, and that is what stops the work below. */
#include "base/memory.h"
#include "query/exec/operators.h"
#include "query/exec/rows.h"

typedef struct {
    phd_op base;
    uint64_t to_skip;
    uint64_t to_give;
} slice_op;

static phd_status slice_next(phd_op *op, uint32_t *count) {
    slice_op *self = (slice_op *)op;
    if (self->to_give == 0) return PHD_DONE;
    phd_batch batch;
    PHD_TRY(phd_op_next(op->child, &batch));
    const uint32_t skipped = (uint32_t)PHD_MIN(self->to_skip, batch.count);
    *count = (uint32_t)PHD_MIN(self->to_give, batch.count - skipped);
    self->to_skip -= skipped;
    self->to_give -= *count;
    if (*count) phd_op_pass(op, &batch, skipped);
    return PHD_OK;
}

phd_status phd_op_slice(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {slice_next, NULL};
    slice_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) {
        self->to_skip = node->slice.offset;
        self->to_give = node->slice.limit;
    }
    return phd_op_made(self, op);
}
