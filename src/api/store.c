#include "api/store.h"

#include "api/cluster.h"
#include "api/endpoint/endpoint.h"
#include "base/memory.h"
#include "dist/check.h"
#include "dist/service.h"

const char *phd_version(void) {
    return PHD_VERSION;
}

/* The job of a resize may have ranks for the copy's workers, beyond those of the store's. */
static phd_status set_ranks_aside(const char *path, phd_network **cluster, phd_annex *annex) {
    uint32_t workers;
    const phd_status status = phd_master_peek(path, &workers);
    if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
    if (phd_network_ranks(*cluster) <= workers + 1) return PHD_OK;
    PHD_TRY(phd_annex_open(*cluster, workers, PHD_ANNEX_EXISTING, NULL, 0, annex));
    *cluster = annex->network;
    return PHD_OK;
}

static phd_status open_master(const char *path, const phd_options *options, phd_network *cluster,
                              phd_store *store) {
    if (cluster && options->resizing) PHD_TRY(set_ranks_aside(path, &cluster, &store->annex));
    phd_callbacks callbacks = options->callbacks;
    const phd_listener listener = phd_callbacks_listener(&callbacks);
    const phd_master_options wanted = {
        .cluster = cluster,
        .create = options->create,
        .read_only = options->read_only,
        .workers = options->resizing ? 0 : options->workers,
        .has_placement = options->placement != 0,
        .placement = options->placement ? (phd_placement)(options->placement - 1) : PHD_PLACE_SUBJECT,
        .memory = options->memory,
        .listener = &listener,
    };
    PHD_TRY(phd_master_open(path, &wanted, phd_serve, &store->master));
    const phd_status status = phd_adapter_new(store->master, &store->adapter);
    if (status != PHD_OK) phd_master_close(store->master, true);
    return status;
}

static phd_status open_endpoint(const char *url, const phd_options *options, phd_store **store) {
    phd_endpoint *endpoint;
    const phd_status status = phd_endpoint_open(url, options, &endpoint);
    if (status == PHD_OK) *store = phd_zalloc(1, sizeof **store);
    if (!*store) {
        phd_endpoint_close(endpoint);
        return status == PHD_OK ? phd_fail_memory() : status;
    }
    (*store)->endpoint = endpoint;
    (*store)->holders = 1;
    return PHD_OK;
}

phd_status phd_store_open(const char *path, const phd_options *options, phd_store **store) {
    *store = NULL;
    if (!path || !path[0]) return phd_fail(PHD_ERR_USAGE, "the store's path is empty");
    options = phd_options_or_defaults(options);
    if (options->create && options->read_only)
        return phd_fail(PHD_ERR_USAGE, "a read-only store cannot be created");
    if (phd_url_is_http(path, strlen(path))) return open_endpoint(path, options, store);
    phd_network *cluster;
    PHD_TRY(phd_cluster_borrow(&cluster));
    phd_store *self = phd_zalloc(1, sizeof *self);
    const phd_status status =
        self ? open_master(path, options, cluster, self) : (phd_status)phd_fail_memory();
    if (status != PHD_OK) {
        if (self) phd_annex_close(&self->annex, false);
        phd_free(self);
        phd_cluster_give_back();
        return status;
    }
    self->holders = 1;
    *store = self;
    return PHD_OK;
}

void phd_store_close(phd_store *store) {
    if (!store || --store->holders > 0) return;
    phd_error error;
    phd_error_save(&error);
    if (store->endpoint) {
        phd_endpoint_close(store->endpoint);
    } else {
        phd_adapter_free(store->adapter);
        phd_master_close(store->master, store->load_failed);
        phd_annex_close(&store->annex, false);
        phd_cluster_give_back();
    }
    phd_free(store);
    phd_error_restore(&error);
}

phd_status phd_store_require_folder(const phd_store *store) {
    return store->endpoint ? phd_fail(PHD_ERR_UNSUPPORTED, "this needs the store's folder, not a URL")
                           : PHD_OK;
}

phd_status phd_task_begin(phd_store *store, const phd_options *options, phd_task **task) {
    *task = NULL;
    if (store) PHD_TRY(phd_store_require_folder(store));
    return phd_task_begin_anywhere(store, options, task);
}

phd_status phd_task_begin_anywhere(phd_store *store, const phd_options *options, phd_task **task) {
    *task = NULL;
    if (!store) return phd_fail_missing("store");
    options = phd_options_or_defaults(options);
    PHD_TRY(phd_stop_check(&(phd_stop){.token = options->token}));
    phd_task *self = *task = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    store->holders++;
    self->store = store;
    self->stop.token = options->token;
    self->callbacks = options->callbacks;
    self->listener = phd_callbacks_listener(&self->callbacks);
    return PHD_OK;
}

void phd_task_end(phd_task *task) {
    if (!task) return;
    phd_store_close(task->store);
    phd_free(task);
}

phd_status phd_store_read(phd_store *store, const phd_options *options,
                          phd_status (*work)(phd_store *store, phd_session *session, void *context),
                          void *context) {
    phd_task *task;
    PHD_TRY(phd_task_begin(store, options, &task));
    phd_session *session = NULL;
    phd_status status = phd_session_begin(store->master, &task->stop, &session);
    if (status == PHD_OK) status = work(store, session, context);
    phd_session_close(session);
    phd_task_end(task);
    return status;
}

static phd_lock_options waiting_for_lock(const phd_task *task) {
    return (phd_lock_options){.wait = true, .stop = &task->stop, .listener = &task->listener};
}

phd_status phd_task_write(phd_task *task, phd_write_work *work, void *context) {
    phd_store *store = task->store;
    const phd_lock_options lock = waiting_for_lock(task);
    phd_write *write = NULL;
    phd_status status = phd_write_begin(store->master, &lock, &write);
    if (status == PHD_OK) status = work(store, task, write, context);
    if (status == PHD_OK) status = phd_adapter_settle(store->adapter, write);
    if (status == PHD_OK) status = phd_stop_check(&task->stop);
    if (status == PHD_OK) status = phd_write_commit(write);
    phd_write_close(write);
    return status;
}

phd_status phd_store_write(phd_store *store, const phd_options *options, phd_write_work *work,
                           void *context) {
    phd_task *task;
    PHD_TRY(phd_task_begin(store, options, &task));
    const phd_status status = phd_task_write(task, work, context);
    phd_task_end(task);
    return status;
}

phd_status phd_store_adapt(phd_store *store, const phd_options *options, bool *redistributed) {
    bool changed = false;
    phd_task *task;
    phd_status status = phd_task_begin_anywhere(store, options, &task);
    if (status == PHD_OK && !store->endpoint)
        status = phd_adapter_run(store->adapter, &task->stop, &task->listener, &changed);
    phd_task_end(task);
    if (redistributed) *redistributed = changed;
    return status;
}

phd_status phd_store_evict(phd_store *store, const phd_options *options) {
    phd_task *task;
    PHD_TRY(phd_task_begin(store, options, &task));
    const phd_lock_options lock = waiting_for_lock(task);
    const phd_status status = phd_adapter_evict(store->adapter, &lock);
    phd_task_end(task);
    return status;
}

static phd_status check_all(phd_store *store, phd_session *session, void *context) {
    (void)context;
    PHD_TRY(phd_session_check(session));
    return phd_adapter_check(store->adapter, session);
}

phd_status phd_store_check(phd_store *store, const phd_options *options) {
    return phd_store_read(store, options, check_all, NULL);
}
