#include "storage/draft.h"

#include "base/memory.h"
#include "storage/disk/pinned.h"
#include "storage/disk/sweep.h"

/* A snapshot copies the staged appends up to this size; more go to disk first. */
#define LARGEST_COPY (256 * PHD_KIB)

typedef struct {
    phd_buf bytes; /* each key and each value as phd_buf_sized writes it */
    size_t count;
} staged_appends;

struct phd_draft {
    phd_env *env;
    const phd_stop *stop;
    size_t burst;
    phd_manifest manifest;

    pthread_mutex_t mutex; /* for the rest */
    phd_sweep sweep;
    bool swept;
    staged_appends staged[PHD_DBS];
    size_t staged_size;
    uint64_t name;
    phd_buf sealed; /* the manifest's bytes, once it is being committed */
};

static phd_status start_from(phd_draft *draft, uint64_t base) {
    phd_snapshot *snapshot = NULL;
    bool urgent = false;
    PHD_TRY(phd_snapshot_new_draft(draft->env, &snapshot));
    phd_status status = phd_snapshot_load(snapshot, base);
    if (status == PHD_OK) status = phd_manifest_copy(&snapshot->manifest, &draft->manifest);
    if (status == PHD_OK) status = phd_sweep_plan(snapshot, &draft->sweep);
    if (status == PHD_OK) status = phd_sweep_is_urgent(snapshot, &urgent);
    phd_snapshot_release(snapshot);
    if (status != PHD_OK) return status;
    (void)mdb_reader_check(draft->env->lmdb, NULL);
    /* Otherwise the sweep shares the first commit, so that a small write has only one. */
    if (!urgent) return PHD_OK;
    phd_term_slots_clear(&draft->env->term_slots);
    draft->swept = true;
    return phd_sweep_alone(draft->env, &draft->sweep);
}

phd_status phd_draft_begin(phd_env *env, uint64_t base, size_t burst, const phd_stop *stop,
                           phd_draft **result) {
    phd_draft *draft = phd_zalloc(1, sizeof *draft);
    if (!draft) return phd_fail_memory();
    draft->env = env;
    draft->stop = stop;
    draft->burst = burst;
    pthread_mutex_init(&draft->mutex, NULL);
    const phd_status status = start_from(draft, base);
    if (status == PHD_OK)
        *result = draft;
    else
        phd_draft_close(draft);
    return status;
}

void phd_draft_close(phd_draft *draft) {
    if (!draft) return;
    for (phd_db db = 0; db < PHD_DBS; db++) phd_buf_free(&draft->staged[db].bytes);
    phd_buf_free(&draft->sealed);
    phd_sweep_free(&draft->sweep);
    phd_manifest_free(&draft->manifest);
    pthread_mutex_destroy(&draft->mutex);
    phd_free(draft);
}

phd_env *phd_draft_env(const phd_draft *draft) {
    return draft->env;
}

const phd_stop *phd_draft_stop(const phd_draft *draft) {
    return draft->stop;
}

phd_manifest *phd_draft_manifest(phd_draft *draft) {
    return &draft->manifest;
}

static MDB_val next_bytes(phd_wire *wire) {
    size_t size;
    const char *bytes = phd_wire_sized(wire, &size);
    return phd_lmdb_bytes(bytes, size);
}

static int put_staged(MDB_txn *txn, MDB_dbi db, const staged_appends *staged) {
    MDB_cursor *cursor = NULL;
    int code = mdb_cursor_open(txn, db, &cursor);
    if (code != 0) return code;
    phd_wire wire = phd_wire_over(&staged->bytes);
    for (size_t i = 0; code == 0 && i < staged->count; i++) {
        MDB_val key = next_bytes(&wire);
        MDB_val value = next_bytes(&wire);
        code = mdb_cursor_put(cursor, &key, &value, MDB_APPEND);
    }
    mdb_cursor_close(cursor);
    return code;
}

static int put_burst(MDB_txn *txn, void *context) {
    phd_draft *draft = context;
    const MDB_dbi *dbs = draft->env->dbs;
    int code = draft->swept ? 0 : phd_sweep_run(txn, &draft->sweep);
    for (phd_db db = 0; code == 0 && db < PHD_DBS; db++)
        if (draft->staged[db].count) code = put_staged(txn, dbs[db], &draft->staged[db]);
    if (code != 0 || draft->sealed.size == 0) return code;
    return phd_sealed_put(txn, dbs[PHD_DB_MANIFEST], &draft->name, sizeof draft->name, &draft->sealed);
}

/* On a full disk, a sweep that shares a commit fails with it. Alone, it may make room for the next write. */
static phd_status sweep_after_failure(phd_draft *draft) {
    phd_error error;
    phd_error_save(&error);
    (void)phd_sweep_alone(draft->env, &draft->sweep);
    return phd_error_restore(&error);
}

static phd_status flush(phd_draft *draft) {
    for (phd_db db = 0; db < PHD_DBS; db++) PHD_TRY(phd_buf_status(&draft->staged[db].bytes));
    const phd_status status = phd_env_write(draft->env, put_burst, draft);
    if (status == PHD_ERR_FULL && !draft->swept) return sweep_after_failure(draft);
    if (status != PHD_OK) return status;
    draft->swept = true;
    draft->staged_size = 0;
    for (phd_db db = 0; db < PHD_DBS; db++) {
        phd_buf_free(&draft->staged[db].bytes);
        draft->staged[db].count = 0;
    }
    return PHD_OK;
}

phd_status phd_draft_append(phd_draft *draft, phd_db db, const void *key, size_t key_size, const void *value,
                            size_t value_size) {
    staged_appends *staged = &draft->staged[db];
    pthread_mutex_lock(&draft->mutex);
    phd_buf_sized(&staged->bytes, key, key_size);
    phd_buf_sized(&staged->bytes, value, value_size);
    staged->count++;
    draft->staged_size += key_size + value_size;
    const phd_status status =
        draft->staged_size < draft->burst ? phd_buf_status(&staged->bytes) : flush(draft);
    pthread_mutex_unlock(&draft->mutex);
    return status;
}

static phd_status copy_staged(const staged_appends *staged, phd_staged_copy *copy) {
    PHD_TRY(phd_buf_status(&staged->bytes));
    if (staged->count == 0) return PHD_OK;
    copy->entries = phd_alloc(1, staged->count * sizeof *copy->entries + staged->bytes.size);
    if (!copy->entries) return phd_fail_memory();
    phd_wire wire = {memcpy(copy->entries + staged->count, staged->bytes.data, staged->bytes.size),
                     staged->bytes.size, false};
    while (copy->count < staged->count) {
        const MDB_val key = next_bytes(&wire);
        const MDB_val value = next_bytes(&wire);
        copy->entries[copy->count++] =
            (phd_entry){key.mv_data, value.mv_data, (uint32_t)key.mv_size, (uint32_t)value.mv_size};
    }
    return PHD_OK;
}

phd_status phd_draft_snapshot(phd_draft *draft, phd_snapshot **result) {
    phd_snapshot *snapshot = NULL;
    pthread_mutex_lock(&draft->mutex);
    phd_status status = draft->staged_size > LARGEST_COPY ? flush(draft) : PHD_OK;
    if (status == PHD_OK) status = phd_snapshot_new_draft(draft->env, &snapshot);
    for (phd_db db = 0; status == PHD_OK && db < PHD_DBS; db++)
        status = copy_staged(&draft->staged[db], &snapshot->staged[db]);
    pthread_mutex_unlock(&draft->mutex);
    if (status == PHD_OK) status = phd_manifest_copy(&draft->manifest, &snapshot->manifest);
    if (status == PHD_OK) status = phd_directories_init(snapshot);
    if (status == PHD_OK)
        *result = snapshot;
    else
        phd_snapshot_release(snapshot);
    return status;
}

phd_status phd_draft_commit(phd_draft *draft, uint64_t name) {
    if (name == draft->sweep.manifest) return phd_fail(PHD_ERR_USAGE, "a write needs a name of its own");
    pthread_mutex_lock(&draft->mutex);
    draft->name = name;
    phd_buf_manifest(&draft->sealed, &draft->manifest);
    phd_status status = phd_buf_status(&draft->sealed);
    if (status == PHD_OK) status = flush(draft);
    phd_buf_free(&draft->sealed);
    pthread_mutex_unlock(&draft->mutex);
    return status;
}
