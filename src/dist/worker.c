#include "dist/worker.h"

#include <limits.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/calls.h"
#include "dist/session.h"
#include "storage/mark.h"

enum { CACHE_SHARE = 8, DEFAULT_HOST_SHARE = 4 };

phd_status phd_worker_new(phd_network *network, uint32_t number, phd_handler handler, phd_worker **worker) {
    phd_worker *made = phd_zalloc(1, sizeof *made);
    *worker = made;
    if (!made) return phd_fail_memory();
    made->network = network;
    made->number = number;
    made->workers = phd_network_ranks(network) - 1;
    pthread_mutex_init(&made->mutex, NULL);
    pthread_cond_init(&made->released, NULL);
    phd_network_attach(network, phd_rank_of_worker(number), handler, made);
    return PHD_OK;
}

static void close_store(phd_worker *worker, bool destroy) {
    phd_worker_end_write(worker);
    phd_session_end_all(worker);
    if (destroy && worker->env)
        phd_env_destroy(worker->env);
    else
        phd_env_close(worker->env);
    worker->env = NULL;
}

void phd_worker_free(phd_worker *worker) {
    if (!worker) return;
    close_store(worker, false);
    pthread_mutex_destroy(&worker->mutex);
    pthread_cond_destroy(&worker->released);
    phd_free(worker->folder);
    phd_free(worker);
}

void phd_limit_memory(const phd_network *network, size_t bytes) {
    if (bytes == 0) bytes = phd_memory_of_host() / DEFAULT_HOST_SHARE / phd_network_host_processes(network);
    phd_memory_set_limit(bytes);
}

static phd_status choose_folder(phd_worker *worker, const char *path, bool create) {
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/worker-%u", path, worker->number);
    phd_free(worker->folder);
    worker->folder = phd_strdup(folder);
    if (!worker->folder) return phd_fail_memory();
    return create ? phd_make_folders(path, NULL) : PHD_OK;
}

static void remove_if_of_store(const char *folder, uint64_t store_id, const phd_env_options *options) {
    phd_env *env;
    if (!store_id || phd_env_open(folder, NULL, options, &env) != PHD_OK) return;
    if (phd_env_identity(env)->store_id == store_id)
        phd_env_destroy(env);
    else
        phd_env_close(env);
}

/* Where ranks lie on several hosts, a folder's path does not tell whose disk it is on. */
static phd_status name_host(const phd_worker *worker, phd_status status) {
    phd_network *job = phd_network_base(worker->network);
    if (phd_network_is_mpi(job) && phd_network_host_processes(job) < phd_network_ranks(job) &&
        !phd_error_hint()[0])
        phd_error_set_hint("Worker %u ran on the host %s. The host file must keep the order that it had when "
                           "the store was made.",
                           worker->number, phd_host_name().text);
    return status;
}

/* Request: the store's path, whether to create, its id, its placement, the heap limit, and the id of a
 * discarded store that may be in the way. Reply: the folder's mark. */
phd_status phd_on_open(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    const char *path = phd_wire_string(request);
    const bool create = phd_wire_bool(request);
    phd_identity identity = {.worker = worker->number, .workers = worker->workers};
    identity.store_id = phd_wire_u64(request);
    identity.placement = (phd_placement)phd_wire_below(request, PHD_PLACEMENTS);
    const size_t memory = phd_wire_varint(request);
    const uint64_t discarded = phd_wire_u64(request);
    PHD_TRY(phd_wire_end(request));
    if (worker->env) return phd_fail(PHD_ERR_USAGE, "an MPI job can hold only one store open at a time");

    if (phd_network_is_mpi(worker->network)) phd_limit_memory(worker->network, memory);
    const uint32_t neighbours = phd_network_workers_a_process(worker->network);
    worker->placement = identity.placement;
    worker->memory = phd_memory_limit() / neighbours;
    const uint32_t on_host =
        PHD_MIN(neighbours * phd_network_host_processes(worker->network), worker->workers);
    const phd_env_options options = {neighbours + 1, worker->memory / CACHE_SHARE, on_host};
    worker->env_options = options;
    if (!worker->has_own_folder) PHD_TRY(choose_folder(worker, path, create));
    const char *folder = worker->folder;
    phd_env *env;
    if (create) remove_if_of_store(folder, discarded, &options);
    const phd_status status = (create ? phd_env_create : phd_env_open)(folder, &identity, &options, &env);
    if (status != PHD_OK) return name_host(worker, status);
    worker->env = env;
    uint64_t marked;
    PHD_TRY(phd_mark_get(env, &marked));
    phd_buf_varint(reply, marked);
    return PHD_OK;
}

/* Request: 8 bytes, not 0 to remove the folder too. */
phd_status phd_on_close(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    (void)reply;
    const bool destroy = phd_wire_u64(request) != 0;
    PHD_TRY(phd_wire_end(request));
    close_store(worker, destroy);
    return PHD_OK;
}
