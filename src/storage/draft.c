#include "storage/draft.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/thread.h"
#include "storage/disk/pinned.h"
#include "storage/disk/sweep.h"

/* A snapshot copies the staged appends up to this size; more go to disk first. */
#define LARGEST_COPY (256 * PHD_KIB)
/* Below this, memory is too short for a second buffer. */
#define SMALLEST_OVERLAPPED_BURST (512 * PHD_KIB)

enum { LONGEST_VARINT = 10, LARGEST_RESERVE = 256 * 1024, SMALLEST_RESERVE = 16 * 1024 };

typedef struct {
    phd_db db;
    MDB_val key;
    MDB_val value;
} append;

typedef struct {
    phd_db db;
    uint64_t number;
} retired_run;

/* A burst that a thread of its own writes and syncs, while the next is being staged. */
typedef struct {
    phd_env *env;
    phd_buf appends;
    bool is_under_way; /* if so, the thread owns the rest */
    pthread_t thread;
    phd_error failure; /* it stays, since those appends are lost */
} background_burst;

struct phd_draft {
    phd_env *env;
    const phd_stop *stop;
    size_t burst;
    phd_manifest manifest;

    pthread_mutex_t mutex; /* for the rest */
    phd_sweep sweep;
    bool swept;
    bool obstructed;    /* by what a write that was never committed left behind */
    int reserve;        /* a nameless file, or -1 */
    uint64_t first_run; /* of this write */
    phd_buf staged;     /* appends, in the order that they came */
    size_t staged_counts[PHD_DBS];
    background_burst background;
    retired_run *retired;
    size_t retired_count;
    size_t retired_capacity;
    size_t first_held; /* of those; SIZE_MAX while none are held */
    uint64_t name;
    phd_buf sealed; /* the manifest's bytes, once it is being committed */
};

static phd_status start_from(phd_draft *draft, uint64_t base) {
    phd_snapshot *snapshot = NULL;
    PHD_TRY(phd_env_settle(draft->env));
    PHD_TRY(phd_snapshot_new_draft(draft->env, &snapshot));
    phd_status status = phd_snapshot_load(snapshot, base);
    if (status == PHD_OK) status = phd_manifest_copy(&snapshot->manifest, &draft->manifest);
    if (status == PHD_OK) status = phd_sweep_plan(snapshot, &draft->sweep);
    if (status == PHD_OK) status = phd_sweep_is_urgent(snapshot, &draft->obstructed);
    phd_snapshot_release(snapshot);
    if (status != PHD_OK) return status;
    draft->first_run = draft->manifest.next_run;
    (void)mdb_reader_check(draft->env->lmdb, NULL);
    return PHD_OK;
}

/* With nothing in the way, the sweep shares the first commit, so that a small write has only one. */
static phd_status clear_the_way(phd_draft *draft) {
    if (!draft->obstructed) return PHD_OK;
    phd_term_slots_clear(&draft->env->term_slots);
    PHD_TRY(phd_sweep_alone(draft->env, &draft->sweep));
    draft->obstructed = false;
    draft->swept = true;
    return PHD_OK;
}

phd_status phd_draft_begin(phd_env *env, uint64_t base, size_t burst, const phd_stop *stop,
                           phd_draft **draft) {
    phd_draft *fresh = phd_zalloc(1, sizeof *fresh);
    if (!fresh) return phd_fail_memory();
    fresh->env = fresh->background.env = env;
    fresh->stop = stop;
    fresh->burst = burst;
    fresh->reserve = -1;
    fresh->first_held = SIZE_MAX;
    pthread_mutex_init(&fresh->mutex, NULL);
    const phd_status status = start_from(fresh, base);
    if (status == PHD_OK)
        *draft = fresh;
    else
        phd_draft_close(fresh);
    return status;
}

static void release_room(phd_draft *draft) {
    if (draft->reserve >= 0) close(draft->reserve);
    draft->reserve = -1;
}

static phd_status await_background(background_burst *burst) {
    if (burst->is_under_way) pthread_join(burst->thread, NULL);
    burst->is_under_way = false;
    return burst->failure.status == PHD_OK ? PHD_OK : phd_error_restore(&burst->failure);
}

void phd_draft_close(phd_draft *draft) {
    if (!draft) return;
    if (draft->background.is_under_way) pthread_join(draft->background.thread, NULL);
    phd_buf_free(&draft->background.appends);
    release_room(draft);
    phd_buf_free(&draft->staged);
    phd_free(draft->retired);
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

static append next_append(phd_wire *wire) {
    append next = {.db = (phd_db)phd_wire_below(wire, PHD_DBS)};
    next.key = next_bytes(wire);
    next.value = next_bytes(wire);
    return next;
}

static int put_appends(MDB_txn *txn, const phd_env *env, const phd_buf *appends) {
    MDB_cursor *cursors[PHD_DBS] = {0}; /* they end with the transaction */
    int code = 0;
    for (phd_wire wire = phd_wire_over(appends); code == 0 && wire.left;) {
        append next = next_append(&wire);
        if (!cursors[next.db]) code = mdb_cursor_open(txn, env->dbs[next.db], &cursors[next.db]);
        if (code == 0) code = mdb_cursor_put(cursors[next.db], &next.key, &next.value, MDB_APPEND);
    }
    return code;
}

static size_t unheld_count(const phd_draft *draft) {
    return PHD_MIN(draft->retired_count, draft->first_held);
}

static void forget_unheld(phd_draft *draft) {
    const size_t gone = unheld_count(draft);
    if (gone == 0) return;
    draft->retired_count -= gone;
    memmove(draft->retired, draft->retired + gone, draft->retired_count * sizeof *draft->retired);
    if (draft->first_held != SIZE_MAX) draft->first_held = 0;
}

static int put_burst(MDB_txn *txn, void *context) {
    phd_draft *draft = context;
    const MDB_dbi *dbs = draft->env->dbs;
    int code = draft->swept ? 0 : phd_sweep_run(txn, &draft->sweep);
    if (code == 0) code = put_appends(txn, draft->env, &draft->staged);
    for (size_t i = 0; code == 0 && i < unheld_count(draft); i++)
        code = phd_sweep_one_run(txn, dbs[draft->retired[i].db], draft->retired[i].number);
    if (code != 0 || draft->sealed.size == 0) return code;
    return phd_sealed_put(txn, dbs[PHD_DB_MANIFEST], &draft->name, sizeof draft->name, &draft->sealed);
}

/* A file never shrinks, so a write that fills the disk leaves it full. What this holds back meanwhile is the
 * room for the next write to sweep, and for the master to commit that one. */
static void reserve_room(phd_draft *draft) {
    if (draft->reserve >= 0 || phd_temporary_file(draft->env->folder, &draft->reserve) != PHD_OK) return;
    for (off_t size = LARGEST_RESERVE; size >= SMALLEST_RESERVE; size /= 2)
        if (fallocate(draft->reserve, 0, 0, size) == 0) return;
}

static void forget_staged(phd_draft *draft) {
    phd_buf_clear(&draft->staged);
    memset(draft->staged_counts, 0, sizeof draft->staged_counts);
}

static phd_status flush(phd_draft *draft) {
    PHD_TRY(await_background(&draft->background));
    PHD_TRY(phd_buf_status(&draft->staged));
    PHD_TRY(clear_the_way(draft));
    if (draft->staged.size > LARGEST_RESERVE / 4) reserve_room(draft);
    phd_status status = phd_env_write(draft->env, put_burst, draft);
    if (status == PHD_ERR_FULL && !draft->swept) {
        /* A sweep that shares a commit fails with it. Alone, it may make room. */
        PHD_TRY(phd_sweep_alone(draft->env, &draft->sweep));
        draft->swept = true;
        status = phd_env_write(draft->env, put_burst, draft);
    }
    if (status != PHD_OK) return status;
    draft->swept = true;
    forget_unheld(draft);
    forget_staged(draft);
    return PHD_OK;
}

static int put_background(MDB_txn *txn, void *context) {
    const background_burst *burst = context;
    return put_appends(txn, burst->env, &burst->appends);
}

static void *write_background(void *context) {
    background_burst *burst = context;
    if (phd_env_write(burst->env, put_background, burst) != PHD_OK) phd_error_save(&burst->failure);
    return NULL;
}

/* Speed only: a burst of nothing but appends need not keep the writer waiting for the disk. */
static phd_status flush_in_background(phd_draft *draft) {
    if (draft->burst < SMALLEST_OVERLAPPED_BURST || !draft->swept || unheld_count(draft)) return flush(draft);
    background_burst *burst = &draft->background;
    PHD_TRY(await_background(burst));
    PHD_TRY(phd_buf_status(&draft->staged));
    reserve_room(draft);
    const phd_buf spare = burst->appends;
    burst->appends = draft->staged;
    draft->staged = spare;
    forget_staged(draft);
    burst->is_under_way = phd_thread_start(&burst->thread, write_background, burst) == PHD_OK;
    if (burst->is_under_way) return PHD_OK;
    write_background(burst);
    return await_background(burst);
}

phd_status phd_draft_append(phd_draft *draft, phd_db db, const void *key, size_t key_size, const void *value,
                            size_t value_size) {
    phd_buf *staged = &draft->staged;
    const size_t size = 1 + key_size + value_size + 2 * LONGEST_VARINT;
    pthread_mutex_lock(&draft->mutex);
    const phd_status status =
        staged->size && staged->size + size > draft->burst ? flush_in_background(draft) : PHD_OK;
    /* A write that is not small takes its whole buffer at once, which spares it copies and page faults. */
    if (staged->size > LARGEST_COPY && staged->size < draft->burst)
        (void)phd_buf_room(staged, draft->burst - staged->size);
    phd_buf_varint(staged, db);
    phd_buf_sized(staged, key, key_size);
    phd_buf_sized(staged, value, value_size);
    draft->staged_counts[db]++;
    const bool failed = staged->failed;
    pthread_mutex_unlock(&draft->mutex);
    return status == PHD_OK && failed ? phd_fail_memory() : status;
}

phd_status phd_draft_retire(phd_draft *draft, phd_db db, phd_run run) {
    if (run.count == 0 || run.number < draft->first_run) return PHD_OK;
    pthread_mutex_lock(&draft->mutex);
    const bool has_room = PHD_RESERVE(draft->retired, draft->retired_capacity, draft->retired_count + 1);
    if (has_room) draft->retired[draft->retired_count++] = (retired_run){db, run.number};
    pthread_mutex_unlock(&draft->mutex);
    return has_room ? PHD_OK : phd_fail_memory();
}

void phd_draft_hold_retired(phd_draft *draft, bool hold) {
    pthread_mutex_lock(&draft->mutex);
    draft->first_held = hold ? unheld_count(draft) : SIZE_MAX;
    pthread_mutex_unlock(&draft->mutex);
}

static phd_status copy_staged(const phd_draft *draft, phd_snapshot *snapshot) {
    PHD_TRY(phd_buf_status(&draft->staged));
    size_t count = 0;
    for (phd_db db = 0; db < PHD_DBS; db++) count += draft->staged_counts[db];
    if (count == 0) return PHD_OK;
    phd_entry *entries = snapshot->staged_memory = phd_alloc(1, count * sizeof *entries + draft->staged.size);
    if (!entries) return phd_fail_memory();
    for (phd_db db = 0; db < PHD_DBS; entries += draft->staged_counts[db++])
        snapshot->staged[db].entries = entries;
    for (phd_wire wire = {memcpy(entries, draft->staged.data, draft->staged.size), draft->staged.size, false};
         wire.left;) {
        const append next = next_append(&wire);
        phd_staged_copy *copy = &snapshot->staged[next.db];
        copy->entries[copy->count++] = phd_entry_of(&next.key, &next.value);
    }
    return PHD_OK;
}

static phd_status copy_modules(const phd_manifest *manifest, const uint32_t *modules, size_t count,
                               phd_manifest *copy) {
    *copy = *manifest;
    copy->replicas = NULL;
    copy->replica_count = 0;
    for (size_t i = 0; i < count; i++) {
        const phd_module *module = phd_manifest_module(manifest, modules[i]);
        if (module) PHD_TRY(phd_manifest_set_module(copy, module));
    }
    return PHD_OK;
}

/* With all modules if `modules` is NULL. */
static phd_status take_snapshot(phd_draft *draft, const uint32_t *modules, size_t count,
                                phd_snapshot **snapshot) {
    phd_snapshot *fresh = NULL;
    pthread_mutex_lock(&draft->mutex);
    phd_status status = await_background(&draft->background);
    if (status == PHD_OK) status = draft->staged.size > LARGEST_COPY ? flush(draft) : clear_the_way(draft);
    if (status == PHD_OK) status = phd_snapshot_new_draft(draft->env, &fresh);
    if (status == PHD_OK) status = copy_staged(draft, fresh);
    if (status == PHD_OK) fresh->committed_terms = draft->sweep.terms;
    pthread_mutex_unlock(&draft->mutex);
    if (status == PHD_OK)
        status = modules ? copy_modules(&draft->manifest, modules, count, &fresh->manifest)
                         : phd_manifest_copy(&draft->manifest, &fresh->manifest);
    if (status == PHD_OK) status = phd_directories_init(fresh);
    if (status == PHD_OK)
        *snapshot = fresh;
    else
        phd_snapshot_release(fresh);
    return status;
}

phd_status phd_draft_snapshot(phd_draft *draft, phd_snapshot **snapshot) {
    return take_snapshot(draft, NULL, 0, snapshot);
}

phd_status phd_draft_snapshot_of(phd_draft *draft, uint32_t module, phd_snapshot **snapshot) {
    const uint32_t modules[] = {module, phd_module_changes(module), phd_module_before(module)};
    return take_snapshot(draft, modules, PHD_COUNT_OF(modules), snapshot);
}

phd_status phd_draft_commit(phd_draft *draft, uint64_t name) {
    if (name == draft->sweep.manifest) return phd_fail(PHD_ERR_USAGE, "a write needs a name of its own");
    pthread_mutex_lock(&draft->mutex);
    draft->name = name;
    phd_buf_manifest(&draft->sealed, &draft->manifest);
    phd_status status = phd_buf_status(&draft->sealed);
    if (status == PHD_OK) status = flush(draft);
    release_room(draft);
    phd_buf_free(&draft->sealed);
    pthread_mutex_unlock(&draft->mutex);
    return status;
}
