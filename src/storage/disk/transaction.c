/* LMDB transactions, checksummed values, and the errors that come of them. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "base/memory.h"
#include "storage/disk/environment.h"
#include "storage/disk/guard.h"

#define NEARLY_FULL (4 * PHD_MIB)

void phd_error_set_damaged(const phd_env *env, const char *format, ...) {
    char fault[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    phd_error_set(PHD_ERR_DAMAGED, "\"%s\" is damaged: %s", env->folder, fault);
    phd_error_set_hint("%sRestore the store from a backup, or load its data again.",
                       env->is_unseen ? "First check it as a user who may write to it. " : "");
}

/* LMDB reports a short write as EIO, whatever cut it short. */
static bool is_out_of_room(const phd_env *env) {
    struct statvfs disk;
    if (fstatvfs(env->folder_descriptor, &disk) == 0 && disk.f_blocks &&
        disk.f_bavail * disk.f_frsize < NEARLY_FULL)
        return true;
    struct rlimit limit;
    struct stat file;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 &&
           fstatat(env->folder_descriptor, PHD_DATA_FILE, &file, 0) == 0 &&
           (rlim_t)file.st_size >= limit.rlim_cur;
}

phd_status phd_error_set_lmdb(const phd_env *env, int code) {
    if (code == ENOSPC || code == EDQUOT || code == EFBIG || (code == EIO && is_out_of_room(env))) {
        phd_error_set(PHD_ERR_FULL, "could not write to \"%s\": the disk is full", env->folder);
        phd_error_set_hint("The store is unchanged. Free some space and try again.");
        return PHD_ERR_FULL;
    }
    if (code == MDB_MAP_FULL || code == MDB_MAP_RESIZED) {
        const phd_status status = code == MDB_MAP_FULL ? PHD_ERR_FULL : PHD_ERR_BUSY;
        phd_error_set(status, "\"%s\" has outgrown its disk or the address space kept for it", env->folder);
        phd_error_set_hint("Free some space or raise \"ulimit -v\", and open the store again.");
        return status;
    }
    if (code == MDB_PANIC) {
        phd_error_set(PHD_ERR_IO, "could not use \"%s\": its disk failed in the middle of a commit",
                      env->folder);
        phd_error_set_hint("Check the disk, and open the store again.");
        return PHD_ERR_IO;
    }
    if (code == MDB_READERS_FULL) return phd_fail(PHD_ERR_LIMIT, "\"%s\" has too many readers", env->folder);
    if (code > 0) return phd_fail_errno(code, "could not use \"%s\"", env->folder);
    return phd_fail_damaged(env, "its pages make no sense (%s)", mdb_strerror(code));
}

typedef struct {
    phd_env *env;
    unsigned flags;
    MDB_txn *txn;
} beginning;

static int begin_or_renew(void *context) {
    beginning *begin = context;
    if (begin->txn) return mdb_txn_renew(begin->txn);
    return mdb_txn_begin(begin->env->lmdb, NULL, begin->flags, &begin->txn);
}

static int move_map(phd_env *env) {
    MDB_envinfo info;
    mdb_env_info(env->lmdb, &info);
    /* LMDB raises a size that is below what the data needs. */
    const int code = mdb_env_set_mapsize(env->lmdb, info.me_mapsize + info.me_mapsize / 2);
    env->unmapped = code != 0;
    return code;
}

static void count_out(phd_env *env) {
    pthread_mutex_lock(&env->map_mutex);
    env->transactions--;
    pthread_mutex_unlock(&env->map_mutex);
}

phd_status phd_env_read(phd_env *env, MDB_txn **txn) {
    beginning begin = {env, MDB_RDONLY, *txn};
    pthread_mutex_lock(&env->map_mutex);
    int code = env->unmapped ? ENOMEM : phd_guarded(begin_or_renew, &begin);
    if (code == MDB_READERS_FULL && mdb_reader_check(env->lmdb, NULL) == 0)
        code = phd_guarded(begin_or_renew, &begin);
    while (code == MDB_MAP_RESIZED && env->transactions == 0) {
        code = move_map(env);
        if (code == 0) code = phd_guarded(begin_or_renew, &begin);
    }
    if (code == 0) env->transactions++;
    pthread_mutex_unlock(&env->map_mutex);
    *txn = begin.txn;
    return code == 0 ? PHD_OK : phd_fail_lmdb(env, code);
}

void phd_env_pause(phd_env *env, MDB_txn *txn) {
    mdb_txn_reset(txn);
    count_out(env);
}

void phd_env_end_read(phd_env *env, MDB_txn *txn) {
    if (!txn) return;
    mdb_txn_abort(txn);
    count_out(env);
}

typedef struct {
    beginning begin;
    int (*body)(MDB_txn *txn, void *context);
    void *context;
} writing;

static int write_and_commit(void *context) {
    writing *write = context;
    int code = begin_or_renew(&write->begin);
    if (code == 0) code = write->body(write->begin.txn, write->context);
    if (code != 0) return code;
    code = mdb_txn_commit(write->begin.txn);
    write->begin.txn = NULL;
    return code;
}

static int abort_write(void *txn) {
    mdb_txn_abort(txn);
    return 0;
}

phd_status phd_env_write(phd_env *env, int (*body)(MDB_txn *txn, void *context), void *context) {
    if (env->read_only)
        return phd_fail(PHD_ERR_IO, "could not write to \"%s\": it is read-only", env->folder);
    /* A paused reader brings the map up to date, and then holds it in place without holding pages. */
    MDB_txn *reader = NULL;
    PHD_TRY(phd_env_read(env, &reader));
    mdb_txn_reset(reader);
    writing write = {{env, 0, NULL}, body, context};
    const int code = phd_guarded(write_and_commit, &write);
    if (write.begin.txn) (void)phd_guarded(abort_write, write.begin.txn);
    phd_env_end_read(env, reader);
    if (code == 0) return PHD_OK;
    /* LMDB takes back a meta page that it failed to write, but only in the page cache. If the disk kept it,
     * a loss of power would revive a commit that the next writer has swept. */
    if (code > 0) (void)mdb_env_sync(env->lmdb, 1);
    return phd_fail_lmdb(env, code);
}

static int change_nothing(MDB_txn *txn, void *context) {
    (void)txn, (void)context;
    return 0;
}

/* LMDB notices the death only as it begins a write transaction. An empty one touches no disk. */
phd_status phd_env_settle(phd_env *env) {
    return phd_env_write(env, change_nothing, NULL);
}

static uint64_t seal_of(const MDB_val *key, const void *value, size_t size) {
    return phd_hash(value, size, phd_hash(key->mv_data, key->mv_size, 0));
}

int phd_sealed_put(MDB_txn *txn, MDB_dbi db, const void *key, size_t key_size, const phd_buf *value) {
    MDB_val name = phd_lmdb_bytes(key, key_size);
    const uint64_t seal = seal_of(&name, value->data, value->size);
    MDB_val room = {sizeof seal + value->size, NULL};
    const int code = mdb_put(txn, db, &name, &room, MDB_RESERVE);
    if (code != 0) return code;
    memcpy(room.mv_data, &seal, sizeof seal);
    if (value->size) memcpy((char *)room.mv_data + sizeof seal, value->data, value->size);
    return 0;
}

typedef struct {
    MDB_txn *txn;
    MDB_dbi db;
    MDB_val key;
    MDB_val value;
    MDB_cursor *cursor;
} look_up;

static bool is_sealed(const MDB_val *key, const MDB_val *value) {
    phd_wire wire = {value->mv_data, value->mv_size, false};
    phd_guard_touch(value);
    const uint64_t seal = phd_wire_u64(&wire);
    return !wire.failed && seal == seal_of(key, wire.at, wire.left);
}

/* An absent key may be a damaged one. There are few, so look at them all before saying that it is absent. */
static int confirm_absence(look_up *look) {
    MDB_stat stat;
    int code = mdb_stat(look->txn, look->db, &stat);
    if (code == 0) code = mdb_cursor_open(look->txn, look->db, &look->cursor);
    if (code != 0) return code;
    for (size_t seen = 0; seen <= stat.ms_entries; seen++) {
        MDB_val key = {0};
        MDB_val value = {0};
        code = mdb_cursor_get(look->cursor, &key, &value, MDB_NEXT);
        if (code != 0) return code == MDB_NOTFOUND && seen != stat.ms_entries ? MDB_CORRUPTED : code;
        if (!is_sealed(&key, &value) || mdb_cmp(look->txn, look->db, &key, &look->key) == 0) break;
    }
    return MDB_CORRUPTED;
}

static int get_sealed(void *context) {
    look_up *look = context;
    const int code = mdb_get(look->txn, look->db, &look->key, &look->value);
    if (code != 0) return code == MDB_NOTFOUND ? confirm_absence(look) : code;
    return is_sealed(&look->key, &look->value) ? 0 : MDB_CORRUPTED;
}

phd_status phd_sealed_get(const phd_env *env, MDB_txn *txn, phd_db db, const void *key, size_t key_size,
                          phd_buf *value) {
    look_up look = {.txn = txn, .db = env->dbs[db], .key = phd_lmdb_bytes(key, key_size)};
    const int code = phd_guarded(get_sealed, &look);
    if (look.cursor) mdb_cursor_close(look.cursor);
    if (code == MDB_NOTFOUND) return PHD_DONE;
    if (code == MDB_CORRUPTED) return phd_fail_damaged(env, "a %s fails its checksum", phd_db_name(db));
    if (code != 0) return phd_fail_lmdb(env, code);
    if (!value) return PHD_OK;
    phd_buf_put(value, (const char *)look.value.mv_data + sizeof(uint64_t),
                look.value.mv_size - sizeof(uint64_t));
    return phd_buf_status(value);
}
