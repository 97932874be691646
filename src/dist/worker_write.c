/* A worker's side of dist/commit.c. */
#include "base/memory.h"
#include "base/system.h"
#include "dist/epoch.h"
#include "dist/session.h"
#include "storage/copy/successor.h"
#include "storage/lock.h"
#include "storage/mark.h"

/* In hundredths of the worker's heap. The rest is for the hot cache, messages and queries. */
enum { WRITER_SHARE = 50, DRIVER_SHARE = 20 };

phd_status phd_worker_hold_write(phd_worker *worker, uint64_t id, phd_worker_write **write) {
    pthread_mutex_lock(&worker->mutex);
    *write = worker->write && worker->write->id == id ? worker->write : NULL;
    if (*write) (*write)->users++;
    pthread_mutex_unlock(&worker->mutex);
    return *write ? PHD_OK : phd_fail(PHD_ERR_CANCELLED, "cancelled");
}

void phd_worker_release_write(phd_worker *worker, phd_worker_write *write) {
    pthread_mutex_lock(&worker->mutex);
    if (--write->users == 0) pthread_cond_broadcast(&worker->released);
    pthread_mutex_unlock(&worker->mutex);
}

void phd_worker_end_write(phd_worker *worker) {
    pthread_mutex_lock(&worker->mutex);
    phd_worker_write *write = worker->write;
    worker->write = NULL;
    pthread_mutex_unlock(&worker->mutex);
    if (!write) return;
    write->stop.cancelled = true;
    phd_session_end_of_write(worker, write);
    pthread_mutex_lock(&worker->mutex);
    while (write->users) pthread_cond_wait(&worker->released, &worker->mutex);
    pthread_mutex_unlock(&worker->mutex);
    if (write->release_job) write->release_job(write->job);
    phd_writer_close(write->writer);
    phd_free(write);
}

/* Request: the write's id, the committed manifest, the number of its epoch, and whether to wait for the lock.
 * Reply: 0 if it has begun, or else the lock's holder and this host. */
phd_status phd_on_write_begin(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    const uint64_t id = phd_wire_u64(request);
    const uint64_t base = phd_wire_u64(request);
    const uint64_t epoch = phd_wire_varint(request);
    const bool insists = phd_wire_bool(request);
    PHD_TRY(phd_wire_end(request));
    phd_worker_end_write(worker); /* the master holds the lock, so this is one whose end got lost */
    const uint32_t holder = insists ? 0 : phd_lock_holder(worker->folder);
    phd_buf_varint(reply, holder);
    if (holder) {
        phd_buf_string(reply, phd_host_name().text);
        return PHD_OK;
    }
    PHD_TRY(phd_worker_catch_up(worker, base));
    PHD_TRY(phd_env_verify_in_place(worker->env));
    uint64_t marked;
    PHD_TRY(phd_mark_get(worker->env, &marked));
    PHD_TRY(phd_epoch_verify(epoch, marked, phd_env_folder(worker->env)));

    phd_worker_write *write = phd_zalloc(1, sizeof *write);
    if (!write) return phd_fail_memory();
    write->id = id;
    write->epoch = epoch;
    write->budget = worker->memory / 100 * DRIVER_SHARE;
    const phd_status status = phd_writer_begin(worker->env, base, worker->memory / 100 * WRITER_SHARE,
                                               &write->stop, &write->writer);
    if (status != PHD_OK) {
        phd_free(write);
        return status;
    }
    pthread_mutex_lock(&worker->mutex);
    worker->write = write;
    pthread_mutex_unlock(&worker->mutex);
    return PHD_OK;
}

/* Request: the write's id. */
static phd_status end_on_request(phd_worker *worker, phd_wire *request, bool committed) {
    const uint64_t id = phd_wire_u64(request);
    PHD_TRY(phd_wire_end(request));
    phd_worker_write *write;
    if (phd_worker_hold_write(worker, id, &write) != PHD_OK) return PHD_OK;
    if (committed && phd_writer_has_changes(write->writer)) phd_mark_put(worker->env, write->epoch + 1, id);
    phd_worker_release_write(worker, write);
    phd_worker_end_write(worker);
    return PHD_OK;
}

phd_status phd_on_write_end(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    (void)reply;
    return end_on_request(worker, request, false);
}

phd_status phd_on_write_committed(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    (void)reply;
    return end_on_request(worker, request, true);
}

phd_status phd_on_write_cancel(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                               phd_buf *reply) {
    (void)worker, (void)reply;
    write->stop.cancelled = true;
    return phd_wire_end(request);
}

/* Reply: whether there is a new manifest. A worker that changed nothing keeps its old one, and need not sync.
 */
phd_status phd_on_write_prepare(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                                phd_buf *reply) {
    PHD_TRY(phd_wire_end(request));
    PHD_TRY(phd_stop_check(&write->stop));
    PHD_TRY(phd_env_verify_in_place(worker->env));
    phd_successor_discard(worker->folder); /* what a killed compaction left */
    const bool changed = phd_writer_has_changes(write->writer);
    phd_buf_varint(reply, changed);
    return changed ? phd_writer_prepare(write->writer, write->id) : PHD_OK;
}

/* Request: the module, and the change. Reply: how many triples it changed. */
phd_status phd_on_apply(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    (void)worker;
    const uint32_t module = phd_wire_below(request, UINT32_MAX);
    const phd_change change = (phd_change)phd_wire_below(request, PHD_CHANGE_REMOVE + 1);
    PHD_TRY(phd_wire_end(request));
    uint64_t changed;
    PHD_TRY(phd_writer_apply(write->writer, module, change, &changed));
    phd_buf_varint(reply, changed);
    return PHD_OK;
}

/* The request is empty. Reply: phd_writer_progress. */
phd_status phd_on_apply_progress(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                                 phd_buf *reply) {
    (void)worker;
    phd_buf_varint(reply, phd_writer_progress(write->writer));
    return phd_wire_end(request);
}

/* Request: a count, and that many modules. */
phd_status phd_on_drop_modules(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                               phd_buf *reply) {
    (void)worker, (void)reply;
    for (uint32_t left = phd_wire_count(request, 1); left > 0; left--) {
        const uint32_t module = phd_wire_below(request, UINT32_MAX);
        if (module == PHD_MAIN_MODULE) phd_wire_reject(request);
        if (request->failed) break;
        PHD_TRY(phd_writer_drop_module(write->writer, module));
    }
    return phd_wire_end(request);
}
