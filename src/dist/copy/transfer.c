/* The master's side of a transfer. */
#include "dist/copy/transfer.h"

#include <inttypes.h>

/* Where the shards change, each takes terms from several. Short steps keep neighbouring terms together. */
enum { TRIPLES_A_STEP = 1 << 18, TERMS_A_STEP = 1 << 16, MINGLED_TERMS_A_STEP = 1024 };

typedef struct {
    phd_session *session;
    const phd_listener *listener;
    uint64_t done;
    bool more;
} transfer;

static phd_status hear_step(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    transfer *self = context;
    self->done += phd_wire_varint(reply);
    self->more |= phd_wire_bool(reply);
    return PHD_OK;
}

static phd_status ask_all(transfer *self, phd_message type, const uint64_t *arguments, size_t count) {
    PHD_TRY(phd_stop_check(self->session->source.stop));
    phd_buf request = {0};
    phd_buf_u64(&request, self->session->id);
    for (size_t i = 0; i < count; i++) phd_buf_varint(&request, arguments[i]);
    const phd_status status = phd_round_run(&(phd_round){.network = self->session->network,
                                                         .type = type,
                                                         .mode = PHD_CALL_THREADED,
                                                         .request = &request,
                                                         .hear = type == PHD_MSG_COPY_STEP ? hear_step : NULL,
                                                         .context = self});
    phd_buf_free(&request);
    return status;
}

static void report(const transfer *self, const char *phase, uint64_t total, uint64_t triples) {
    if (self->listener && self->listener->progress)
        self->listener->progress(self->listener->context, phase, self->done, total, triples);
}

static phd_status run_phase(transfer *self, phd_transfer_phase phase, uint64_t step) {
    static const char *const names[] = {"reading", "copying terms", "copying triples"};
    const phd_totals *totals = &self->session->totals;
    const bool of_terms = phase == PHD_TRANSFER_TERMS;
    self->done = 0;
    do {
        report(self, names[phase], of_terms ? totals->terms : totals->triples,
               of_terms ? totals->triples : self->done);
        self->more = false;
        PHD_TRY(ask_all(self, PHD_MSG_COPY_STEP, (const uint64_t[]){phase, step}, 2));
    } while (self->more);
    return PHD_OK;
}

phd_status phd_transfer(phd_session *session, const phd_annex *annex, phd_write *write,
                        const phd_listener *listener) {
    transfer self = {.session = session, .listener = listener};
    const uint32_t workers = write->master->workers;
    PHD_TRY(ask_all(&self, PHD_MSG_COPY_BEGIN, (const uint64_t[]){annex->channel, workers, write->id}, 3));
    PHD_TRY(run_phase(&self, PHD_TRANSFER_MARK, TRIPLES_A_STEP));
    PHD_TRY(run_phase(&self, PHD_TRANSFER_TERMS,
                      workers == session->source.workers ? TERMS_A_STEP : MINGLED_TERMS_A_STEP));
    PHD_TRY(run_phase(&self, PHD_TRANSFER_QUADS, TRIPLES_A_STEP));
    report(&self, "indexing", 0, self.done);
    uint64_t copied;
    PHD_TRY(phd_write_apply(write, PHD_MAIN_MODULE, PHD_CHANGE_ADD, &copied));
    if (copied == session->totals.triples) return PHD_OK;
    return phd_fail(PHD_ERR_DAMAGED, "%s is damaged: it holds %" PRIu64 " triples, but counts %" PRIu64,
                    session->master->path, copied, session->totals.triples);
}
