/* PHD_MSG_FOLLOW, after the write's id: the task, the change, and then
 *   MAIN:                   -> changed, size, count, predicates
 *   ROUTE:  step            -> nothing; the changes of an edge at the root are staged on their owners
 *   MODULE: step, a byte for each worker that says whether it takes part
 *                           -> whether it stayed within the cap, and if so what changed
 *   step:   the session's id, recipe, has own changes, has children, this worker's cap */
#include "dist/adapt/follow.h"

#include "base/memory.h"
#include "base/sort.h"
#include "dist/adapt/adapter.h"
#include "dist/adapt/derive.h"
#include "dist/stage.h"

typedef enum { TASK_MAIN, TASK_ROUTE, TASK_MODULE, TASKS } task;

/* A worker's side. */

static phd_status serve_main(phd_writer *writer, phd_change change, phd_wire *request, phd_buf *reply) {
    phd_trace trace;
    PHD_TRY(phd_wire_end(request));
    PHD_TRY(phd_writer_apply_traced(writer, PHD_MAIN_MODULE, change, &trace));
    phd_buf_varint(reply, trace.changed);
    phd_buf_varint(reply, trace.size);
    phd_buf_varint(reply, trace.predicate_count);
    for (uint32_t i = 0; i < PHD_MIN(trace.predicate_count, (uint32_t)PHD_TRACED_PREDICATES); i++)
        phd_buf_u64(reply, trace.predicates[i]);
    return PHD_OK;
}

static phd_status send_quads(void *stager, const phd_quad *quads, const uint32_t *destinations,
                             size_t count) {
    return phd_stager_add(stager, quads, destinations, count);
}

static phd_status serve_route(phd_session *session, phd_worker_write *write, const phd_follow_step *step) {
    phd_stager *stager = NULL;
    PHD_TRY(phd_stager_new(session->worker, write, &stager));
    const phd_quad_sink sink = {send_quads, stager, &write->stop};
    phd_status status = phd_derive_changes(session, NULL, &step->recipe, step->change, &sink);
    if (status == PHD_OK) status = phd_stager_flush(stager);
    phd_stager_free(stager);
    return status;
}

typedef struct {
    phd_writer *writer;
    uint64_t room;
} gathering;

/* PHD_DONE past the cap. */
static phd_status keep_quads(void *context, const phd_quad *quads, const uint32_t *destinations,
                             size_t count) {
    gathering *g = context;
    (void)destinations;
    if (count > g->room) return PHD_DONE;
    g->room -= count;
    return phd_writer_stage(g->writer, quads, count);
}

static phd_status gather(phd_session *session, phd_worker_write *write, const phd_follow_step *step) {
    phd_snapshot *pending = NULL;
    PHD_TRY(phd_writer_snapshot_of(write->writer, step->recipe.parent.module, &pending));
    const phd_quad_sink sink = {keep_quads, &(gathering){write->writer, step->cap}, &write->stop};
    phd_status status = phd_derive_cascade(session, pending, &step->recipe, step->change, &sink);
    if (status == PHD_OK && step->has_own_changes)
        status = phd_derive_changes(session, pending, &step->recipe, step->change, &sink);
    phd_snapshot_release(pending);
    return status;
}

static phd_status serve_module(phd_session *session, phd_worker_write *write, const phd_follow_step *step,
                               phd_buf *reply) {
    const phd_status status = step->recipe.parent.predicate ? gather(session, write, step) : PHD_OK;
    phd_buf_varint(reply, status == PHD_OK);
    if (status == PHD_DONE) {
        phd_writer_unstage(write->writer);
        return PHD_OK;
    }
    PHD_TRY(status);
    const uint32_t module = step->recipe.edge.module;
    phd_trace trace;
    PHD_TRY(step->has_children ? phd_writer_apply_traced(write->writer, module, step->change, &trace)
                               : phd_writer_apply(write->writer, module, step->change, &trace.changed));
    phd_buf_varint(reply, trace.changed);
    return PHD_OK;
}

phd_status phd_on_follow(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    const task asked = (task)phd_wire_below(request, TASKS);
    phd_follow_step step = {.change = (phd_change)phd_wire_below(request, PHD_CHANGE_REMOVE + 1)};
    if (asked == TASK_MAIN) return serve_main(write->writer, step.change, request, reply);
    const uint64_t session_id = phd_wire_u64(request);
    step.recipe = phd_wire_recipe(request);
    step.has_own_changes = phd_wire_bool(request);
    step.has_children = phd_wire_bool(request);
    step.cap = phd_wire_varint(request);
    bool takes_part = true;
    for (uint32_t w = 0; asked == TASK_MODULE && w < worker->workers; w++)
        if (!phd_wire_bool(request) && w == worker->number) takes_part = false;
    if (asked == TASK_ROUTE && step.recipe.parent.predicate) phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));
    if (!takes_part) return PHD_OK;

    phd_session *session = NULL;
    PHD_TRY(phd_session_hold(worker, session_id, &session));
    const phd_status status =
        asked == TASK_ROUTE ? serve_route(session, write, &step) : serve_module(session, write, &step, reply);
    phd_session_release(session);
    return status;
}

/* The master's side. */

static phd_buf start_request(task asked, phd_change change) {
    phd_buf body = {0};
    phd_buf_varint(&body, asked);
    phd_buf_varint(&body, change);
    return body;
}

/* Frees the body. */
static phd_status send_request(phd_write *write, phd_buf *body,
                               phd_status (*hear)(void *context, uint32_t worker, phd_wire *reply),
                               void *context) {
    const phd_status status = phd_write_round(write, PHD_MSG_FOLLOW, body, hear, context);
    phd_buf_free(body);
    return status;
}

static phd_status hear_trace(void *context, uint32_t worker, phd_wire *reply) {
    phd_trace *sum = context;
    (void)worker;
    sum->changed += phd_wire_varint(reply);
    sum->size += phd_wire_varint(reply);
    const uint32_t count = phd_wire_below(reply, PHD_TRACED_PREDICATES + 2);
    phd_id both[2 * PHD_TRACED_PREDICATES];
    for (uint32_t i = 0; i < PHD_MIN(count, (uint32_t)PHD_TRACED_PREDICATES); i++)
        both[i] = phd_wire_u64(reply);
    size_t distinct = PHD_TRACED_PREDICATES + 1;
    if (count <= PHD_TRACED_PREDICATES && sum->predicate_count <= PHD_TRACED_PREDICATES) {
        memcpy(both + count, sum->predicates, sum->predicate_count * sizeof *both);
        distinct = phd_sort_unique(both, count + sum->predicate_count);
    }
    if (distinct <= PHD_TRACED_PREDICATES) memcpy(sum->predicates, both, distinct * sizeof *both);
    sum->predicate_count = (uint32_t)PHD_MIN(distinct, (size_t)PHD_TRACED_PREDICATES + 1);
    return PHD_OK;
}

phd_status phd_follow_main(phd_write *write, phd_change change, phd_trace *trace) {
    phd_buf body = start_request(TASK_MAIN, change);
    *trace = (phd_trace){0};
    return send_request(write, &body, hear_trace, trace);
}

static phd_buf start_step(task asked, const phd_session *session, const phd_follow_step *step, uint64_t cap) {
    phd_buf body = start_request(asked, step->change);
    phd_buf_u64(&body, session->id);
    phd_buf_recipe(&body, &step->recipe);
    phd_buf_varint(&body, step->has_own_changes);
    phd_buf_varint(&body, step->has_children);
    phd_buf_varint(&body, cap);
    return body;
}

typedef struct {
    bool done[PHD_MAX_WORKERS];
    uint32_t left;
    uint64_t changed;
} progress;

static phd_status hear_module(void *context, uint32_t worker, phd_wire *reply) {
    progress *p = context;
    if (p->done[worker] || !phd_wire_bool(reply)) return PHD_OK;
    p->done[worker] = true;
    p->left--;
    p->changed += phd_wire_varint(reply);
    return PHD_OK;
}

/* The workers get equal shares of the cap. Those that need more try again with what the others left; if none
 * of them gets by, they need more than the whole cap. */
phd_status phd_follow_module(phd_write *write, const phd_session *session, const phd_follow_step *step,
                             uint64_t *changed, bool *fits) {
    if (!step->recipe.parent.predicate) {
        phd_buf body = start_step(TASK_ROUTE, session, step, 0);
        PHD_TRY(send_request(write, &body, NULL, NULL));
    }
    progress p = {.left = write->master->workers};
    for (uint32_t tried = 0; p.left && p.left != tried;) {
        tried = p.left;
        phd_buf body =
            start_step(TASK_MODULE, session, step, (step->cap - PHD_MIN(p.changed, step->cap)) / p.left);
        for (uint32_t w = 0; w < write->master->workers; w++) phd_buf_varint(&body, !p.done[w]);
        PHD_TRY(send_request(write, &body, hear_module, &p));
    }
    *changed = p.changed;
    *fits = p.left == 0;
    return PHD_OK;
}
