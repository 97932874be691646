#include "dist/commit.h"

#include "base/memory.h"
#include "base/system.h"
#include "storage/copy/successor.h"

static phd_status lock_and_read(phd_write *write, const phd_lock_options *options) {
    phd_master *master = write->master;
    if (master->read_only)
        return phd_fail(PHD_ERR_REFUSED, "cannot change %s: it is read-only", master->path);
    int lock;
    PHD_TRY(phd_lock_take(phd_env_folder(master->env), options, &lock));
    write->lock = lock;
    PHD_TRY(phd_env_verify_in_place(master->env));
    PHD_TRY(phd_env_settle(master->env));
    return phd_epoch_read_verified(master->env, 0, &write->epoch);
}

phd_status phd_write_begin(phd_master *master, const phd_lock_options *options, phd_write **write) {
    phd_write *begun = phd_alloc(1, sizeof *begun);
    *write = NULL;
    if (!begun) return phd_fail_memory();
    *begun = (phd_write){
        .master = master, .id = phd_random_id(), .stop = options->stop, .waiting = *options, .lock = -1};
    const phd_status status = lock_and_read(begun, options);
    if (status == PHD_OK)
        *write = begun;
    else
        phd_write_close(begun);
    return status;
}

typedef struct {
    const phd_write *write;
    bool insists;
    uint32_t blocked;
    bool has_begun[PHD_MAX_WORKERS];
} enlistment;

static bool ask_to_begin(void *context, uint32_t worker, phd_buf *request) {
    const enlistment *self = context;
    phd_buf_u64(request, self->write->id);
    phd_buf_u64(request, self->write->epoch.manifests[worker]);
    phd_buf_varint(request, self->write->epoch.number);
    phd_buf_varint(request, self->insists);
    return !self->has_begun[worker];
}

/* Since the store's lock is ours, whoever holds a worker's has outlived its master. */
static phd_status hear_begun(void *context, uint32_t worker, phd_wire *reply) {
    enlistment *self = context;
    const uint32_t holder = phd_wire_below(reply, UINT32_MAX);
    self->has_begun[worker] = holder == 0;
    if (holder == 0) return PHD_OK;
    const char *host = phd_wire_string(reply);
    self->blocked++;
    phd_notify(self->write->waiting.listener,
               "waiting for process %u on %s, which is left from an earlier job and holds \"%s/worker-%u\"; "
               "it is safe to kill",
               holder, host, self->write->master->path, worker);
    return PHD_OK;
}

static phd_status ask_all_to_begin(enlistment *self) {
    const phd_stop *before = phd_stop_bind_thread(self->write->stop); /* a worker may wait for its lock */
    const phd_status status = phd_round_run(&(phd_round){.network = self->write->master->network,
                                                         .type = PHD_MSG_WRITE_BEGIN,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .ask = ask_to_begin,
                                                         .hear = hear_begun,
                                                         .context = self});
    phd_stop_bind_thread(before);
    /* Under the lock, no writer can have replaced a manifest that is missing. */
    return status == PHD_ERR_BUSY ? phd_fail(PHD_ERR_DAMAGED, "%s", phd_error_message()) : status;
}

phd_status phd_write_enlist(phd_write *write) {
    if (write->enlisted) return PHD_OK;
    write->enlisted = true;
    enlistment self = {.write = write};
    PHD_TRY(ask_all_to_begin(&self));
    if (!self.blocked) return PHD_OK;
    if (!write->waiting.wait)
        return phd_fail(PHD_ERR_BUSY, "another process is writing to \"%s\"", write->master->path);
    self.insists = true;
    return ask_all_to_begin(&self);
}

void phd_write_dismiss(phd_write *write) {
    if (write->enlisted) phd_tell_all(write->master->network, PHD_MSG_WRITE_END, write->id);
    write->enlisted = false;
}

void phd_write_cancel(phd_write *write) {
    phd_tell_all(write->master->network, PHD_MSG_WRITE_CANCEL, write->id);
}

typedef struct {
    phd_write *write;
    phd_status (*hear)(void *context, uint32_t worker, phd_wire *reply);
    void *context;
} write_round;

static void cancel_round(void *context) {
    phd_write_cancel(((write_round *)context)->write);
}

static phd_status hear_round(void *context, uint32_t worker, phd_wire *reply) {
    const write_round *round = context;
    return round->hear(round->context, worker, reply);
}

static phd_status hear_progress(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    *(uint64_t *)context += phd_wire_below(reply, PHD_PROGRESS_WHOLE + 1);
    return PHD_OK;
}

/* It is only for show, so a failure to ask does not end the write. */
static void report_progress(void *context) {
    const phd_write *write = ((write_round *)context)->write;
    uint64_t done = 0, id = write->id;
    const phd_buf request = {.data = (char *)&id, .size = sizeof id};
    const phd_round round = {.network = write->master->network,
                             .type = PHD_MSG_APPLY_PROGRESS,
                             .mode = PHD_CALL_DIRECT,
                             .request = &request,
                             .hear = hear_progress,
                             .context = &done};
    if (phd_round_run(&round) == PHD_OK)
        write->listener->progress(write->listener->context, "indexing", done,
                                  (uint64_t)PHD_PROGRESS_WHOLE * write->master->workers, write->triples);
}

phd_status phd_write_round(phd_write *write, phd_message type, const phd_buf *body,
                           phd_status (*hear)(void *context, uint32_t worker, phd_wire *reply),
                           void *context) {
    PHD_TRY(phd_stop_check(write->stop));
    if (body) PHD_TRY(phd_buf_status(body));
    const bool is_watched =
        (type == PHD_MSG_APPLY || type == PHD_MSG_FOLLOW) && write->listener && write->listener->progress;
    phd_buf request = {0};
    phd_buf_u64(&request, write->id);
    if (body) phd_buf_put(&request, body->data, body->size);
    const phd_stop *before = phd_stop_bind_thread(write->stop); /* a direct call cannot be cancelled */
    const phd_status status =
        phd_round_run(&(phd_round){.network = write->master->network,
                                   .type = type,
                                   .mode = write->is_brief ? PHD_CALL_DIRECT : PHD_CALL_THREADED,
                                   .request = &request,
                                   .hear = hear ? hear_round : NULL,
                                   .cancel = cancel_round,
                                   .tick = is_watched ? report_progress : NULL,
                                   .stop = write->stop,
                                   .context = &(write_round){write, hear, context}});
    phd_stop_bind_thread(before);
    phd_buf_free(&request);
    return status;
}

static phd_status hear_changed(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    *(uint64_t *)context += phd_wire_varint(reply);
    return PHD_OK;
}

phd_status phd_write_apply(phd_write *write, uint32_t module, phd_change change, uint64_t *changed) {
    phd_buf body = {0};
    phd_buf_varint(&body, module);
    phd_buf_varint(&body, change);
    *changed = 0;
    const phd_status status = phd_write_round(write, PHD_MSG_APPLY, &body, hear_changed, changed);
    phd_buf_free(&body);
    return status;
}

phd_status phd_write_drop_modules(phd_write *write, const uint32_t *modules, size_t count) {
    if (count == 0) return PHD_OK;
    PHD_TRY(phd_write_enlist(write));
    phd_buf body = {0};
    phd_buf_varint(&body, count);
    for (size_t i = 0; i < count; i++) phd_buf_varint(&body, modules[i]);
    const phd_status status = phd_write_round(write, PHD_MSG_DROP_MODULES, &body, NULL, NULL);
    phd_buf_free(&body);
    return status;
}

static phd_status hear_prepared(void *context, uint32_t worker, phd_wire *reply) {
    phd_write *write = context;
    if (phd_wire_bool(reply)) write->epoch.manifests[worker] = write->id;
    return PHD_OK;
}

/* A disk that fails in the last step of a commit leaves the folder unreadable to this process. */
static phd_status admit_doubt(phd_env *env) {
    phd_error failure;
    phd_error_save(&failure);
    const bool in_doubt = phd_env_settle(env) == PHD_ERR_IO;
    const phd_status status = phd_error_restore(&failure);
    if (in_doubt)
        phd_error_set_hint("The write took effect wholly or not at all. Check the disk, and open the store "
                           "again to see which.");
    return status;
}

phd_status phd_write_commit(phd_write *write) {
    if (write->enlisted) PHD_TRY(phd_write_round(write, PHD_MSG_WRITE_PREPARE, NULL, hear_prepared, write));
    PHD_TRY(phd_env_verify_in_place(write->master->env));
    phd_successor_discard(phd_env_folder(write->master->env)); /* what a compaction left */
    write->epoch.number++;
    write->committed = phd_epoch_write(write->master->env, &write->epoch) == PHD_OK;
    return write->committed ? PHD_OK : admit_doubt(write->master->env);
}

void phd_write_close(phd_write *write) {
    if (!write) return;
    const phd_message ending = write->committed ? PHD_MSG_WRITE_COMMITTED : PHD_MSG_WRITE_END;
    if (write->enlisted) phd_tell_all(write->master->network, ending, write->id);
    phd_lock_release(write->lock);
    phd_epoch_free(&write->epoch);
    phd_free(write);
}
