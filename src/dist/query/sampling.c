#include "dist/query/sampling.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "query/access_codec.h"

/* Each may ask all the others for matches. */
enum { MOST_WORKERS = 4 };

static void read_chain(phd_wire *request, phd_arena *arena, phd_sample_chain *chain, phd_status *status) {
    chain->reach = phd_wire_bool(request) ? PHD_REACH_CLUSTER : PHD_REACH_LOCAL;
    chain->count = phd_wire_below(request, PHD_SAMPLE_LINKS + 1);
    for (uint32_t i = 0; i < chain->count && *status == PHD_OK; i++) {
        *status = phd_wire_access(request, arena, &chain->links[i].access);
        phd_wire_get(request, chain->links[i].slots, sizeof chain->links[i].slots);
    }
}

/* Request: the size of the sample less 1, the reach, and the links. Reply: the rows after each link. */
phd_status phd_on_sample(phd_session *session, phd_wire *request, phd_buf *reply) {
    const uint32_t size = phd_wire_below(request, PHD_SAMPLE_ROWS) + 1;
    phd_arena arena = {0};
    phd_sample_chain chain = {0};
    double rows[PHD_SAMPLE_LINKS];
    phd_status status = PHD_OK;
    read_chain(request, &arena, &chain, &status);
    if (status == PHD_OK) status = phd_wire_end(request);
    if (status == PHD_OK) status = phd_sample_follow(&session->source, &chain, size, rows);
    for (uint32_t i = 0; status == PHD_OK && i < chain.count; i++) phd_buf_double(reply, rows[i]);
    phd_arena_free(&arena);
    return status;
}

typedef struct {
    const phd_session *session;
    const phd_sample_chain *chain;
    uint32_t first, count; /* the workers that are asked */
    double *rows;
} sampling;

static bool ask_for_sample(void *context, uint32_t worker, phd_buf *request) {
    const sampling *self = context;
    if (worker - self->first >= self->count) return false;
    phd_buf_u64(request, self->session->id);
    phd_buf_varint(request, PHD_SAMPLE_ROWS / self->count - 1);
    phd_buf_varint(request, self->chain->reach == PHD_REACH_CLUSTER);
    phd_buf_varint(request, self->chain->count);
    for (uint32_t i = 0; i < self->chain->count; i++) {
        phd_buf_access(request, &self->chain->links[i].access);
        phd_buf_put(request, self->chain->links[i].slots, sizeof self->chain->links[i].slots);
    }
    return true;
}

static phd_status hear_sample(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    const sampling *self = context;
    for (uint32_t i = 0; i < self->chain->count; i++) {
        const double rows = phd_wire_double(reply);
        if (!(rows >= 0 && rows < 1e200)) phd_wire_reject(reply);
        self->rows[i] += rows;
    }
    return PHD_OK;
}

phd_status phd_session_sample(phd_session *session, const phd_sample_chain *chain,
                              double rows[PHD_SAMPLE_LINKS]) {
    const uint32_t workers = session->source.workers;
    const bool pinned = chain->site < workers;
    memset(rows, 0, PHD_SAMPLE_LINKS * sizeof *rows);
    sampling self = {session, chain, pinned ? chain->site : 0, pinned ? 1 : PHD_MIN(workers, MOST_WORKERS),
                     rows};
    return phd_round_run(&(phd_round){.network = session->network,
                                      .type = PHD_MSG_SAMPLE,
                                      .mode = PHD_CALL_DIRECT,
                                      .ask = ask_for_sample,
                                      .hear = hear_sample,
                                      .stop = session->source.stop,
                                      .context = &self});
}
