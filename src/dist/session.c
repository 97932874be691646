#include "dist/session.h"

#include "base/memory.h"
#include "base/system.h"
#include "dist/calls.h"
#include "dist/source/graphs.h"
#include "dist/source/probe.h"
#include "dist/source/terms.h"

static phd_session *new_session(phd_network *network, uint32_t worker, phd_placement placement) {
    phd_session *session = phd_zalloc(1, sizeof *session);
    if (!session) return NULL;
    session->network = network;
    session->source = (phd_source){.terms = {phd_session_resolve, phd_session_intern, session},
                                   .open_probe = phd_session_open_probe,
                                   .list_graphs = phd_session_list_graphs,
                                   .worker = worker,
                                   .workers = phd_network_ranks(network) - 1,
                                   .placement = placement};
    return session;
}

/* The master's side. */

typedef struct {
    phd_session *session;
    const phd_write *write;       /* NULL to read the session's epoch */
    const phd_first_terms *terms; /* may be NULL */
} pinning;

static bool ask_to_pin(void *context, uint32_t worker, phd_buf *request) {
    const pinning *pin = context;
    phd_buf_u64(request, pin->session->id);
    phd_buf_u64(request, (pin->write ? &pin->write->epoch : &pin->session->epoch)->manifests[worker]);
    phd_buf_u64(request, pin->write ? pin->write->id : 0);
    if (pin->terms) pin->terms->ask(pin->terms->context, worker, request);
    return true;
}

static phd_status hear_pinned(void *context, uint32_t worker, phd_wire *reply) {
    const pinning *pin = context;
    phd_session *session = pin->session;
    phd_totals *own = &session->facts[worker].totals;
    phd_wire_get(reply, own, sizeof *own);
    session->totals.triples += own->triples;
    session->totals.named_triples += own->named_triples;
    session->totals.replica_triples += own->replica_triples;
    session->totals.terms += own->terms;
    session->totals.subjects += own->subjects;
    session->totals.objects += own->objects;
    session->totals.predicates += own->predicates;
    if (pin->terms) pin->terms->hear(pin->terms->context, worker, reply);
    return PHD_OK;
}

static phd_status pin(phd_session *session, const phd_write *write, const phd_first_terms *terms) {
    session->id = phd_random_id();
    session->totals = (phd_totals){0};
    return phd_round_run(&(phd_round){.network = session->network,
                                      .type = PHD_MSG_SESSION_BEGIN,
                                      .mode = PHD_CALL_DIRECT,
                                      .ask = ask_to_pin,
                                      .hear = hear_pinned,
                                      .context = &(pinning){session, write, terms}});
}

static phd_status pin_pending(phd_session *session, const phd_write *write) {
    session->epoch = (phd_epoch){.number = write->epoch.number, .settings = write->epoch.settings};
    return pin(session, write, NULL);
}

/* A manifest is missing either because two writes have committed since the epoch was read, or because the
 * worker's folder does not belong with the master's. The epoch tells which. */
phd_status phd_session_pin(phd_session *session, const phd_first_terms *terms) {
    for (;;) {
        const phd_status status = pin(session, NULL, terms);
        if (status != PHD_ERR_BUSY) return status;
        phd_error missing;
        phd_error_save(&missing);
        phd_tell_all(session->network, PHD_MSG_SESSION_END, session->id);
        PHD_TRY(phd_stop_check(session->source.stop));
        const uint64_t tried = session->epoch.number;
        phd_epoch_free(&session->epoch);
        PHD_TRY(phd_epoch_read(session->master->env, &session->epoch));
        if (session->epoch.number == tried) return phd_fail(PHD_ERR_DAMAGED, "%s", missing.message);
    }
}

static phd_status begin(phd_master *master, const phd_write *write, const phd_stop *stop,
                        phd_session **session) {
    phd_session *begun = new_session(master->network, PHD_MASTER, master->placement);
    *session = NULL;
    if (!begun) return phd_fail_memory();
    begun->master = master;
    begun->source.stop = stop;
    begun->facts = phd_zalloc(master->workers, sizeof *begun->facts);
    const phd_status status = !begun->facts ? phd_fail_memory()
                              : write       ? pin_pending(begun, write)
                                            : phd_epoch_read(master->env, &begun->epoch);
    if (status == PHD_OK)
        *session = begun;
    else
        phd_session_close(begun);
    return status;
}

phd_status phd_session_begin_unpinned(phd_master *master, const phd_stop *stop, phd_session **session) {
    return begin(master, NULL, stop, session);
}

phd_status phd_session_begin(phd_master *master, const phd_stop *stop, phd_session **session) {
    PHD_TRY(begin(master, NULL, stop, session));
    const phd_status status = phd_session_pin(*session, NULL);
    if (status == PHD_OK) return PHD_OK;
    phd_session_close(*session);
    *session = NULL;
    return status;
}

phd_status phd_write_session(phd_write *write, phd_session **session) {
    return begin(write->master, write, write->stop, session);
}

static phd_status hear_disk_bytes(void *context, uint32_t worker, phd_wire *reply) {
    phd_session *session = context;
    session->facts[worker].disk_bytes = phd_wire_varint(reply);
    return PHD_OK;
}

phd_status phd_session_measure_disks(phd_session *session) {
    const phd_buf request = {.data = (char *)&session->id, .size = sizeof session->id};
    return phd_round_run(&(phd_round){.network = session->network,
                                      .type = PHD_MSG_DISK_BYTES,
                                      .mode = PHD_CALL_DIRECT,
                                      .request = &request,
                                      .hear = hear_disk_bytes,
                                      .context = session});
}

typedef struct {
    phd_session *session;
    phd_status (*hear)(void *context, uint32_t worker, phd_wire *report);
    void *context;
} ending;

static phd_status hear_ended(void *context, uint32_t worker, phd_wire *reply) {
    const ending *end = context;
    end->session->traffic.join_bytes += phd_wire_varint(reply);
    end->session->traffic.join_calls += phd_wire_varint(reply);
    end->session->traffic.term_bytes += phd_wire_varint(reply);
    end->session->traffic.row_bytes += phd_wire_varint(reply);
    if (end->hear && reply->left) return end->hear(end->context, worker, reply);
    phd_wire_take(reply, reply->left, 1);
    return PHD_OK;
}

phd_status phd_session_finish(phd_session *session,
                              phd_status (*hear)(void *context, uint32_t worker, phd_wire *report),
                              void *context) {
    if (session->finished) return PHD_OK;
    const phd_buf request = {.data = (char *)&session->id, .size = sizeof session->id};
    PHD_TRY(phd_round_run(&(phd_round){.network = session->network,
                                       .type = PHD_MSG_SESSION_END,
                                       .mode = PHD_CALL_DIRECT,
                                       .request = &request,
                                       .hear = hear_ended,
                                       .context = &(ending){session, hear, context}}));
    session->finished = true;
    return PHD_OK;
}

void phd_session_abandon(phd_session *session) {
    if (session->id && !session->finished) phd_tell_all(session->network, PHD_MSG_SESSION_END, session->id);
    session->finished = true;
}

void phd_session_close(phd_session *session) {
    if (!session) return;
    phd_session_abandon(session);
    phd_epoch_free(&session->epoch);
    phd_free(session->facts);
    phd_free(session);
}

/* A worker's side. The worker's list counts as one user of each session in it. */

static phd_status take_snapshot(phd_worker *worker, uint64_t manifest, uint64_t write, phd_session *session) {
    if (write) PHD_TRY(phd_worker_hold_write(worker, write, &session->write));
    const phd_status status =
        write && phd_writer_has_changes(session->write->writer)
            ? phd_writer_snapshot(session->write->writer, &session->source.snapshot)
            : phd_worker_pin(worker, manifest, &session->env, &session->source.snapshot);
    if (status != PHD_OK && write) phd_worker_release_write(worker, session->write);
    return status;
}

/* Request: the session's id, the committed manifest, and the write whose changes it reads, or 0; then
 * perhaps the rest of an INTERN. Reply: phd_totals, and the reply to that. */
phd_status phd_on_session_begin(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    const uint64_t id = phd_wire_u64(request);
    const uint64_t manifest = phd_wire_u64(request);
    const uint64_t write = phd_wire_u64(request);
    if (request->failed) return phd_wire_end(request);
    phd_session *session = new_session(worker->network, worker->number, worker->placement);
    if (!session) return phd_fail_memory();
    session->env = phd_worker_hold_env(worker);
    phd_status status = take_snapshot(worker, manifest, write, session);
    if (status != PHD_OK) {
        phd_env_close(session->env);
        phd_free(session);
        return status;
    }
    session->id = id;
    session->worker = worker;
    session->source.stop = &session->stop;
    session->users = 2; /* the list, and this call */
    pthread_mutex_init(&session->mutex, NULL);
    const phd_totals totals = phd_snapshot_totals(session->source.snapshot);
    phd_buf_put(reply, &totals, sizeof totals);

    pthread_mutex_lock(&worker->mutex);
    session->next = worker->sessions;
    worker->sessions = session;
    worker->live_sessions++;
    const phd_worker_write *ended = session->write != worker->write ? session->write : NULL;
    pthread_mutex_unlock(&worker->mutex);
    if (ended) phd_session_end_of_write(worker, ended);
    if (request->left) status = phd_on_intern(session, request, reply);
    phd_session_release(session);
    return status;
}

/* Reply: the size of the worker's files. */
phd_status phd_on_disk_bytes(phd_session *session, phd_wire *request, phd_buf *reply) {
    PHD_TRY(phd_wire_end(request));
    phd_buf_varint(reply, phd_env_disk_bytes(session->env));
    return PHD_OK;
}

static phd_session **find(phd_worker *worker, uint64_t id) {
    phd_session **link = &worker->sessions;
    while (*link && (*link)->id != id) link = &(*link)->next;
    return link;
}

phd_status phd_session_hold(phd_worker *worker, uint64_t id, phd_session **session) {
    pthread_mutex_lock(&worker->mutex);
    *session = *find(worker, id);
    if (*session) (*session)->users++;
    pthread_mutex_unlock(&worker->mutex);
    return *session ? PHD_OK : phd_fail(PHD_ERR_CANCELLED, "cancelled");
}

void phd_session_release(phd_session *session) {
    if (!session) return;
    phd_worker *worker = session->worker;
    pthread_mutex_lock(&worker->mutex);
    const bool last = --session->users == 0;
    pthread_mutex_unlock(&worker->mutex);
    if (!last) return;

    session->finished = true;
    if (session->release_plan) session->release_plan(session->plan);
    phd_parked_probes_free(session->parked);
    phd_session_terms_free(session->terms);
    phd_snapshot_release(session->source.snapshot);
    phd_env_close(session->env);
    if (session->write) phd_worker_release_write(worker, session->write);
    pthread_mutex_destroy(&session->mutex);
    phd_free(session);
    pthread_mutex_lock(&worker->mutex);
    if (--worker->live_sessions == 0) pthread_cond_broadcast(&worker->released);
    pthread_mutex_unlock(&worker->mutex);
}

/* Takes a session off the list, with the list's hold on it; any one if `id` is 0. */
static phd_session *unlist(phd_worker *worker, uint64_t id) {
    pthread_mutex_lock(&worker->mutex);
    phd_session **link = id ? find(worker, id) : &worker->sessions;
    phd_session *session = *link;
    if (session) {
        *link = session->next;
        session->stop.cancelled = true;
    }
    pthread_mutex_unlock(&worker->mutex);
    return session;
}

/* Request: the session's id. Reply: its traffic, and what its plan reports. */
phd_status phd_on_session_end(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    const uint64_t id = phd_wire_u64(request);
    if (id == 0) phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));
    phd_session *session = unlist(worker, id);
    if (!session) return PHD_OK;
    phd_buf_varint(reply, session->traffic.join_bytes);
    phd_buf_varint(reply, session->traffic.join_calls);
    phd_buf_varint(reply, session->traffic.term_bytes);
    phd_buf_varint(reply, session->traffic.row_bytes);
    pthread_mutex_lock(&session->mutex);
    if (session->report_plan) session->report_plan(session->plan, reply);
    pthread_mutex_unlock(&session->mutex);
    phd_session_release(session);
    return PHD_OK;
}

void phd_session_end_of_write(phd_worker *worker, const phd_worker_write *write) {
    for (;;) {
        pthread_mutex_lock(&worker->mutex);
        const phd_session *session = worker->sessions;
        while (session && session->write != write) session = session->next;
        const uint64_t id = session ? session->id : 0;
        pthread_mutex_unlock(&worker->mutex);
        if (!session) return;
        phd_session_release(unlist(worker, id));
    }
}

void phd_session_end_all(phd_worker *worker) {
    for (phd_session *session; (session = unlist(worker, 0));) phd_session_release(session);
    pthread_mutex_lock(&worker->mutex);
    while (worker->live_sessions) pthread_cond_wait(&worker->released, &worker->mutex);
    pthread_mutex_unlock(&worker->mutex);
}
