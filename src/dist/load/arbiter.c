/* Settling the claims of dist/load/claims.h. */
#include "base/memory.h"
#include "dist/holders.h"
#include "dist/load/job.h"
#include "dist/load/load.h"

enum { BATCH = PHD_HOLDERS_BATCH, TRIPLE_WIDTH = 3 };

typedef struct {
    phd_worker *worker;
    phd_holders holders;
    phd_stager *stager;

    /* The distinct triples of a batch of claims, in the claims' columns. */
    uint32_t count;
    phd_id triples[TRIPLE_WIDTH][BATCH];
    uint32_t winners[BATCH];
    /* The last triple of the batch before, whose claims may go on. */
    phd_id previous[TRIPLE_WIDTH];
    uint32_t previous_winner;

    phd_quad quads[BATCH];
    uint32_t destinations[BATCH];
} arbiter;

/* Lists the distinct triples with the workers of their first files, and leaves each claim's triple in
 * `destinations`. */
static void list_triples(arbiter *self, const phd_tuples *claims, uint32_t first, uint32_t count) {
    self->count = 0;
    for (uint32_t i = 0; i < count; i++) {
        phd_id triple[TRIPLE_WIDTH];
        for (size_t c = 0; c < TRIPLE_WIDTH; c++) triple[c] = claims->at[c][first + i];
        const bool repeated = memcmp(triple, self->previous, sizeof triple) == 0;
        if (!repeated) {
            memcpy(self->previous, triple, sizeof triple);
            self->previous_winner = (uint32_t)claims->at[PHD_CLAIM_FILE][first + i] % self->worker->workers;
        }
        if (!repeated || i == 0) {
            for (size_t c = 0; c < TRIPLE_WIDTH; c++) self->triples[c][self->count] = triple[c];
            self->winners[self->count++] = self->previous_winner;
        }
        self->quads[i] = (phd_quad){{triple[PHD_CLAIM_S], triple[PHD_CLAIM_P], triple[PHD_CLAIM_O],
                                     claims->at[PHD_CLAIM_G][first + i]}};
        self->destinations[i] = self->count - 1;
    }
}

static phd_status settle_batch(arbiter *self, const phd_tuples *claims, uint32_t first) {
    const uint32_t count = PHD_MIN(claims->count - first, (uint32_t)BATCH);
    list_triples(self, claims, first, count);
    const phd_tuples triples = {
        self->count, {self->triples[PHD_CLAIM_P], self->triples[PHD_CLAIM_S], self->triples[PHD_CLAIM_O]}};
    PHD_TRY(phd_holders_find(&self->holders, &triples, self->winners));
    for (uint32_t i = 0; i < count; i++) self->destinations[i] = self->winners[self->destinations[i]];
    return phd_stager_add(self->stager, self->quads, self->destinations, count);
}

static phd_status settle_all(arbiter *self, phd_sorter *sorter) {
    phd_tuples claims;
    phd_status status;
    while ((status = phd_sorter_next(sorter, &claims)) == PHD_OK)
        for (uint32_t first = 0; first < claims.count; first += BATCH)
            PHD_TRY(settle_batch(self, &claims, first));
    return status == PHD_DONE ? phd_stager_flush(self->stager) : status;
}

/* Request: a session that reads the write, and a byte for each worker: whether it holds anything.
 * The empty reply comes once all is staged. */
phd_status phd_on_load_arbitrate(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                                 phd_buf *reply) {
    (void)reply;
    phd_load_job *job = NULL;
    PHD_TRY(phd_load_job_of(write, &job));
    if (!job->claims) phd_wire_reject(request);
    const uint64_t session = phd_wire_u64(request);
    const char *holds_any = phd_wire_take(request, worker->workers, 1);
    PHD_TRY(phd_wire_end(request));
    arbiter *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->worker = worker;
    self->holders = (phd_holders){worker->network, session, holds_any};
    phd_status status = phd_stager_new(worker, write, &self->stager);
    if (status == PHD_OK) status = settle_all(self, job->claims);
    phd_stager_free(self->stager);
    phd_free(self);
    return status;
}
