/* PHD_MSG_REPLICATE, after the write's id: the session's id, recipe, cap
 *   -> the triples that this worker staged, here or elsewhere */
#include "dist/adapt/replicate.h"

#include "dist/adapt/adapter.h"
#include "dist/adapt/derive.h"
#include "dist/stage.h"

typedef struct {
    phd_writer *writer;
    phd_stager *stager; /* NULL where all quads stay on this worker */
    uint64_t staged;
    uint64_t cap;
} staging;

static phd_status stage_quads(void *context, const phd_quad *quads, const uint32_t *destinations,
                              size_t count) {
    staging *s = context;
    s->staged += count;
    if (s->staged > s->cap) return phd_fail_replication_limit();
    return s->stager ? phd_stager_add(s->stager, quads, destinations, count)
                     : phd_writer_stage(s->writer, quads, count);
}

static phd_status serve_stage(phd_session *session, phd_worker_write *write, phd_wire *request,
                              phd_buf *reply) {
    const phd_recipe recipe = phd_wire_recipe(request);
    staging s = {.writer = write->writer, .cap = phd_wire_varint(request)};
    PHD_TRY(phd_wire_end(request));
    phd_snapshot *pending = NULL;
    PHD_TRY(recipe.parent.predicate ? phd_writer_snapshot_of(write->writer, recipe.parent.module, &pending)
                                    : phd_stager_new(session->worker, write, &s.stager));
    const phd_quad_sink sink = {stage_quads, &s, &write->stop};
    phd_status status = phd_derive_module(session, pending, &recipe, &sink);
    if (status == PHD_OK && s.stager) status = phd_stager_flush(s.stager);
    phd_stager_free(s.stager);
    phd_snapshot_release(pending);
    phd_buf_varint(reply, s.staged);
    return status;
}

phd_status phd_on_replicate(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    phd_session *session = NULL;
    PHD_TRY(phd_session_hold(worker, phd_wire_u64(request), &session));
    const phd_status status = serve_stage(session, write, request, reply);
    phd_session_release(session);
    return status;
}

static phd_status hear_staged(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    *(uint64_t *)context += phd_wire_varint(reply);
    return PHD_OK;
}

phd_status phd_replicate_stage(phd_write *write, const phd_session *session, const phd_recipe *recipe,
                               uint64_t cap) {
    phd_buf body = {0};
    phd_buf_u64(&body, session->id);
    phd_buf_recipe(&body, recipe);
    phd_buf_varint(&body, cap);
    uint64_t staged = 0;
    const phd_status status = phd_write_round(write, PHD_MSG_REPLICATE, &body, hear_staged, &staged);
    phd_buf_free(&body);
    PHD_TRY(status);
    return staged > cap ? phd_fail_replication_limit() : PHD_OK;
}
