/* The process's list of open environments, and their records. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "storage/disk/environment.h"
#include "storage/disk/pinned.h"
#include "storage/lock.h"
#include "storage/mark.h"

static pthread_mutex_t list_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t list_changed = PTHREAD_COND_INITIALIZER;
static phd_env *list;

static void env_free(phd_env *env) {
    if (env->folder_descriptor >= 0) close(env->folder_descriptor);
    phd_term_slots_free(&env->term_slots);
    pthread_mutex_destroy(&env->map_mutex);
    pthread_mutex_destroy(&env->pin_mutex);
    phd_free(env->folder);
    phd_free(env);
}

static phd_status open_folder(phd_env *env) {
    struct stat about;
    env->folder_descriptor = open(env->folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (env->folder_descriptor < 0 && errno == ENOENT)
        return phd_fail(PHD_ERR_STORE, "the folder \"%s\" is missing", env->folder);
    if (env->folder_descriptor < 0 && errno == ENOTDIR)
        return phd_fail(PHD_ERR_STORE, "\"%s\" is not a folder", env->folder);
    if (env->folder_descriptor < 0 || fstat(env->folder_descriptor, &about) != 0)
        return phd_fail_errno(errno, "could not open \"%s\"", env->folder);
    env->process = getpid();
    env->device = about.st_dev;
    env->inode = about.st_ino;
    return PHD_OK;
}

static phd_status env_new(const char *folder, const phd_env_options *options, phd_env **result) {
    phd_env *env = phd_zalloc(1, sizeof *env);
    if (!env) return phd_fail_memory();
    env->folder_descriptor = -1;
    pthread_mutex_init(&env->map_mutex, NULL);
    pthread_mutex_init(&env->pin_mutex, NULL);
    env->host_workers = options->host_workers;
    env->directory_limit = options->cache_bytes / 2;
    phd_term_slots_init(&env->term_slots, options->cache_bytes / 2);
    env->folder = phd_strdup(folder);
    const phd_status status = env->folder ? open_folder(env) : phd_fail_memory();
    if (status == PHD_OK)
        *result = env;
    else
        env_free(env);
    return status;
}

static phd_env *find_listed(const phd_env *like) {
    phd_env *env = list;
    while (env && (env->inode != like->inode || env->device != like->device || env->process != like->process))
        env = env->next;
    return env;
}

/* The folder's open environment, with one more user; or else `fresh`, now listed with none. */
static phd_env *share_or_list(phd_env *fresh) {
    pthread_mutex_lock(&list_mutex);
    phd_env *env;
    while ((env = find_listed(fresh)) && env->users == 0) pthread_cond_wait(&list_changed, &list_mutex);
    if (env) {
        env->users++;
    } else {
        fresh->next = list;
        env = list = fresh;
    }
    pthread_mutex_unlock(&list_mutex);
    return env;
}

/* It stays listed until LMDB has closed it, since closing drops the file locks of the whole process. */
static void detach(phd_env *env) {
    phd_snapshot_drop_idle(env);
    if (env->lmdb) mdb_env_close(env->lmdb);
    pthread_mutex_lock(&list_mutex);
    phd_env **link = &list;
    while (*link != env) link = &(*link)->next;
    *link = env->next;
    pthread_cond_broadcast(&list_changed);
    pthread_mutex_unlock(&list_mutex);
    env_free(env);
}

static phd_status acquire(const char *folder, const phd_identity *creating, const phd_env_options *options,
                          phd_env **result) {
    phd_env *fresh = NULL;
    PHD_TRY(env_new(folder, options, &fresh));
    phd_env *env = share_or_list(fresh);
    phd_status status = PHD_OK;
    if (env != fresh) {
        env_free(fresh);
        if (creating) status = phd_env_claim(env, creating);
        if (status != PHD_OK) phd_env_close(env);
    } else if ((status = phd_env_attach(env, creating, options->neighbours)) != PHD_OK) {
        detach(env);
    } else {
        pthread_mutex_lock(&list_mutex);
        env->users = 1;
        pthread_cond_broadcast(&list_changed);
        pthread_mutex_unlock(&list_mutex);
    }
    if (status == PHD_OK) *result = env;
    return status;
}

static phd_status sync_parent(const phd_env *env) {
    const int parent = openat(env->folder_descriptor, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent < 0) return PHD_OK;
    const int code = fsync(parent) == 0 || errno == EINVAL ? 0 : errno;
    close(parent);
    return code ? phd_fail_errno(code, "could not sync the folder above \"%s\"", env->folder) : PHD_OK;
}

static phd_status keep_if_ok(phd_status status, phd_env **env) {
    if (status == PHD_OK) return PHD_OK;
    phd_env_close(*env);
    *env = NULL;
    return status;
}

phd_status phd_env_create(const char *folder, const phd_identity *identity, const phd_env_options *options,
                          phd_env **env) {
    *env = NULL;
    const bool is_new = mkdir(folder, 0777) == 0;
    if (!is_new && errno != EEXIST) return phd_fail_errno(errno, "could not create \"%s\"", folder);
    phd_status status = acquire(folder, identity, options, env);
    if (status == PHD_OK) status = keep_if_ok(sync_parent(*env), env);
    if (status != PHD_OK && is_new) phd_env_remove(folder);
    return status;
}

static phd_status check_identity(const phd_env *env, const phd_identity *expected) {
    const phd_identity *found = &env->identity;
    if (found->store_id != expected->store_id || found->workers != expected->workers ||
        found->placement != expected->placement)
        return phd_fail(PHD_ERR_STORE, "\"%s\" belongs to another store", env->folder);
    if (found->worker == expected->worker) return PHD_OK;
    if (found->worker == PHD_MASTER)
        return phd_fail(PHD_ERR_STORE, "\"%s\" is misplaced: it is the master's folder", env->folder);
    return phd_fail(PHD_ERR_STORE, "\"%s\" is misplaced: it is the folder of worker %u", env->folder,
                    found->worker);
}

phd_status phd_env_open(const char *folder, const phd_identity *expected, const phd_env_options *options,
                        phd_env **env) {
    *env = NULL;
    PHD_TRY(acquire(folder, NULL, options, env));
    return expected ? keep_if_ok(check_identity(*env, expected), env) : PHD_OK;
}

phd_env *phd_env_retain(phd_env *env) {
    pthread_mutex_lock(&list_mutex);
    env->users++;
    pthread_mutex_unlock(&list_mutex);
    return env;
}

void phd_env_stop_sharing(phd_env *env) {
    pthread_mutex_lock(&list_mutex);
    env->process = 0;
    pthread_mutex_unlock(&list_mutex);
}

void phd_env_close(phd_env *env) {
    if (!env) return;
    pthread_mutex_lock(&list_mutex);
    const bool last = --env->users == 0;
    pthread_mutex_unlock(&list_mutex);
    if (last) detach(env);
}

static void remove_folder(int descriptor, const char *folder) {
    (void)unlinkat(descriptor, PHD_DATA_FILE, 0);
    (void)unlinkat(descriptor, PHD_LOCK_FILE, 0);
    (void)unlinkat(descriptor, PHD_MARK_FILE, 0);
    (void)rmdir(folder);
}

void phd_env_remove(const char *folder) {
    const int descriptor = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) return;
    remove_folder(descriptor, folder);
    close(descriptor);
}

void phd_env_destroy(phd_env *env) {
    if (!env) return;
    remove_folder(env->folder_descriptor, env->folder);
    phd_env_stop_sharing(env); /* the folder may outlive its files */
    phd_env_close(env);
}

const phd_identity *phd_env_identity(const phd_env *env) {
    return &env->identity;
}

const char *phd_env_folder(const phd_env *env) {
    return env->folder;
}

bool phd_env_is_read_only(const phd_env *env) {
    return env->read_only;
}

phd_status phd_env_verify_in_place(const phd_env *env) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" PHD_DATA_FILE, env->folder);
    int descriptor = -1;
    struct stat opened, named;
    if (mdb_env_get_fd(env->lmdb, &descriptor) == 0 && fstat(descriptor, &opened) == 0 &&
        stat(path, &named) == 0 && opened.st_dev == named.st_dev && opened.st_ino == named.st_ino)
        return PHD_OK;
    return phd_fail(PHD_ERR_STORE, "\"%s\" was removed or replaced while it was open", env->folder);
}

static uint64_t file_size(const phd_env *env, const char *name) {
    struct stat file;
    return fstatat(env->folder_descriptor, name, &file, 0) == 0 ? (uint64_t)file.st_size : 0;
}

size_t phd_env_mapping_allowance(const phd_env *env) {
    enum { HOST_SHARE = 4 };
    return phd_memory_of_host() / HOST_SHARE /
           (env->host_workers ? env->host_workers : env->identity.workers);
}

uint64_t phd_env_disk_bytes(const phd_env *env) {
    return file_size(env, PHD_DATA_FILE) + file_size(env, PHD_LOCK_FILE);
}

/* A living writer will show its commit in a moment, and a reader does not wait for that. */
static bool misses_a_dead_writers_commit(const phd_env *env, MDB_txn *txn) {
    MDB_envinfo info;
    return !env->read_only && mdb_env_info(env->lmdb, &info) == 0 && info.me_last_txnid > mdb_txn_id(txn) &&
           !phd_lock_holder(env->folder);
}

phd_status phd_env_get_record(phd_env *env, const char *name, phd_buf *value) {
    MDB_txn *txn = NULL;
    PHD_TRY(phd_env_read(env, &txn));
    if (misses_a_dead_writers_commit(env, txn)) {
        phd_env_end_read(env, txn);
        txn = NULL;
        PHD_TRY(phd_env_settle(env));
        PHD_TRY(phd_env_read(env, &txn));
    }
    const phd_status status = phd_sealed_get(env, txn, PHD_DB_RECORD, name, strlen(name), value);
    phd_env_end_read(env, txn);
    return status;
}

typedef struct {
    const phd_env *env;
    const char *name;
    const phd_buf *value;
} record;

static int put_record(MDB_txn *txn, void *context) {
    const record *put = context;
    return phd_sealed_put(txn, put->env->dbs[PHD_DB_RECORD], put->name, strlen(put->name), put->value);
}

phd_status phd_env_put_record(phd_env *env, const char *name, const phd_buf *value) {
    PHD_TRY(phd_buf_status(value));
    (void)mdb_reader_check(env->lmdb, NULL);
    record put = {env, name, value};
    return phd_env_write(env, put_record, &put);
}
