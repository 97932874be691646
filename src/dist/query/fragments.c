#include "dist/query/fragments.h"

#include "base/memory.h"
#include "base/system.h"
#include "dist/query/relay.h"
#include "query/exec/rows.h"
#include "query/exec/spool.h"
#include "query/scramble.h"
#include "storage/columns.h"

/* A reply is sent once it has this many bytes, or has had some for this many nanoseconds. */
enum { REPLY_SIZE = 32 * 1024, REPLY_DELAY = 200000 };
/* Beyond this many receivers a batch gives each only a sliver, so the delay grows with their number. */
enum { FEW_RECEIVERS = 4 };
/* A sender keeps its rows from the relay once they pass this size, or have taken this many batches. */
enum { OFFER_SIZE = 16 * 1024, OFFER_TURNS = 64 };

typedef struct {
    const phd_plan_node *exchange;
    uint32_t receivers;
    pthread_mutex_t mutex; /* guards the next six */
    pthread_cond_t changed;
    phd_spool **queues;
    uint64_t queued; /* bytes, ever */
    bool running;    /* one thread at a time runs the operators, and owns the fields after these */
    bool finished;
    phd_status failure;
    phd_error *error;

    phd_op *op;
    uint32_t *numbers; /* each row's receiver, then the rows by receiver */
    size_t number_capacity;
    phd_id *column;
    size_t column_capacity;
    phd_buf page;
} sender;

typedef struct {
    sender *sender;
    phd_relay *relay;
} exchange_state;

typedef struct {
    phd_rank_runtime runtime;
    exchange_state *exchanges; /* indexed like the plan's nodes; guarded by the session's mutex */
} worker_query;

static void free_sender(sender *self) {
    if (!self) return;
    phd_op_close(self->op);
    for (uint32_t i = 0; self->queues && i < self->receivers; i++) phd_spool_free(self->queues[i]);
    pthread_mutex_destroy(&self->mutex);
    pthread_cond_destroy(&self->changed);
    phd_free(self->queues);
    phd_free(self->error);
    phd_free(self->numbers);
    phd_free(self->column);
    phd_buf_free(&self->page);
    phd_free(self);
}

static void release_query(void *plan) {
    worker_query *query = plan;
    for (uint32_t i = 0; query->exchanges && i < query->runtime.plan->node_count; i++) {
        free_sender(query->exchanges[i].sender);
        phd_relay_free(query->exchanges[i].relay);
    }
    phd_free(query->exchanges);
    phd_runtime_free(&query->runtime);
    phd_free(query);
}

static void report_query(void *plan, phd_buf *reply) {
    const phd_rank_runtime *runtime = &((worker_query *)plan)->runtime;
    for (uint32_t i = 0; runtime->base.stats && i < runtime->plan->node_count; i++) {
        phd_buf_varint(reply, runtime->base.stats[i].rows);
        phd_buf_varint(reply, runtime->base.stats[i].nanoseconds);
        phd_buf_varint(reply, runtime->base.stats[i].bytes);
        phd_buf_varint(reply, runtime->base.stats[i].spilled);
        phd_buf_varint(reply, runtime->base.stats[i].copied);
    }
}

static phd_status take_plan(phd_session *session, phd_wire *request) {
    if (session->plan) return phd_fail(PHD_ERR_PEER, "a query was given a second plan");
    phd_plan *plan;
    PHD_TRY(phd_wire_plan(request, session->source.workers, &plan));
    worker_query *query = phd_zalloc(1, sizeof *query);
    if (!query) {
        phd_plan_free(plan);
        return phd_fail_memory();
    }
    const phd_worker *worker = session->worker;
    phd_status status = phd_runtime_init(&query->runtime, session, plan, worker->memory, worker->folder);
    query->exchanges = phd_zalloc(plan->node_count, sizeof *query->exchanges);
    if (status == PHD_OK && !query->exchanges) status = phd_fail_memory();
    if (status != PHD_OK) {
        release_query(query);
        return status;
    }
    pthread_mutex_lock(&session->mutex); /* the session may be ending already */
    session->plan = query;
    session->release_plan = release_query;
    session->report_plan = report_query;
    pthread_mutex_unlock(&session->mutex);
    return PHD_OK;
}

phd_status phd_on_plan(phd_session *session, phd_wire *request, phd_buf *reply) {
    phd_wire plan = {0};
    plan.at = phd_wire_sized(request, &plan.left);
    if (request->failed) return phd_wire_end(request);
    PHD_TRY(take_plan(session, &plan));
    return request->left ? phd_on_fetch(session, request, reply) : PHD_OK;
}

static sender *new_sender(const phd_exec *exec, const phd_plan_node *exchange) {
    sender *self = phd_zalloc(1, sizeof *self);
    if (!self) return NULL;
    self->exchange = exchange;
    self->receivers = phd_site_size(exchange->site, exec->source->workers);
    pthread_mutex_init(&self->mutex, NULL);
    pthread_cond_init(&self->changed, NULL);
    self->queues = phd_zalloc(self->receivers, sizeof *self->queues);
    self->error = phd_alloc(1, sizeof *self->error);
    bool complete = self->queues && self->error;
    for (uint32_t i = 0; complete && i < self->receivers; i++)
        complete = phd_spool_new(exec->operator_budget / self->receivers, exec->spill_folder,
                                 &self->queues[i]) == PHD_OK;
    if (complete) return self;
    free_sender(self);
    return NULL;
}

static phd_status encode_page(sender *self, const phd_batch *batch, const uint32_t *picks, uint32_t count) {
    const phd_vars out = self->exchange->out;
    phd_buf_clear(&self->page);
    phd_buf_varint(&self->page, count);
    for (uint32_t i = 0; i < out.count; i++) {
        const phd_id *column = batch->columns[out.items[i]];
        if (picks || !column) {
            if (!PHD_RESERVE(self->column, self->column_capacity, count)) return phd_fail_memory();
            phd_gather(self->column, column, picks, count);
            column = self->column;
        }
        phd_buf_column(&self->page, column, count);
    }
    return phd_buf_status(&self->page);
}

static phd_status enqueue(sender *self, uint32_t receiver) {
    pthread_mutex_lock(&self->mutex);
    const phd_status status = phd_spool_push(self->queues[receiver], self->page.data, self->page.size);
    self->queued += self->page.size;
    pthread_mutex_unlock(&self->mutex);
    return status;
}

static void choose_receivers(const sender *self, const phd_batch *batch, uint32_t *receivers) {
    const phd_vars keys = self->exchange->exchange.keys;
    if (keys.count == 1) {
        const phd_id *column = batch->columns[keys.items[0]];
        for (uint32_t row = 0; row < batch->count; row++)
            receivers[row] = column ? phd_id_owner(column[row], self->receivers) : 0;
        return;
    }
    for (uint32_t row = 0; row < batch->count; row++) {
        uint64_t hash = 0;
        for (uint32_t i = 0; i < keys.count; i++) {
            const phd_id *column = batch->columns[keys.items[i]];
            hash = phd_mix(hash + (column ? column[row] : 0) + 1);
        }
        receivers[row] = phd_hash_below(hash, self->receivers);
    }
}

static phd_status deal_out(sender *self, const phd_batch *batch) {
    if (self->receivers == 1 || self->exchange->exchange.keys.count == 0) {
        PHD_TRY(encode_page(self, batch, NULL, batch->count));
        for (uint32_t receiver = 0; receiver < self->receivers; receiver++) PHD_TRY(enqueue(self, receiver));
        return PHD_OK;
    }
    if (!PHD_RESERVE(self->numbers, self->number_capacity, 2 * (size_t)batch->count + self->receivers + 1))
        return phd_fail_memory();
    uint32_t *receivers = self->numbers, *rows = receivers + batch->count, *ends = rows + batch->count;
    choose_receivers(self, batch, receivers);
    memset(ends, 0, (self->receivers + 1) * sizeof *ends);
    for (uint32_t row = 0; row < batch->count; row++) ends[receivers[row] + 1]++;
    for (uint32_t receiver = 1; receiver < self->receivers; receiver++) ends[receiver] += ends[receiver - 1];
    for (uint32_t row = 0; row < batch->count; row++) rows[ends[receivers[row]]++] = row;
    for (uint32_t receiver = 0, first = 0; receiver < self->receivers; first = ends[receiver++]) {
        if (ends[receiver] == first) continue;
        PHD_TRY(encode_page(self, batch, rows + first, ends[receiver] - first));
        PHD_TRY(enqueue(self, receiver));
    }
    return PHD_OK;
}

static phd_status produce(worker_query *query, sender *self) {
    const phd_frame frame = {.runtime = &query->runtime.base};
    if (!self->op) PHD_TRY(phd_op_open(&frame, self->exchange->children[0], &self->op));
    phd_batch batch;
    const phd_status status = phd_op_next(self->op, &batch);
    if (status == PHD_DONE) { /* its memory is better used by the fragments that are still at work */
        phd_op_close(self->op);
        self->op = NULL;
    }
    return status == PHD_OK && batch.count ? deal_out(self, &batch) : status;
}

/* Runs the fragment for one batch. Entered and left with the mutex held. */
static void take_turn(worker_query *query, sender *self) {
    self->running = true;
    pthread_mutex_unlock(&self->mutex);
    const bool spared = phd_memory_spare_reserve(query->runtime.plan->memory_share > 1);
    const phd_status status = produce(query, self);
    phd_memory_spare_reserve(spared);
    pthread_mutex_lock(&self->mutex);
    self->running = false;
    self->finished = status != PHD_OK;
    if (status != PHD_OK && status != PHD_DONE) {
        self->failure = status;
        phd_error_save(self->error);
    }
    pthread_cond_broadcast(&self->changed);
}

static phd_status fill_reply(worker_query *query, sender *self, phd_spool *queue, bool may_wait,
                             phd_buf *reply) {
    const size_t full = phd_scrambled_size(REPLY_SIZE, 100);
    const bool is_patient = may_wait && self->receivers > FEW_RECEIVERS;
    const uint64_t delay = (uint64_t)REPLY_DELAY * PHD_MAX(self->receivers / FEW_RECEIVERS, 1);
    for (uint64_t send_at = 0;;) {
        if (self->failure != PHD_OK) return phd_error_restore(self->error);
        while (reply->size < full && phd_spool_size(queue)) PHD_TRY(phd_spool_pop(queue, reply));
        if (reply->size && !send_at) send_at = phd_clock() + delay;
        const bool enough = reply->size >= full || (reply->size && phd_clock() > send_at);
        if (self->finished || enough || (self->running && !is_patient && (reply->size || !may_wait))) break;
        if (self->running)
            pthread_cond_wait(&self->changed, &self->mutex);
        else
            take_turn(query, self);
    }
    phd_buf_varint(reply, 0);
    phd_buf_varint(reply, self->finished && phd_spool_size(queue) == 0);
    return PHD_OK;
}

static phd_status read_exchange(const phd_session *session, phd_wire *request,
                                const phd_plan_node **exchange) {
    const worker_query *query = session->plan;
    if (!query) return phd_fail(PHD_ERR_PEER, "rows were asked of a query that has no plan");
    *exchange = query->runtime.plan->nodes[phd_wire_below(request, query->runtime.plan->node_count)];
    if ((*exchange)->kind != PHD_PLAN_EXCHANGE) phd_wire_reject(request);
    return request->failed ? phd_wire_end(request) : PHD_OK;
}

/* NULL when memory is short. */
static sender *sender_of(phd_session *session, const phd_plan_node *exchange) {
    worker_query *query = session->plan;
    pthread_mutex_lock(&session->mutex);
    sender **place = &query->exchanges[exchange->index].sender;
    if (!*place) *place = new_sender(&query->runtime.base.exec, exchange);
    sender *self = *place;
    pthread_mutex_unlock(&session->mutex);
    return self;
}

phd_status phd_on_fetch(phd_session *session, phd_wire *request, phd_buf *reply) {
    const phd_plan_node *exchange = NULL;
    PHD_TRY(read_exchange(session, request, &exchange));
    const uint32_t receiver = phd_wire_below(request, phd_site_size(exchange->site, session->source.workers));
    const bool may_wait = phd_wire_bool(request);
    PHD_TRY(phd_wire_end(request));
    sender *self = sender_of(session, exchange);
    if (!self) return phd_fail_memory();
    pthread_mutex_lock(&self->mutex);
    const phd_status status = fill_reply(session->plan, self, self->queues[receiver], may_wait, reply);
    pthread_mutex_unlock(&self->mutex);
    return status;
}

static phd_status fill_offer(worker_query *query, sender *self, phd_buf *reply) {
    const size_t most = phd_scrambled_size(OFFER_SIZE, 200);
    for (uint32_t turn = 0; turn < OFFER_TURNS && !self->running && !self->finished && self->queued <= most;
         turn++)
        take_turn(query, self);
    if (self->failure != PHD_OK) return phd_error_restore(self->error);
    const bool keeps = !self->finished || self->queued > most;
    phd_buf_varint(reply, keeps);
    const uint32_t shares = keeps ? 0 : self->exchange->exchange.keys.count ? self->receivers : 1;
    for (uint32_t receiver = 0; receiver < shares; receiver++) {
        phd_spool *queue = self->queues[receiver];
        if (phd_spool_size(queue) == 0) continue;
        phd_buf_varint(reply, receiver);
        phd_buf_varint(reply, phd_spool_size(queue));
        while (phd_spool_size(queue)) PHD_TRY(phd_spool_pop(queue, reply));
    }
    return PHD_OK;
}

phd_status phd_on_offer(phd_session *session, phd_wire *request, phd_buf *reply) {
    const phd_plan_node *exchange = NULL;
    PHD_TRY(read_exchange(session, request, &exchange));
    PHD_TRY(phd_wire_end(request));
    sender *self = sender_of(session, exchange);
    if (!self) return phd_fail_memory();
    pthread_mutex_lock(&self->mutex);
    const phd_status status = fill_offer(session->plan, self, reply);
    pthread_mutex_unlock(&self->mutex);
    return status;
}

phd_status phd_on_collect(phd_session *session, phd_wire *request, phd_buf *reply) {
    const phd_plan_node *exchange = NULL;
    PHD_TRY(read_exchange(session, request, &exchange));
    const uint32_t receiver = phd_wire_below(request, session->source.workers);
    if (!phd_exchange_is_relayed(exchange, session->source.workers)) phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));
    worker_query *query = session->plan;
    pthread_mutex_lock(&session->mutex);
    phd_relay **place = &query->exchanges[exchange->index].relay;
    if (!*place) *place = phd_relay_new(&query->runtime, exchange);
    phd_relay *relay = *place;
    pthread_mutex_unlock(&session->mutex);
    return relay ? phd_relay_serve(relay, receiver, reply) : phd_fail_memory();
}
