#include "dist/service.h"

#include "dist/adapt/adapter.h"
#include "dist/check.h"
#include "dist/copy/transfer.h"
#include "dist/holders.h"
#include "dist/load/load.h"
#include "dist/query/fragments.h"
#include "dist/query/sampling.h"
#include "dist/source/graphs.h"
#include "dist/source/probe.h"
#include "dist/source/terms.h"
#include "dist/stage.h"
#include "dist/statistics.h"
#include "dist/update/update.h"

typedef struct {
    phd_worker_handler *of_worker;
    phd_session_handler *of_session;
    phd_write_handler *of_write;
} handler;

static const handler handlers[PHD_MSG_KINDS] = {
    [PHD_MSG_OPEN] = {.of_worker = phd_on_open},
    [PHD_MSG_CLOSE] = {.of_worker = phd_on_close},
    [PHD_MSG_ANNEX_OPEN] = {.of_worker = phd_on_annex_open},
    [PHD_MSG_ANNEX_SEAL] = {.of_worker = phd_on_annex_seal},
    [PHD_MSG_ANNEX_CLOSE] = {.of_worker = phd_on_annex_close},

    [PHD_MSG_SESSION_BEGIN] = {.of_worker = phd_on_session_begin},
    [PHD_MSG_SESSION_END] = {.of_worker = phd_on_session_end},
    [PHD_MSG_DISK_BYTES] = {.of_session = phd_on_disk_bytes},
    [PHD_MSG_INTERN] = {.of_session = phd_on_intern},
    [PHD_MSG_RESOLVE] = {.of_session = phd_on_resolve},
    [PHD_MSG_PROBE] = {.of_session = phd_on_probe},
    [PHD_MSG_PROBE_MORE] = {.of_session = phd_on_probe_more},
    [PHD_MSG_GRAPHS] = {.of_session = phd_on_graphs},
    [PHD_MSG_HOLDS] = {.of_session = phd_on_holds},
    [PHD_MSG_ESTIMATE] = {.of_session = phd_on_estimate},
    [PHD_MSG_SAMPLE] = {.of_session = phd_on_sample},
    [PHD_MSG_PREDICATES] = {.of_session = phd_on_predicates},
    [PHD_MSG_PLAN] = {.of_session = phd_on_plan},
    [PHD_MSG_FETCH] = {.of_session = phd_on_fetch},
    [PHD_MSG_OFFER] = {.of_session = phd_on_offer},
    [PHD_MSG_COLLECT] = {.of_session = phd_on_collect},
    [PHD_MSG_COPY_BEGIN] = {.of_session = phd_on_copy_begin},
    [PHD_MSG_COPY_STEP] = {.of_session = phd_on_copy_step},
    [PHD_MSG_COPY_IDS] = {.of_session = phd_on_copy_ids},
    [PHD_MSG_CHECK] = {.of_session = phd_on_check},
    [PHD_MSG_CHECK_REPLICAS] = {.of_session = phd_on_check_replicas},

    [PHD_MSG_WRITE_BEGIN] = {.of_worker = phd_on_write_begin},
    [PHD_MSG_WRITE_END] = {.of_worker = phd_on_write_end},
    [PHD_MSG_WRITE_COMMITTED] = {.of_worker = phd_on_write_committed},
    [PHD_MSG_WRITE_PREPARE] = {.of_write = phd_on_write_prepare},
    [PHD_MSG_WRITE_CANCEL] = {.of_write = phd_on_write_cancel},
    [PHD_MSG_STAGE] = {.of_write = phd_on_stage},
    [PHD_MSG_STAGE_GRAPHS] = {.of_write = phd_on_stage_graphs},
    [PHD_MSG_APPLY] = {.of_write = phd_on_apply},
    [PHD_MSG_APPLY_PROGRESS] = {.of_write = phd_on_apply_progress},
    [PHD_MSG_DROP_MODULES] = {.of_write = phd_on_drop_modules},
    [PHD_MSG_COPY_TERMS] = {.of_write = phd_on_copy_terms},
    [PHD_MSG_LOAD_FIND] = {.of_write = phd_on_load_find},
    [PHD_MSG_LOAD_BEGIN] = {.of_write = phd_on_load_begin},
    [PHD_MSG_LOAD_CHUNK] = {.of_write = phd_on_load_chunk},
    [PHD_MSG_LOAD_TERMS] = {.of_write = phd_on_load_terms},
    [PHD_MSG_LOAD_CLAIMS] = {.of_write = phd_on_load_claims},
    [PHD_MSG_LOAD_ARBITRATE] = {.of_write = phd_on_load_arbitrate},
    [PHD_MSG_LOAD_END] = {.of_write = phd_on_load_end},
    [PHD_MSG_REPLICATE] = {.of_write = phd_on_replicate},
    [PHD_MSG_FOLLOW] = {.of_write = phd_on_follow},
};

static phd_status serve_session(phd_worker *worker, phd_session_handler *serve, phd_wire *request,
                                phd_buf *reply) {
    phd_session *session;
    PHD_TRY(phd_session_hold(worker, phd_wire_u64(request), &session));
    const phd_status status = serve(session, request, reply);
    const phd_status held = phd_snapshot_verify_held(session->source.snapshot);
    phd_session_release(session);
    return held == PHD_OK ? status : held;
}

static phd_status serve_write(phd_worker *worker, phd_write_handler *serve, phd_wire *request,
                              phd_buf *reply) {
    phd_worker_write *write;
    PHD_TRY(phd_worker_hold_write(worker, phd_wire_u64(request), &write));
    const phd_status status = serve(worker, write, request, reply);
    phd_worker_release_write(worker, write);
    return status;
}

static phd_status dispatch(phd_worker *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    if (phd_overlay_address_of(type).channel) return phd_annex_serve(worker, type, request, reply);
    if (type >= PHD_MSG_KINDS) return phd_fail(PHD_ERR_PEER, "a rank sent a message of an unknown kind");
    const handler *chosen = &handlers[type];
    if (chosen->of_session) return serve_session(worker, chosen->of_session, request, reply);
    if (chosen->of_write) return serve_write(worker, chosen->of_write, request, reply);
    const bool needs_store = type == PHD_MSG_SESSION_BEGIN || type == PHD_MSG_WRITE_BEGIN;
    if (needs_store && !worker->env)
        return phd_fail(PHD_ERR_PEER, "worker %u has no store open", worker->number);
    return chosen->of_worker(worker, request, reply);
}

phd_status phd_serve(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    PHD_TRY(dispatch(worker, type, request, reply));
    return phd_buf_status(reply);
}
