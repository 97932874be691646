/* PHD_MSG_REPLICATE, after the write's id: the task, the session's id, and then
 *   STAGE:  recipe, cap        -> the triples that this worker staged, here or elsewhere
 *   SURVEY: count, predicates  -> main triples now; for each predicate, its triples before and now */
#include "dist/adapt/replicate.h"

#include "dist/adapt/adapter.h"
#include "dist/adapt/derive.h"
#include "dist/stage.h"

typedef enum { TASK_STAGE, TASK_SURVEY, TASKS } task;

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
    PHD_TRY(recipe.parent.predicate ? phd_writer_snapshot(write->writer, &pending)
                                    : phd_stager_new(session->worker, write, &s.stager));
    const phd_quad_sink sink = {stage_quads, &s, &write->stop};
    phd_status status = phd_derive_module(session, pending, &recipe, &sink);
    if (status == PHD_OK && s.stager) status = phd_stager_flush(s.stager);
    phd_stager_free(s.stager);
    phd_snapshot_release(pending);
    phd_buf_varint(reply, s.staged);
    return status;
}

static phd_status put_triples(phd_snapshot *snapshot, phd_id predicate, phd_buf *reply) {
    phd_predicate_stats stats;
    PHD_TRY(phd_snapshot_predicate(snapshot, PHD_MAIN_MODULE, predicate, &stats));
    phd_buf_varint(reply, stats.triples);
    return PHD_OK;
}

static phd_status serve_survey(phd_session *session, phd_worker_write *write, phd_wire *request,
                               phd_buf *reply) {
    phd_snapshot *pending = NULL;
    PHD_TRY(phd_writer_snapshot(write->writer, &pending));
    phd_buf_varint(reply, phd_snapshot_totals(pending).triples);
    phd_status status = PHD_OK;
    for (uint32_t left = phd_wire_count(request, sizeof(phd_id)); left && status == PHD_OK; left--) {
        const phd_id predicate = phd_wire_u64(request);
        status = put_triples(session->source.snapshot, predicate, reply);
        if (status == PHD_OK) status = put_triples(pending, predicate, reply);
    }
    phd_snapshot_release(pending);
    return status == PHD_OK ? phd_wire_end(request) : status;
}

phd_status phd_on_replicate(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    const task asked = (task)phd_wire_below(request, TASKS);
    const uint64_t session_id = phd_wire_u64(request);
    if (request->failed) return phd_wire_end(request);
    phd_session *session = NULL;
    PHD_TRY(phd_session_hold(worker, session_id, &session));
    const phd_status status = asked == TASK_STAGE ? serve_stage(session, write, request, reply)
                                                  : serve_survey(session, write, request, reply);
    phd_session_release(session);
    return status;
}

static phd_buf start_request(const phd_session *session, task asked) {
    phd_buf body = {0};
    phd_buf_varint(&body, asked);
    phd_buf_u64(&body, session->id);
    return body;
}

/* Frees the body. */
static phd_status send_request(phd_write *write, phd_buf *body,
                               phd_status (*hear)(void *context, uint32_t worker, phd_wire *reply),
                               void *context) {
    const phd_status status = phd_write_round(write, PHD_MSG_REPLICATE, body, hear, context);
    phd_buf_free(body);
    return status;
}

static phd_status hear_staged(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    *(uint64_t *)context += phd_wire_varint(reply);
    return PHD_OK;
}

phd_status phd_replicate_stage(phd_write *write, const phd_session *session, const phd_recipe *recipe,
                               uint64_t cap) {
    phd_buf body = start_request(session, TASK_STAGE);
    phd_buf_recipe(&body, recipe);
    phd_buf_varint(&body, cap);
    uint64_t staged = 0;
    PHD_TRY(send_request(write, &body, hear_staged, &staged));
    return staged > cap ? phd_fail_replication_limit() : PHD_OK;
}

typedef struct {
    phd_predicate_change *changes;
    uint32_t count;
    uint64_t main_triples;
} survey;

static phd_status hear_survey(void *context, uint32_t worker, phd_wire *reply) {
    survey *s = context;
    (void)worker;
    s->main_triples += phd_wire_varint(reply);
    for (uint32_t i = 0; i < s->count; i++) {
        const uint64_t before = phd_wire_varint(reply);
        s->changes[i].triples_before += before;
        s->changes[i].changed |= phd_wire_varint(reply) != before;
    }
    return PHD_OK;
}

phd_status phd_replicate_survey(phd_write *write, const phd_session *session, phd_predicate_change *changes,
                                uint32_t count, uint64_t *main_triples) {
    phd_buf body = start_request(session, TASK_SURVEY);
    phd_buf_varint(&body, count);
    for (uint32_t i = 0; i < count; i++) {
        changes[i] = (phd_predicate_change){.predicate = changes[i].predicate};
        phd_buf_u64(&body, changes[i].predicate);
    }
    survey s = {changes, count, 0};
    PHD_TRY(send_request(write, &body, hear_survey, &s));
    *main_triples = s.main_triples;
    return PHD_OK;
}
