/* Settling the claims of dist/load/claims.h. */
#include "base/memory.h"
#include "dist/calls.h"
#include "dist/load/job.h"
#include "dist/load/load.h"
#include "storage/columns.h"
#include "storage/match.h"

enum { BATCH = 2048, TRIPLE_WIDTH = 3 };

typedef struct {
    phd_worker *worker;
    uint64_t write;
    const char *holds_any; /* a byte for each worker */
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

/* The request is empty. Reply: whether the worker's main index holds anything. */
phd_status phd_on_load_survey(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                              phd_buf *reply) {
    (void)worker;
    phd_load_job *job = NULL;
    PHD_TRY(phd_wire_end(request));
    PHD_TRY(phd_load_job_of(write, &job));
    if (!job->held) PHD_TRY(phd_writer_snapshot(write->writer, &job->held));
    phd_buf_varint(reply, phd_snapshot_totals(job->held).triples != 0);
    return phd_buf_status(reply);
}

/* For triples [first, end), which share a predicate. */
static phd_status list_held(phd_snapshot *held, phd_id triples[TRIPLE_WIDTH][BATCH], uint32_t first,
                            uint32_t end, phd_buf *reply) {
    const phd_access access = {.module = PHD_MAIN_MODULE,
                               .constant = {[PHD_P] = triples[PHD_CLAIM_P][first]},
                               .key_count = 2,
                               .key_position = {PHD_S, PHD_O},
                               .first_only = true,
                               .graph_mode = PHD_GRAPHS_MERGED};
    const phd_keys keys = {end - first, {triples[PHD_CLAIM_S] + first, triples[PHD_CLAIM_O] + first}};
    phd_matcher *matcher = NULL;
    PHD_TRY(phd_matcher_open(held, &access, &matcher));
    phd_matcher_start(matcher, &keys);
    uint32_t found[BATCH];
    phd_status status = PHD_OK;
    while (status == PHD_OK) {
        phd_matches matches = {.capacity = BATCH, .key = found};
        status = phd_matcher_next(matcher, &matches);
        for (uint32_t i = 0; i < matches.count; i++) phd_buf_varint(reply, first + found[i]);
    }
    phd_matcher_close(matcher);
    return status == PHD_DONE ? phd_buf_status(reply) : status;
}

/* Request: a count, and the columns p, s and o of ascending triples. Reply: the places of those held here. */
phd_status phd_on_load_holds(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    (void)worker;
    phd_load_job *job = NULL;
    PHD_TRY(phd_load_job_of(write, &job));
    if (!job->held) phd_wire_reject(request);
    phd_id triples[TRIPLE_WIDTH][BATCH];
    const uint32_t count = phd_wire_below(request, BATCH + 1);
    for (size_t c = 0; c < TRIPLE_WIDTH; c++) phd_wire_column(request, triples[c], count);
    PHD_TRY(phd_wire_end(request));
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && triples[PHD_CLAIM_P][end] == triples[PHD_CLAIM_P][first]) end++;
        PHD_TRY(list_held(job->held, triples, first, end, reply));
    }
    return PHD_OK;
}

static bool ask_holder(void *context, uint32_t worker, phd_buf *request) {
    const arbiter *self = context;
    if (!self->holds_any[worker]) return false;
    phd_buf_u64(request, self->write);
    phd_buf_varint(request, self->count);
    for (size_t c = 0; c < TRIPLE_WIDTH; c++) phd_buf_column(request, self->triples[c], self->count);
    return true;
}

static phd_status hear_holder(void *context, uint32_t worker, phd_wire *reply) {
    arbiter *self = context;
    while (reply->left) self->winners[phd_wire_below(reply, self->count)] = worker;
    return phd_wire_end(reply);
}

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
    PHD_TRY(phd_round_run(&(phd_round){.network = self->worker->network,
                                       .type = PHD_MSG_LOAD_HOLDS,
                                       .mode = PHD_CALL_DIRECT,
                                       .ask = ask_holder,
                                       .hear = hear_holder,
                                       .context = self}));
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

/* Request: a byte for each worker, its answer to the survey. The empty reply comes once all is staged. */
phd_status phd_on_load_arbitrate(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                                 phd_buf *reply) {
    (void)reply;
    phd_load_job *job = NULL;
    PHD_TRY(phd_load_job_of(write, &job));
    if (!job->claims) phd_wire_reject(request);
    const char *holds_any = phd_wire_take(request, worker->workers, 1);
    PHD_TRY(phd_wire_end(request));
    arbiter *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->worker = worker;
    self->write = write->id;
    self->holds_any = holds_any;
    phd_status status = phd_stager_new(worker, write, &self->stager);
    if (status == PHD_OK) status = settle_all(self, job->claims);
    phd_stager_free(self->stager);
    phd_free(self);
    return status;
}
