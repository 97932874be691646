/* DISTINCT and REDUCED. */
#include "base/memory.h"
#include "query/exec/blocking.h"
#include "query/exec/blocking/sieve.h"

#define CACHED_BYTES (512 * PHD_KIB)

typedef struct {
    phd_op base;
    phd_spill spill;
    phd_feed input;
    phd_sieve sieve;
} distinct_op;

static phd_status distinct_next(phd_op *op, uint32_t *count) {
    distinct_op *self = (distinct_op *)op;
    phd_block block;
    const phd_status status = phd_feed_next(&self->input, &block);
    if (status != PHD_OK && status != PHD_DONE) return status;
    PHD_TRY(status == PHD_OK ? phd_sieve_put(&self->sieve, block, &block)
                             : phd_sieve_drain(&self->sieve, &block));
    for (uint32_t i = 0; block.count && i < op->out.count; i++)
        op->columns[op->out.items[i]] = block.columns[i];
    *count = block.count;
    return PHD_OK;
}

static void distinct_release(phd_op *op) {
    distinct_op *self = (distinct_op *)op;
    phd_sieve_free(&self->sieve);
    phd_feed_free(&self->input);
    phd_spill_close(&self->spill);
}

phd_status phd_op_distinct(const phd_exec *exec, phd_op *child, phd_vars out, bool best_effort, phd_op **op) {
    static const phd_op_type type = {distinct_next, distinct_release};
    *op = NULL;
    distinct_op *self = phd_op_new(sizeof *self, &type, exec, child, out);
    if (!self) return phd_fail_memory();
    self->spill = (phd_spill){.exec = exec, .op = &self->base};
    phd_status status = phd_feed_init(&self->input, child, out, &self->spill);
    /* Where a repeat is cheap to move, only those that a table in the processor's cache can catch are worth
     * it. */
    const size_t most = best_effort && exec->moves_cheaply ? CACHED_BYTES : SIZE_MAX;
    if (status == PHD_OK)
        status = phd_sieve_init(&self->sieve, out.count, PHD_MIN(exec->operator_budget, most), &self->spill);
    self->sieve.forgetful = best_effort;
    if (status == PHD_OK)
        *op = &self->base;
    else
        phd_op_close(&self->base);
    return status;
}
