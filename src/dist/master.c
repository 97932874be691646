/* A store exists exactly when its master/ folder does: that folder is made last, under another name, and is
 * the first to go. */
#include "dist/master.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/calls.h"
#include "dist/worker.h"
#include "storage/lock.h"

enum { LONGEST_PATH = PATH_MAX - 64 };

typedef struct {
    char text[PATH_MAX];
} path_buffer;

static const char *inside(path_buffer *buffer, const char *path, const char *name) {
    snprintf(buffer->text, sizeof buffer->text, "%.*s/%s", LONGEST_PATH, path, name);
    return buffer->text;
}

static bool store_exists(const char *path) {
    path_buffer folder;
    return access(inside(&folder, path, "master"), F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR);
}

static phd_status open_master_env(const char *path, phd_env **env) {
    path_buffer folder;
    const phd_env_options options = {.neighbours = PHD_MAX_WORKERS};
    PHD_TRY(phd_env_open(inside(&folder, path, "master"), NULL, &options, env));
    if (phd_env_identity(*env)->worker == PHD_MASTER) return PHD_OK;
    phd_env_close(*env);
    *env = NULL;
    return phd_fail(PHD_ERR_STORE, "%s holds a worker's data, not the master's", folder.text);
}

phd_status phd_master_peek(const char *path, uint32_t *workers) {
    if (!store_exists(path)) return PHD_DONE;
    phd_env *env;
    PHD_TRY(open_master_env(path, &env));
    *workers = phd_env_identity(env)->workers;
    phd_env_close(env);
    return PHD_OK;
}

phd_status phd_store_path(const char *path, char **whole) {
    path_buffer current = {""};
    if (!*path) return phd_fail(PHD_ERR_USAGE, "the store's path is empty");
    if (path[0] != '/' && !getcwd(current.text, sizeof current.text))
        return phd_fail_errno(errno, "cannot find the current folder");
    phd_buf absolute = {0};
    phd_buf_printf(&absolute, "%s%s%s", current.text, path[0] == '/' ? "" : "/", path);
    while (absolute.size > 1 && absolute.data[absolute.size - 1] == '/') absolute.size--;
    const bool complete = phd_buf_terminated(&absolute) != NULL;
    *whole = absolute.data;
    if (!complete) return phd_fail_memory();
    if (absolute.size > LONGEST_PATH)
        return phd_fail(PHD_ERR_LIMIT, "the store's path is longer than %d bytes", LONGEST_PATH);
    return PHD_OK;
}

static phd_status host_workers(phd_master *master, phd_handler handler) {
    phd_network *network;
    PHD_TRY(phd_network_local(master->workers + 1, &network));
    master->hosted = phd_zalloc(master->workers, sizeof *master->hosted);
    if (!master->hosted) {
        phd_network_close(network);
        return phd_fail_memory();
    }
    master->network = network;
    for (uint32_t worker = 0; worker < master->workers; worker++)
        PHD_TRY(phd_worker_new(network, worker, handler, &master->hosted[worker]));
    return PHD_OK;
}

/* The id of a store whose first load failed and whose removal was cut short, or 0. */
static uint64_t find_discarded(const char *path) {
    path_buffer folder;
    phd_env *env;
    const phd_env_options options = {.neighbours = PHD_MAX_WORKERS};
    if (phd_env_open(inside(&folder, path, "master.new"), NULL, &options, &env) != PHD_OK) return 0;
    phd_epoch epoch;
    const bool unused = phd_epoch_read_verified(env, 0, &epoch) == PHD_OK && epoch.number == 0;
    const uint64_t id = unused ? phd_env_identity(env)->store_id : 0;
    phd_epoch_free(&epoch);
    phd_env_close(env);
    return id;
}

static phd_status hear_mark(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    uint64_t *highest = context;
    const uint64_t marked = phd_wire_varint(reply);
    *highest = PHD_MAX(*highest, marked);
    return PHD_OK;
}

static phd_status open_workers(phd_master *master, const phd_identity *identity, bool create,
                               const phd_master_options *options, phd_handler handler) {
    master->workers = identity->workers;
    master->placement = identity->placement;
    master->network = options->cluster;
    master->memory = options->memory;
    if (!options->cluster) PHD_TRY(host_workers(master, handler));
    phd_limit_memory(master->network, options->memory);

    phd_buf request = {0};
    phd_buf_string(&request, master->path);
    phd_buf_varint(&request, create);
    phd_buf_u64(&request, identity->store_id);
    phd_buf_varint(&request, identity->placement);
    phd_buf_varint(&request, options->memory);
    phd_buf_u64(&request, create ? find_discarded(master->path) : 0);
    uint64_t marked = 0;
    phd_status status = phd_round_run(&(phd_round){.network = master->network,
                                                   .type = PHD_MSG_OPEN,
                                                   .mode = create ? PHD_CALL_THREADED : PHD_CALL_DIRECT,
                                                   .request = &request,
                                                   .hear = hear_mark,
                                                   .context = &marked});
    phd_buf_free(&request);
    if (status != PHD_OK || create) return status;
    phd_epoch epoch;
    status = phd_epoch_read_verified(master->env, marked, &epoch);
    phd_epoch_free(&epoch);
    return status;
}

static phd_status check_options(const char *path, const phd_identity *store,
                                const phd_master_options *options) {
    const uint32_t ranks = options->cluster ? phd_network_ranks(options->cluster) : store->workers + 1;
    if (ranks != store->workers + 1)
        return phd_fail(PHD_ERR_STORE, "%s needs mpirun -n %u, for its master and %u worker%s, not -n %u",
                        path, store->workers + 1, store->workers, store->workers == 1 ? "" : "s", ranks);
    if (options->workers && options->workers != store->workers) {
        phd_error_set(PHD_ERR_STORE, "%s has %u worker%s, not %u", path, store->workers,
                      store->workers == 1 ? "" : "s", options->workers);
        phd_error_set_hint("--workers applies only to a new store.");
        return PHD_ERR_STORE;
    }
    if (options->has_placement && options->placement != store->placement) {
        phd_error_set(PHD_ERR_STORE, "%s has %s placement, not %s", path,
                      phd_placement_name(store->placement), phd_placement_name(options->placement));
        phd_error_set_hint("--placement applies only to a new store.");
        return PHD_ERR_STORE;
    }
    return PHD_OK;
}

static phd_status open_existing(phd_master *master, const phd_master_options *options, phd_handler handler) {
    PHD_TRY(open_master_env(master->path, &master->env));
    const phd_identity *identity = phd_env_identity(master->env);
    PHD_TRY(check_options(master->path, identity, options));
    return open_workers(master, identity, false, options, handler);
}

/* A folder of other files is more likely a slip of the arguments than a place for a store. */
static phd_status check_folder_is_free(const char *path) {
    DIR *folder = opendir(path);
    if (!folder) return phd_fail_errno(errno, "cannot make a store at %s", path);
    bool foreign = false;
    for (const struct dirent *entry; !foreign && (entry = readdir(folder));)
        foreign = entry->d_name[0] != '.' && strncmp(entry->d_name, "worker-", 7) != 0 &&
                  strcmp(entry->d_name, "master.new") != 0 && strcmp(entry->d_name, "lost+found") != 0;
    closedir(folder);
    if (!foreign) return PHD_OK;
    phd_error_set(PHD_ERR_STORE, "%s is not a store, and is not empty", path);
    phd_error_set_hint("The store comes first, then the files. A new store needs a new or empty folder.");
    return PHD_ERR_STORE;
}

static void remove_unfinished_master(const char *path) {
    path_buffer name;
    phd_env_remove(inside(&name, path, "master.new"));
}

static phd_status create_master_env(const char *path, const phd_identity *identity) {
    path_buffer unfinished, finished;
    inside(&unfinished, path, "master.new");
    remove_unfinished_master(path);
    phd_env *env;
    PHD_TRY(
        phd_env_create(unfinished.text, identity, &(phd_env_options){.neighbours = PHD_MAX_WORKERS}, &env));
    phd_epoch epoch;
    phd_status status = phd_epoch_first(identity->workers, &epoch);
    if (status == PHD_OK) status = phd_epoch_write(env, &epoch);
    phd_epoch_free(&epoch);
    phd_env_close(env);
    PHD_TRY(status);
    if (rename(unfinished.text, inside(&finished, path, "master")))
        return phd_fail_errno(errno, "cannot make %s", finished.text);
    PHD_TRY(phd_sync_folder(path));
    return phd_sync_folder(inside(&finished, path, ".."));
}

static phd_status choose_identity(const phd_master_options *options, phd_identity *identity) {
    uint32_t workers = options->workers ? options->workers : PHD_MIN(phd_core_count(), PHD_MAX_WORKERS);
    if (options->cluster) {
        const uint32_t ranks = phd_network_ranks(options->cluster);
        if (ranks < 2)
            return phd_fail(PHD_ERR_STORE, "a store needs mpirun -n 2 or more: a master and workers");
        if (options->workers && options->workers != ranks - 1)
            return phd_fail(PHD_ERR_STORE, "--workers %u needs mpirun -n %u, not -n %u", workers, workers + 1,
                            ranks);
        workers = ranks - 1;
    }
    if (workers > PHD_MAX_WORKERS)
        return phd_fail(PHD_ERR_LIMIT, "a store has at most %d workers", PHD_MAX_WORKERS);
    *identity = (phd_identity){options->store_id ? options->store_id : phd_random_id(), PHD_MASTER, workers,
                               options->has_placement ? options->placement : PHD_PLACE_SUBJECT};
    return PHD_OK;
}

static phd_status create_locked(phd_master *master, const phd_identity *identity,
                                const phd_master_options *options, phd_handler handler) {
    if (store_exists(master->path)) return open_existing(master, options, handler); /* another process won */
    PHD_TRY(check_folder_is_free(master->path));
    master->created = true;
    PHD_TRY(open_workers(master, identity, true, options, handler));
    PHD_TRY(create_master_env(master->path, identity));
    return open_master_env(master->path, &master->env);
}

static phd_status create_store(phd_master *master, const phd_master_options *options, phd_handler handler) {
    phd_identity identity;
    PHD_TRY(choose_identity(options, &identity));
    PHD_TRY(phd_make_folders(master->path, &master->made_folder));
    int lock;
    PHD_TRY(
        phd_lock_take(master->path, &(phd_lock_options){.wait = true, .listener = options->listener}, &lock));
    const phd_status status = create_locked(master, &identity, options, handler);
    phd_lock_release(lock);
    return status;
}

static phd_status fail_no_store(const char *path) {
    path_buffer worker;
    if (access(inside(&worker, path, "worker-0"), F_OK) == 0)
        return phd_fail(PHD_ERR_STORE, "%s/master is missing", path);
    phd_error_set(PHD_ERR_STORE, "there is no store at %s", path);
    phd_error_set_hint("phd-load makes one.");
    return PHD_ERR_STORE;
}

phd_status phd_master_open(const char *path, const phd_master_options *options, phd_handler handler,
                           phd_master **master) {
    phd_master *opened = phd_zalloc(1, sizeof *opened);
    *master = NULL;
    if (!opened) return phd_fail_memory();
    opened->cores = phd_core_count();
    phd_status status = phd_store_path(path, &opened->path);
    if (status == PHD_OK && store_exists(opened->path))
        status = open_existing(opened, options, handler);
    else if (status == PHD_OK)
        status = options->create ? create_store(opened, options, handler) : fail_no_store(path);
    if (status != PHD_OK) {
        phd_master_close(opened, true);
        return status;
    }
    opened->read_only = options->read_only || phd_env_is_read_only(opened->env);
    *master = opened;
    return PHD_OK;
}

/* Makes a store that never held anything cease to exist, unless another writer is at it. */
static bool unname_if_unused(phd_master *master) {
    if (!master->env) return !store_exists(master->path);
    int lock;
    const char *folder = phd_env_folder(master->env);
    if (phd_lock_take(folder, &(phd_lock_options){0}, &lock) != PHD_OK) return false;
    phd_epoch epoch;
    path_buffer unfinished;
    const bool unnamed = phd_epoch_read(master->env, &epoch) == PHD_OK && epoch.number == 0 &&
                         phd_env_verify_in_place(master->env) == PHD_OK && !phd_lock_is_wanted(folder) &&
                         rename(folder, inside(&unfinished, master->path, "master.new")) == 0;
    phd_epoch_free(&epoch);
    phd_lock_release(lock);
    return unnamed;
}

void phd_master_close(phd_master *master, bool discard) {
    if (!master) return;
    phd_error kept;
    phd_error_save(&kept);
    int creation_lock = -1;
    discard = discard && master->created &&
              phd_lock_take(master->path, &(phd_lock_options){0}, &creation_lock) == PHD_OK &&
              unname_if_unused(master);
    const bool served = master->network && (!master->hosted || master->hosted[master->workers - 1]);
    if (served) phd_tell_all(master->network, PHD_MSG_CLOSE, discard);
    phd_env_close(master->env);
    if (discard) remove_unfinished_master(master->path);
    if (discard && master->made_folder) (void)rmdir(master->path);
    phd_lock_release(creation_lock);
    if (master->hosted) {
        phd_network_close(master->network);
        for (uint32_t worker = 0; worker < master->workers; worker++) phd_worker_free(master->hosted[worker]);
    }
    phd_free(master->hosted);
    phd_free(master->path);
    phd_free(master);
    phd_error_restore(&kept);
}
