/* Pinning and sharing snapshots. */
#include "base/memory.h"
#include "storage/disk/pinned.h"

static void close_cursors(phd_snapshot *snapshot) {
    for (phd_db db = 0; db < PHD_DBS; db++) {
        if (snapshot->cursors[db]) mdb_cursor_close(snapshot->cursors[db]);
        snapshot->cursors[db] = NULL;
    }
}

static void pause_snapshot(phd_snapshot *snapshot) {
    close_cursors(snapshot);
    phd_env_pause(snapshot->env, snapshot->txn);
}

static void free_paused(phd_snapshot *snapshot) {
    if (!snapshot) return;
    if (snapshot->txn) mdb_txn_abort(snapshot->txn);
    phd_directories_free(snapshot);
    phd_free(snapshot->staged_memory);
    phd_manifest_free(&snapshot->manifest);
    pthread_mutex_destroy(&snapshot->mutex);
    phd_free(snapshot);
}

static void free_live(phd_snapshot *snapshot) {
    pause_snapshot(snapshot);
    free_paused(snapshot);
}

phd_status phd_snapshot_new_draft(phd_env *env, phd_snapshot **snapshot) {
    phd_snapshot *fresh = phd_zalloc(1, sizeof *fresh);
    if (!fresh) return phd_fail_memory();
    fresh->env = env;
    fresh->is_draft = true;
    pthread_mutex_init(&fresh->mutex, NULL);
    const phd_status status = phd_env_read(env, &fresh->txn);
    if (status != PHD_OK) {
        free_paused(fresh);
        return status;
    }
    fresh->commit = mdb_txn_id(fresh->txn);
    *snapshot = fresh;
    return PHD_OK;
}

phd_status phd_snapshot_load(phd_snapshot *snapshot, uint64_t name) {
    const phd_env *env = snapshot->env;
    phd_buf bytes = {0};
    phd_status status = phd_sealed_get(env, snapshot->txn, PHD_DB_MANIFEST, &name, sizeof name, &bytes);
    if (status == PHD_DONE)
        status = phd_fail(PHD_ERR_BUSY,
                          "\"%s\" does not hold the version that the master names: it is a copy from another "
                          "time",
                          env->folder);
    phd_wire wire = phd_wire_over(&bytes);
    if (status == PHD_OK) status = phd_wire_manifest(&wire, &snapshot->manifest);
    if (status == PHD_OK && !phd_wire_complete(&wire))
        status = phd_fail_damaged(env, "a manifest makes no sense");
    phd_buf_free(&bytes);
    snapshot->name = name;
    return status == PHD_OK ? phd_directories_init(snapshot) : status;
}

/* The idle snapshot, with its directories, if it is this one and nothing has been committed since. */
static phd_snapshot *wake_idle(phd_env *env, uint64_t name) {
    phd_snapshot *snapshot = env->idle;
    if (!snapshot || snapshot->name != name) return NULL;
    env->idle = NULL;
    if (phd_env_read(env, &snapshot->txn) != PHD_OK)
        free_paused(snapshot);
    else if (mdb_txn_id(snapshot->txn) != snapshot->commit)
        free_live(snapshot);
    else
        return snapshot;
    return NULL;
}

static phd_status find_or_open(phd_env *env, uint64_t name, phd_snapshot **result) {
    for (*result = env->pinned; *result; *result = (*result)->next)
        if ((*result)->name == name) return PHD_OK;
    phd_snapshot *snapshot = wake_idle(env, name);
    if (!snapshot) {
        PHD_TRY(phd_snapshot_new_draft(env, &snapshot));
        snapshot->is_draft = false;
        const phd_status status = phd_snapshot_load(snapshot, name);
        if (status != PHD_OK) {
            free_live(snapshot);
            return status;
        }
    }
    snapshot->next = env->pinned;
    *result = env->pinned = snapshot;
    return PHD_OK;
}

phd_status phd_snapshot_pin(phd_env *env, uint64_t manifest, phd_snapshot **snapshot) {
    pthread_mutex_lock(&env->pin_mutex);
    const phd_status status = find_or_open(env, manifest, snapshot);
    if (status == PHD_OK) (*snapshot)->references++;
    pthread_mutex_unlock(&env->pin_mutex);
    return status;
}

void phd_snapshot_release(phd_snapshot *snapshot) {
    if (!snapshot) return;
    if (snapshot->is_draft) {
        free_live(snapshot);
        return;
    }
    phd_env *env = snapshot->env;
    phd_snapshot *displaced = NULL;
    pthread_mutex_lock(&env->pin_mutex);
    if (--snapshot->references == 0) {
        phd_snapshot **link = &env->pinned;
        while (*link != snapshot) link = &(*link)->next;
        *link = snapshot->next;
        pause_snapshot(snapshot);
        const bool is_newest = !env->idle || env->idle->commit <= snapshot->commit;
        displaced = is_newest ? env->idle : snapshot;
        if (is_newest) env->idle = snapshot;
    }
    pthread_mutex_unlock(&env->pin_mutex);
    free_paused(displaced);
}

void phd_snapshot_drop_idle(phd_env *env) {
    pthread_mutex_lock(&env->pin_mutex);
    phd_snapshot *idle = env->idle;
    env->idle = NULL;
    pthread_mutex_unlock(&env->pin_mutex);
    free_paused(idle);
}

/* LMDB spares the pages of the last two commits, even for a reader that it does not know of. */
phd_status phd_snapshot_verify_held(const phd_snapshot *snapshot) {
    const phd_env *env = snapshot->env;
    MDB_envinfo info;
    if (!env->is_unseen) return PHD_OK;
    atomic_thread_fence(memory_order_acquire);
    if (mdb_env_info(env->lmdb, &info) == 0 && info.me_last_txnid < snapshot->commit + 2) return PHD_OK;
    phd_error_set(PHD_ERR_BUSY, "\"%s\" changed while it was being read", env->folder);
    phd_error_set_hint("The store is sound. Try again: only a user who may write its " PHD_LOCK_FILE
                       " files can keep a version from writers.");
    return PHD_ERR_BUSY;
}

phd_env *phd_snapshot_env(const phd_snapshot *snapshot) {
    return snapshot->env;
}

const phd_manifest *phd_snapshot_manifest(const phd_snapshot *snapshot) {
    return &snapshot->manifest;
}
