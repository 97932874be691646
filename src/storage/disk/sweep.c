#include "storage/disk/sweep.h"

#include <stdlib.h>

#include "base/memory.h"
#include "storage/disk/pinned.h"
#include "storage/table/key.h"

/* LMDB needs room to list the pages that a commit frees. So on a full disk the first commit frees few, and
 * those make room for larger ones. */
enum { FIRST_PORTION = 256, LARGEST_PORTION = 65536 };

static int compare_numbers(const void *a, const void *b) {
    return phd_tuple_compare(a, b, 1);
}

phd_status phd_sweep_plan(const phd_snapshot *base, phd_sweep *sweep) {
    const phd_directories *runs = &base->directories;
    *sweep = (phd_sweep){base->env, base->name, base->manifest.terms, NULL, runs->count, 0};
    sweep->runs = phd_alloc(runs->count, sizeof *sweep->runs);
    if (!sweep->runs) return phd_fail_memory();
    for (size_t i = 0; i < runs->count; i++) sweep->runs[i] = runs->slots[i].run.number;
    return PHD_OK;
}

void phd_sweep_free(phd_sweep *sweep) {
    phd_free(sweep->runs);
    sweep->runs = NULL;
}

/* Goes to the first block of the first run from `from` on. */
static int find_run(MDB_cursor *cursor, uint64_t from, uint64_t *number) {
    uint8_t start[PHD_KEY_SIZE];
    MDB_val key = {phd_key_encode(from, NULL, 0, start), start};
    MDB_val value = {0};
    const int code = mdb_cursor_get(cursor, &key, &value, MDB_SET_RANGE);
    if (code != 0) return code;
    return phd_key_get_number(key.mv_data, key.mv_size, number) && *number >= from ? 0 : MDB_CORRUPTED;
}

/* Past the allowance, it is as if nothing were left. */
static int delete_entry(phd_sweep *sweep, MDB_cursor *cursor) {
    if (sweep->allowance == 0) return MDB_NOTFOUND;
    sweep->allowance--;
    return mdb_cursor_del(cursor, 0);
}

static int sweep_runs(phd_sweep *sweep, MDB_cursor *cursor) {
    int code = 0;
    for (uint64_t from = 0, number = 0; code == 0 && (code = find_run(cursor, from, &number)) == 0;) {
        if (bsearch(&number, sweep->runs, sweep->run_count, sizeof number, compare_numbers))
            from = number + 1;
        else
            code = delete_entry(sweep, cursor);
    }
    return code;
}

int phd_sweep_one_run(MDB_txn *txn, MDB_dbi db, uint64_t run) {
    MDB_cursor *cursor = NULL;
    int code = mdb_cursor_open(txn, db, &cursor);
    for (uint64_t number = 0; code == 0 && (code = find_run(cursor, run, &number)) == 0 && number == run;)
        code = mdb_cursor_del(cursor, 0);
    if (cursor) mdb_cursor_close(cursor);
    return code == MDB_NOTFOUND ? 0 : code;
}

static int sweep_text(phd_sweep *sweep, MDB_cursor *cursor) {
    const uint64_t start = __builtin_bswap64(sweep->terms + 1);
    int code = 0;
    while (code == 0) {
        MDB_val key = phd_lmdb_bytes(&start, sizeof start);
        MDB_val value = {0};
        code = mdb_cursor_get(cursor, &key, &value, MDB_SET_RANGE);
        if (code == 0) code = delete_entry(sweep, cursor);
    }
    return code;
}

/* They are deleted from both ends, until the one to keep is at both. */
static int sweep_manifests(const phd_sweep *sweep, MDB_cursor *cursor) {
    for (MDB_cursor_op end = MDB_FIRST;;) {
        MDB_val key = {0};
        MDB_val value = {0};
        int code = mdb_cursor_get(cursor, &key, &value, end);
        if (code != 0) return code;
        if (key.mv_size != sizeof sweep->manifest || memcmp(key.mv_data, &sweep->manifest, key.mv_size) != 0)
            code = mdb_cursor_del(cursor, 0);
        else if (end == MDB_FIRST)
            end = MDB_LAST;
        else
            code = MDB_NOTFOUND;
        if (code != 0) return code;
    }
}

/* The first portion takes all other manifests, so that no reader can pin one whose runs are partly gone. */
static int sweep_portion(MDB_txn *txn, void *context) {
    phd_sweep *sweep = context;
    for (phd_db db = 0; db <= PHD_DB_MANIFEST; db++) {
        MDB_cursor *cursor = NULL;
        int code = mdb_cursor_open(txn, sweep->env->dbs[db], &cursor);
        if (code != 0) return code;
        code = db < PHD_TABLE_DBS       ? sweep_runs(sweep, cursor)
               : db == PHD_DB_TERM_TEXT ? sweep_text(sweep, cursor)
                                        : sweep_manifests(sweep, cursor);
        mdb_cursor_close(cursor);
        if (code != MDB_NOTFOUND) return code;
    }
    return 0;
}

int phd_sweep_run(MDB_txn *txn, phd_sweep *sweep) {
    sweep->allowance = SIZE_MAX;
    return sweep_portion(txn, sweep);
}

/* A change that leaves all as it was. */
static int touch(MDB_txn *txn, void *context) {
    const phd_sweep *sweep = context;
    MDB_val key = phd_lmdb_bytes("-", 1);
    MDB_val value = key;
    const int code = mdb_put(txn, sweep->env->dbs[PHD_DB_MANIFEST], &key, &value, 0);
    return code == 0 ? mdb_del(txn, sweep->env->dbs[PHD_DB_MANIFEST], &key, NULL) : code;
}

phd_status phd_sweep_alone(phd_env *env, phd_sweep *sweep) {
    size_t portion = FIRST_PORTION;
    do {
        sweep->allowance = portion;
        PHD_TRY(phd_env_write(env, sweep_portion, sweep));
        portion = PHD_MIN(2 * portion, LARGEST_PORTION);
    } while (sweep->allowance == 0);
    /* LMDB keeps the pages of the last two commits. */
    return phd_env_write(env, touch, sweep);
}

phd_status phd_sweep_is_urgent(phd_snapshot *base, bool *urgent) {
    uint8_t key[PHD_KEY_SIZE];
    const size_t size = phd_key_encode(base->manifest.next_run, NULL, 0, key);
    const uint64_t next_term = __builtin_bswap64(base->manifest.terms + 1);
    phd_entry entry;
    uint32_t found = 0;
    PHD_TRY(phd_snapshot_read(base, PHD_DB_TERM_TEXT, &next_term, sizeof next_term, &entry, 1, &found));
    for (phd_db db = 0; !found && db < PHD_TABLE_DBS; db++)
        PHD_TRY(phd_snapshot_read(base, db, key, size, &entry, 1, &found));
    *urgent = found != 0;
    return PHD_OK;
}
