#include "dist/query/receive.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "dist/query/relay.h"
#include "query/exec/rows.h"
#include "query/scramble.h"
#include "storage/columns.h"

enum { EMPTY_REPLY = 2, ENOUGH_ROWS = 4096 };

typedef struct {
    phd_op base;
    phd_rank_runtime *runtime;
    phd_session *session;
    const phd_plan_node *exchange;
    /* Senders in this process can be run on this thread, one after another. That is best when the work is
     * small, and when every worker receives, since each then has a thread of its own already. */
    bool in_turn;
    uint32_t senders;
    uint32_t unfinished;
    bool *asked, *finished; /* one allocation */
    phd_call **calls;       /* otherwise each sender has one request in flight */
    uint32_t turn;
    uint32_t fruitless; /* turns in a row that brought nothing */

    phd_buf reply;
    phd_wire pages;
    bool reading;
    phd_rows rows;
    uint32_t given;
} receive_op;

static uint32_t worker_of(const receive_op *self, uint32_t sender) {
    const uint32_t site = self->exchange->children[0]->site;
    return site == PHD_SITE_ALL ? sender : site;
}

static phd_status ask(receive_op *self, uint32_t sender) {
    const uint32_t worker = worker_of(self, sender);
    const phd_buf *plan = &self->runtime->unsent_plan;
    const bool brings_plan = plan->size && !self->asked[sender];
    self->asked[sender] = true;
    self->session->traffic.join_calls +=
        self->exchange->exchange.for_join && worker != self->session->source.worker;
    phd_buf request = {0};
    phd_buf_u64(&request, self->session->id);
    if (brings_plan) phd_buf_sized(&request, plan->data, plan->size);
    phd_buf_varint(&request, self->exchange->index);
    phd_buf_varint(&request, self->exchange->site == PHD_SITE_ALL ? self->session->source.worker : 0);
    phd_buf_varint(&request, phd_network_is_cluster(self->session->network) || !self->in_turn ||
                                 self->fruitless >= self->unfinished);
    phd_call *call;
    PHD_TRY(phd_call_start(self->session->network, phd_rank_of_worker(worker),
                           brings_plan ? PHD_MSG_PLAN : PHD_MSG_FETCH, &request,
                           self->in_turn ? PHD_CALL_DIRECT : PHD_CALL_THREADED, &call));
    self->calls[sender] = call;
    return PHD_OK;
}

static void begin_reading(receive_op *self, uint32_t worker) {
    self->reading = true;
    if (self->pages.left > EMPTY_REPLY && worker != self->session->source.worker)
        phd_runtime_count_moved(self->runtime, self->exchange, self->reply.size);
}

/* Leaves unfinished only the senders that have kept their rows. */
static phd_status ask_relay(receive_op *self) {
    const uint32_t relay = phd_relay_worker(self->session, self->exchange);
    phd_buf request = {0};
    phd_buf_u64(&request, self->session->id);
    phd_buf_varint(&request, self->exchange->index);
    phd_buf_varint(&request, self->session->source.worker);
    self->session->traffic.join_calls += self->exchange->exchange.for_join;
    phd_call *call;
    PHD_TRY(phd_call_start(self->session->network, phd_rank_of_worker(relay), PHD_MSG_COLLECT, &request,
                           PHD_CALL_DIRECT, &call));
    PHD_TRY(phd_call_finish(call, self->base.exec->expr.stop, &self->reply));
    self->pages = phd_wire_over(&self->reply);
    for (uint32_t sender = 0; sender < self->senders; sender++) self->finished[sender] = true;
    self->unfinished = 0;
    for (uint32_t left = phd_wire_count(&self->pages, 1); left > 0; left--) {
        bool *finished = &self->finished[phd_wire_below(&self->pages, self->senders)];
        self->unfinished += *finished;
        *finished = false;
    }
    begin_reading(self, relay);
    return PHD_OK;
}

static phd_status start(receive_op *self) {
    self->asked = phd_zalloc(2 * (size_t)self->senders, sizeof *self->asked);
    self->calls = phd_zalloc(self->senders, sizeof *self->calls);
    if (!self->asked || !self->calls) return phd_fail_memory();
    self->finished = self->asked + self->senders;
    if (phd_exchange_is_relayed(self->exchange, self->session->source.workers)) PHD_TRY(ask_relay(self));
    for (uint32_t sender = 0; sender < self->senders && !self->in_turn; sender++)
        if (!self->finished[sender]) PHD_TRY(ask(self, sender));
    return PHD_OK;
}

/* The last byte says whether the sender has more, so it can be asked again before its pages are used. */
static phd_status take_reply(receive_op *self) {
    size_t sender;
    if (self->in_turn) {
        while (self->finished[self->turn % self->senders]) self->turn++;
        sender = self->turn++ % self->senders;
        PHD_TRY(ask(self, (uint32_t)sender));
    } else {
        PHD_TRY(phd_call_wait_any(self->calls, self->senders, self->base.exec->expr.stop, &sender));
    }
    phd_call *call = self->calls[sender];
    self->calls[sender] = NULL;
    PHD_TRY(phd_call_finish(call, self->base.exec->expr.stop, &self->reply));
    self->pages = phd_wire_over(&self->reply);
    begin_reading(self, worker_of(self, (uint32_t)sender));
    self->fruitless = self->reply.size > EMPTY_REPLY ? 0 : self->fruitless + 1;
    self->finished[sender] = self->reply.size == 0 || self->reply.data[self->reply.size - 1];
    self->unfinished -= self->finished[sender];
    return self->in_turn || self->finished[sender] ? PHD_OK : ask(self, (uint32_t)sender);
}

/* Adds the reply's next page to the rows. */
static phd_status read_page(receive_op *self) {
    const uint32_t count = phd_wire_row_count(&self->pages), before = self->rows.count;
    if (count == 0) {
        self->reading = false;
        phd_wire_bool(&self->pages);
        return phd_wire_end(&self->pages);
    }
    PHD_TRY(phd_rows_reserve(&self->rows, before + count));
    for (uint32_t i = 0; i < self->rows.vars.count; i++)
        phd_wire_column(&self->pages, phd_rows_column(&self->rows, i) + before, count);
    self->rows.count += count;
    return self->pages.failed ? phd_wire_end(&self->pages) : PHD_OK;
}

static bool has_reply(const receive_op *self) {
    for (uint32_t sender = 0; sender < self->senders; sender++)
        if (self->calls[sender] && phd_call_is_ready(self->calls[sender])) return true;
    return false;
}

/* Small pages that have come already make one batch, since each batch may cost a call to every worker. */
static phd_status read_pages(receive_op *self) {
    const uint32_t enough = PHD_MIN(self->base.exec->batch_rows, (uint32_t)ENOUGH_ROWS);
    self->rows.count = self->given = 0;
    for (bool may_wait = true; self->rows.count < enough;) {
        if (!self->reading) {
            if (self->unfinished == 0) return self->rows.count ? PHD_OK : PHD_DONE;
            if ((!may_wait || self->rows.count) && !has_reply(self)) break;
            PHD_TRY(take_reply(self));
            may_wait = false;
        }
        PHD_TRY(read_page(self));
    }
    return PHD_OK;
}

static phd_status receive_next(phd_op *op, uint32_t *count) {
    receive_op *self = (receive_op *)op;
    if (!self->calls) PHD_TRY(start(self));
    if (self->given == self->rows.count) PHD_TRY(read_pages(self));
    *count = PHD_MIN(self->rows.count - self->given, op->exec->batch_rows);
    for (uint32_t i = 0; *count && i < op->out.count; i++)
        op->columns[op->out.items[i]] = phd_rows_column(&self->rows, i) + self->given;
    self->given += *count;
    return PHD_OK;
}

static void receive_release(phd_op *op) {
    receive_op *self = (receive_op *)op;
    for (uint32_t sender = 0; self->calls && sender < self->senders; sender++)
        phd_call_abandon(self->calls[sender]);
    phd_free(self->calls);
    phd_free(self->asked);
    phd_buf_free(&self->reply);
    phd_rows_free(&self->rows);
}

phd_status phd_op_receive(phd_runtime *runtime, const phd_plan_node *exchange, phd_op **op) {
    static const phd_op_type type = {receive_next, receive_release};
    receive_op *self = phd_op_new(sizeof *self, &type, &runtime->exec, NULL, exchange->out);
    if (!self) return phd_fail_memory();
    self->runtime = (phd_rank_runtime *)runtime;
    phd_session *session = self->session = self->runtime->session;
    self->exchange = exchange;
    self->senders = self->unfinished = phd_site_size(exchange->children[0]->site, session->source.workers);
    self->in_turn =
        !phd_network_is_mpi(session->network) && (runtime->plan->small || exchange->site == PHD_SITE_ALL);
    phd_scramble_note(self->in_turn ? PHD_SEEN_FRAGMENT_TURNS : PHD_SEEN_FRAGMENT_THREADS);
    self->turn = session->master ? 0 : session->source.worker;
    self->rows.vars = exchange->out;
    return phd_op_made(self, op);
}
