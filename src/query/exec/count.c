/* How many triples of this worker match one pattern, in all or for each predicate, read from the index. */
#include "query/exec/operators.h"
#include "query/exec/rows.h"

typedef struct {
    phd_op base;
    phd_access access;
    phd_var vars[2]; /* the count, and perhaps the predicate */
    phd_rows counts;
    uint32_t given;
} count_op;

static phd_status add_count(count_op *self) {
    const phd_source *source = self->base.exec->source;
    uint64_t count;
    PHD_TRY(phd_snapshot_count(source->snapshot, &self->access, source->stop, &count));
    if (count == 0) return PHD_OK;
    phd_rows *counts = &self->counts;
    PHD_TRY(phd_rows_reserve(counts, counts->count + 1));
    phd_rows_column(counts, 0)[counts->count] = phd_id_of_integer((int64_t)count);
    if (counts->vars.count == 2) phd_rows_column(counts, 1)[counts->count] = self->access.constant[PHD_P];
    counts->count++;
    return PHD_OK;
}

static phd_status count_predicate(void *context, const phd_predicate_stats *stats) {
    count_op *self = context;
    self->access.constant[PHD_P] = stats->predicate;
    return add_count(self);
}

static phd_status count_next(phd_op *op, uint32_t *count) {
    count_op *self = (count_op *)op;
    phd_rows *counts = &self->counts;
    if (counts->vars.count == 0) {
        phd_snapshot *snapshot = op->exec->source->snapshot;
        const bool by_predicate = phd_vars_has(op->out, self->vars[1]);
        counts->vars = (phd_vars){by_predicate ? 2 : 1, self->vars};
        if (!snapshot) return PHD_DONE;
        PHD_TRY(by_predicate ? phd_snapshot_predicates(snapshot, self->access.module, count_predicate, self)
                             : add_count(self));
    }
    if (self->given == counts->count) return PHD_DONE;
    const uint32_t left = counts->count - self->given;
    *count = left < op->exec->batch_rows ? left : op->exec->batch_rows;
    for (uint32_t i = 0; i < counts->vars.count; i++)
        op->columns[self->vars[i]] = phd_rows_column(counts, i) + self->given;
    self->given += *count;
    return PHD_OK;
}

static void count_release(phd_op *op) {
    phd_rows_free(&((count_op *)op)->counts);
}

phd_status phd_op_count(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {count_next, count_release};
    count_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) {
        self->access = phd_access_of(frame, &node->match);
        self->vars[0] = node->match.count;
        self->vars[1] = node->match.at[PHD_P].var;
    }
    return phd_op_made(self, op);
}
