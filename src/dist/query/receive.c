#include "dist/query/receive.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "dist/query/runtime.h"
#include "query/exec/rows.h"
#include "query/scramble.h"
#include "storage/columns.h"

typedef struct {
    phd_op base;
    phd_session *session;
    const phd_plan_node *exchange;
    /* Senders in this process can be run on this thread, one after another. That is best when the work is
     * small, and when every worker receives, since each then has a thread of its own already. */
    bool in_turn;
    uint32_t senders;
    uint32_t unfinished;
    bool *finished;
    phd_call **calls; /* otherwise each sender has one request in flight */
    uint32_t turn;
    uint32_t fruitless; /* turns in a row that brought nothing */

    uint32_t from;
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
    phd_buf request = {0};
    phd_buf_u64(&request, self->session->id);
    phd_buf_varint(&request, self->exchange->index);
    phd_buf_varint(&request, self->exchange->site == PHD_SITE_ALL ? self->session->source.worker : 0);
    phd_buf_varint(&request, phd_network_is_cluster(self->session->network) || !self->in_turn ||
                                 self->fruitless >= self->unfinished);
    phd_call *call;
    PHD_TRY(phd_call_start(self->session->network, phd_rank_of_worker(worker), PHD_MSG_FETCH, &request,
                           self->in_turn ? PHD_CALL_DIRECT : PHD_CALL_THREADED, &call));
    self->calls[sender] = call;
    return PHD_OK;
}

static phd_status start(receive_op *self) {
    self->finished = phd_zalloc(self->senders, sizeof *self->finished);
    self->calls = phd_zalloc(self->senders, sizeof *self->calls);
    if (!self->finished || !self->calls) return phd_fail_memory();
    for (uint32_t sender = 0; sender < self->senders && !self->in_turn; sender++) PHD_TRY(ask(self, sender));
    return PHD_OK;
}

static void count_bytes(receive_op *self) {
    phd_session *session = self->session;
    if (worker_of(self, self->from) == session->source.worker) return;
    *(self->exchange->exchange.for_join ? &session->traffic.join_bytes : &session->traffic.row_bytes) +=
        self->reply.size;
    if (self->base.stats) self->base.stats->bytes += self->reply.size;
}

/* The last byte says whether the sender has more, so it can be asked again before its pages are used. */
static phd_status take_reply(receive_op *self) {
    enum { EMPTY_REPLY = 2 };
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
    self->from = (uint32_t)sender;
    self->pages = phd_wire_over(&self->reply);
    self->reading = true;
    self->fruitless = self->reply.size > EMPTY_REPLY ? 0 : self->fruitless + 1;
    if (self->reply.size > EMPTY_REPLY) count_bytes(self);
    self->finished[sender] = self->reply.size == 0 || self->reply.data[self->reply.size - 1];
    self->unfinished -= self->finished[sender];
    return self->in_turn || self->finished[sender] ? PHD_OK : ask(self, self->from);
}

static phd_status read_page(receive_op *self) {
    const uint32_t count = phd_wire_row_count(&self->pages);
    self->rows.count = self->given = 0;
    if (count == 0) {
        self->reading = false;
        phd_wire_bool(&self->pages);
        return phd_wire_end(&self->pages);
    }
    PHD_TRY(phd_rows_reserve(&self->rows, count));
    for (uint32_t i = 0; i < self->rows.vars.count; i++)
        phd_wire_column(&self->pages, phd_rows_column(&self->rows, i), count);
    self->rows.count = count;
    return self->pages.failed ? phd_wire_end(&self->pages) : PHD_OK;
}

static phd_status receive_next(phd_op *op, uint32_t *count) {
    receive_op *self = (receive_op *)op;
    if (!self->calls) PHD_TRY(start(self));
    if (self->given == self->rows.count) {
        if (self->reading) PHD_TRY(read_page(self));
        if (!self->reading) {
            if (self->unfinished == 0) return PHD_DONE;
            PHD_TRY(take_reply(self));
            PHD_TRY(read_page(self));
        }
    }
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
    phd_free(self->finished);
    phd_buf_free(&self->reply);
    phd_rows_free(&self->rows);
}

phd_status phd_op_receive(phd_runtime *runtime, const phd_plan_node *exchange, phd_op **op) {
    static const phd_op_type type = {receive_next, receive_release};
    receive_op *self = phd_op_new(sizeof *self, &type, &runtime->exec, NULL, exchange->out);
    if (!self) return phd_fail_memory();
    phd_session *session = self->session = ((phd_rank_runtime *)runtime)->session;
    self->exchange = exchange;
    self->senders = self->unfinished = phd_site_size(exchange->children[0]->site, session->source.workers);
    self->in_turn =
        !phd_network_is_mpi(session->network) && (runtime->plan->small || exchange->site == PHD_SITE_ALL);
    phd_scramble_note(self->in_turn ? PHD_SEEN_FRAGMENT_TURNS : PHD_SEEN_FRAGMENT_THREADS);
    self->turn = session->master ? 0 : session->source.worker;
    self->rows.vars = exchange->out;
    return phd_op_made(self, op);
}
