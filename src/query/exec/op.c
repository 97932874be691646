#include "query/exec/op.h"

#include "base/memory.h"
#include "base/system.h"

void *phd_op_new(size_t size, const phd_op_type *type, const phd_exec *exec, phd_op *child, phd_vars out) {
    phd_op *op = phd_zalloc(1, size);
    const phd_id **columns = phd_zalloc(exec->var_count, sizeof *columns);
    if (!op || !columns) {
        phd_free(op);
        phd_free(columns);
        phd_op_close(child);
        return NULL;
    }
    *op = (phd_op){.type = type, .exec = exec, .child = child, .out = out, .columns = columns};
    return op;
}

phd_status phd_op_next(phd_op *op, phd_batch *batch) {
    *batch = (phd_batch){0, op->columns};
    if (op->done) return PHD_DONE;
    PHD_TRY(phd_stop_check(op->exec->expr.stop));
    const uint64_t started = op->stats ? phd_clock() : 0;
    const phd_status status = op->type->next(op, &batch->count);
    if (status != PHD_OK) batch->count = 0;
    op->done = status == PHD_DONE;
    if (op->stats) {
        op->stats->rows += batch->count;
        op->stats->nanoseconds += phd_clock() - started;
    }
    return status;
}

void phd_op_close(phd_op *op) {
    while (op) {
        phd_op *child = op->child;
        if (op->type->release) op->type->release(op);
        phd_free(op->columns);
        phd_free(op);
        op = child;
    }
}
