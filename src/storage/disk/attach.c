/* Mapping a folder's files, and either checking what they hold or giving them their first contents. */
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "storage/disk/environment.h"
#include "storage/disk/gate.h"
#include "storage/disk/guard.h"

#define IDENTITY_RECORD "phd-store"
#define SMALLEST_MAP (16 * PHD_MIB)
#define ADDRESS_SPACE ((uint64_t)1 << 45) /* a quarter of what a process has */

enum {
    READER_SLOTS = 510,
    LOCK_FILE_SIZE = 32768, /* what LMDB needs for those */
    META_SIZE = 2 * 4096,   /* a file shorter than this has never had a commit */
    FREE_LIST = 0           /* LMDB's own sub-database of unused pages */
};

const char *phd_db_name(phd_db db) {
    static const char *const names[PHD_DBS] = {
        [PHD_DB_PREDICATE] = "predicate",
        [PHD_DB_PREDICATE_SUBJECT] = "predicate-subject",
        [PHD_DB_PREDICATE_OBJECT] = "predicate-object",
        [PHD_DB_REPLICA_PREDICATE] = "replica-predicate",
        [PHD_DB_REPLICA_PREDICATE_SUBJECT] = "replica-predicate-subject",
        [PHD_DB_REPLICA_PREDICATE_OBJECT] = "replica-predicate-object",
        [PHD_DB_VERTEX] = "vertex",
        [PHD_DB_GRAPH] = "graph",
        [PHD_DB_TERM_HASH] = "term-hash",
        [PHD_DB_TERM_TEXT] = "term-text",
        [PHD_DB_MANIFEST] = "manifest",
        [PHD_DB_RECORD] = "record",
    };
    return names[db];
}

/* Address space costs nothing, so take all that the disk could fill: the map then never has to move. */
static size_t map_size_for(const phd_env *env, uint32_t neighbours) {
    uint64_t space = ADDRESS_SPACE;
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0) space = PHD_MIN(space, limit.rlim_cur / 2);
    uint64_t size = space / PHD_MAX(neighbours, 1);
    struct statvfs disk;
    if (fstatvfs(env->folder_descriptor, &disk) == 0 && disk.f_blocks)
        size = PHD_MIN(size, 2 * disk.f_blocks * disk.f_frsize);
    return PHD_MAX(size, SMALLEST_MAP) & ~(PHD_MIB - 1);
}

typedef struct {
    phd_env *env;
    size_t size;
    unsigned flags;
} mapping;

static int open_lmdb(void *context) {
    const mapping *map = context;
    int code = mdb_env_create(&map->env->lmdb);
    MDB_env *lmdb = map->env->lmdb;
    if (code == 0) code = mdb_env_set_assert(lmdb, phd_guard_on_assert);
    if (code == 0) code = mdb_env_set_maxdbs(lmdb, PHD_DBS);
    if (code == 0) code = mdb_env_set_maxreaders(lmdb, READER_SLOTS);
    if (code == 0) code = mdb_env_set_mapsize(lmdb, map->size);
    if (code == 0) code = mdb_env_open(lmdb, map->env->folder, map->flags, 0666);
    int descriptor = -1;
    if (code == 0) code = mdb_env_get_fd(lmdb, &descriptor);
    if (code == 0) (void)fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    return code;
}

static phd_status map_files(phd_env *env, uint32_t neighbours) {
    mapping map = {env, map_size_for(env, neighbours), MDB_NOTLS};
    for (;;) {
        const int code = phd_guarded(open_lmdb, &map);
        env->read_only = (map.flags & MDB_RDONLY) != 0;
        env->is_unseen = (map.flags & MDB_NOLOCK) != 0;
        if (code == 0) return PHD_OK;
        mdb_env_close(env->lmdb);
        env->lmdb = NULL;
        const bool refused = code == EACCES || code == EROFS || code == EPERM;
        if ((code == ENOMEM || code == EINVAL) && map.size > SMALLEST_MAP)
            map.size = (map.size / 2) & ~(PHD_MIB - 1);
        else if (refused && !(map.flags & MDB_NOLOCK))
            map.flags |= env->read_only ? MDB_NOLOCK : MDB_RDONLY;
        else
            return phd_fail_lmdb(env, code);
    }
}

static phd_status fail_empty(const phd_env *env) {
    return phd_fail(PHD_ERR_STORE, "\"%s\" holds no part of a store: its data is missing or was emptied",
                    env->folder);
}

typedef struct {
    phd_env *env;
    MDB_txn *txn;
    MDB_cursor *cursor;
    size_t first_absent; /* pages */
    size_t last_used;
} inspection;

/* LMDB does not write a page that it frees at once, so a sound file may lack some at its end. */
static int find_absent_pages_free(void *context) {
    inspection *look = context;
    size_t unexplained = look->last_used + 1 - look->first_absent;
    MDB_stat stat;
    int code = mdb_stat(look->txn, FREE_LIST, &stat);
    if (code == 0) code = mdb_cursor_open(look->txn, FREE_LIST, &look->cursor);
    for (size_t i = 0; code == 0 && i < stat.ms_entries; i++) {
        MDB_val key = {0};
        MDB_val pages = {0};
        code = mdb_cursor_get(look->cursor, &key, &pages, MDB_NEXT);
        if (code != 0) return code;
        phd_wire list = {pages.mv_data, pages.mv_size, false};
        for (uint64_t left = phd_wire_u64(&list); left && !list.failed; left--) {
            const uint64_t page = phd_wire_u64(&list);
            unexplained -= page >= look->first_absent && page <= look->last_used;
        }
    }
    return code == 0 && unexplained ? MDB_CORRUPTED : code;
}

static phd_status check_length(phd_env *env, MDB_txn *txn) {
    MDB_envinfo info;
    MDB_stat stat;
    struct stat file;
    mdb_env_info(env->lmdb, &info);
    mdb_env_stat(env->lmdb, &stat);
    if (fstatat(env->folder_descriptor, PHD_DATA_FILE, &file, 0) != 0) return phd_fail_lmdb(env, errno);
    if (stat.ms_psize == 0) return phd_fail_lmdb(env, MDB_INVALID);
    inspection look = {env, txn, NULL, (size_t)file.st_size / stat.ms_psize, info.me_last_pgno};
    /* If a writer has been by meanwhile, it found the file whole. */
    if (look.first_absent > look.last_used || info.me_last_txnid != mdb_txn_id(txn)) return PHD_OK;
    const int code = phd_guarded(find_absent_pages_free, &look);
    if (look.cursor) mdb_cursor_close(look.cursor);
    return code == 0 ? PHD_OK : phd_fail_damaged(env, PHD_DATA_FILE " was cut short");
}

static int open_records(void *context) {
    const inspection *look = context;
    return mdb_dbi_open(look->txn, phd_db_name(PHD_DB_RECORD), 0, &look->env->dbs[PHD_DB_RECORD]);
}

static int open_databases(phd_env *env, MDB_txn *txn, unsigned flags) {
    int code = 0;
    for (phd_db db = 0; code == 0 && db < PHD_DBS; db++) {
        code = mdb_dbi_open(txn, phd_db_name(db), flags, &env->dbs[db]);
        unsigned stored = 0;
        if (code == 0) code = mdb_dbi_flags(txn, env->dbs[db], &stored);
        if (stored != 0) code = MDB_INCOMPATIBLE;
    }
    return code;
}

static int open_the_rest(void *context) {
    const inspection *look = context;
    return open_databases(look->env, look->txn, 0);
}

static phd_status parse_identity(phd_env *env, const phd_buf *record) {
    phd_wire wire = phd_wire_over(record);
    const uint32_t version = phd_wire_below(&wire, UINT32_MAX);
    if (version > PHD_FORMAT_VERSION) {
        phd_error_set(PHD_ERR_STORE, "\"%s\" has format %u, which is newer than this release's format %d",
                      env->folder, version, PHD_FORMAT_VERSION);
        phd_error_set_hint("Open it with a newer release of PHD-Store.");
        return PHD_ERR_STORE;
    }
    phd_identity *identity = &env->identity;
    identity->store_id = phd_wire_u64(&wire);
    identity->worker = phd_wire_below(&wire, PHD_MAX_WORKERS + 1) - 1;
    identity->workers = phd_wire_below(&wire, PHD_MAX_WORKERS + 1);
    identity->placement = (phd_placement)phd_wire_below(&wire, PHD_PLACEMENTS);
    if (phd_wire_complete(&wire) && version && identity->workers) return PHD_OK;
    return phd_fail_damaged(env, "its identity makes no sense");
}

static phd_status read_identity(phd_env *env, MDB_txn *txn) {
    inspection look = {.env = env, .txn = txn};
    int code = phd_guarded(open_records, &look);
    if (code != 0) return code == MDB_NOTFOUND ? fail_empty(env) : phd_fail_lmdb(env, code);
    phd_buf record = {0};
    phd_status status =
        phd_sealed_get(env, txn, PHD_DB_RECORD, IDENTITY_RECORD, strlen(IDENTITY_RECORD), &record);
    if (status == PHD_DONE) status = fail_empty(env);
    if (status == PHD_OK) status = parse_identity(env, &record);
    phd_buf_free(&record);
    if (status != PHD_OK) return status;
    code = phd_guarded(open_the_rest, &look);
    return code == 0 ? PHD_OK : phd_fail_lmdb(env, code);
}

static phd_status inspect(phd_env *env) {
    MDB_txn *txn = NULL;
    PHD_TRY(phd_env_read(env, &txn));
    phd_status status = check_length(env, txn);
    if (status == PHD_OK) status = read_identity(env, txn);
    if (status != PHD_OK) {
        phd_env_end_read(env, txn);
        return status;
    }
    /* Only a commit keeps the handles of the sub-databases. */
    const int code = mdb_txn_commit(txn);
    env->transactions--;
    return code == 0 ? PHD_OK : phd_fail_lmdb(env, code);
}

typedef struct {
    phd_env *env;
    phd_buf identity;
    phd_buf manifest;
    bool holds_data;
} first_contents;

static int find_data(first_contents *first, MDB_txn *txn) {
    MDB_dbi names = 0;
    MDB_stat stat = {0};
    int code = mdb_dbi_open(txn, NULL, 0, &names);
    if (code == 0) code = mdb_stat(txn, names, &stat);
    first->holds_data = stat.ms_entries != 0 && stat.ms_entries != PHD_DBS;
    if (code != 0 || first->holds_data) return code;
    if (!first->env->identity.workers)
        code = open_databases(first->env, txn, stat.ms_entries ? 0 : MDB_CREATE);
    for (phd_db db = 0; code == 0 && db < PHD_DBS; db++) {
        code = mdb_stat(txn, first->env->dbs[db], &stat);
        /* Every write leaves its base's manifest beside its own. */
        if (stat.ms_entries > (db == PHD_DB_MANIFEST || db == PHD_DB_RECORD)) first->holds_data = true;
    }
    return code;
}

static int put_first_contents(MDB_txn *txn, void *context) {
    first_contents *first = context;
    const MDB_dbi *dbs = first->env->dbs;
    const uint64_t name = 0;
    int code = find_data(first, txn);
    if (first->holds_data) return MDB_KEYEXIST;
    if (code == 0)
        code = phd_sealed_put(txn, dbs[PHD_DB_RECORD], IDENTITY_RECORD, strlen(IDENTITY_RECORD),
                              &first->identity);
    return code == 0 ? phd_sealed_put(txn, dbs[PHD_DB_MANIFEST], &name, sizeof name, &first->manifest) : code;
}

phd_status phd_env_claim(phd_env *env, const phd_identity *identity) {
    first_contents first = {.env = env};
    phd_buf_varint(&first.identity, PHD_FORMAT_VERSION);
    phd_buf_u64(&first.identity, identity->store_id);
    phd_buf_varint(&first.identity, (uint32_t)(identity->worker + 1));
    phd_buf_varint(&first.identity, identity->workers);
    phd_buf_varint(&first.identity, identity->placement);
    const phd_manifest empty = phd_manifest_empty();
    phd_buf_manifest(&first.manifest, &empty);
    phd_status status = first.identity.failed || first.manifest.failed
                            ? phd_fail_memory()
                            : phd_env_write(env, put_first_contents, &first);
    if (first.holds_data) status = phd_fail(PHD_ERR_STORE, "\"%s\" holds data already", env->folder);
    if (status == PHD_OK) env->identity = *identity;
    phd_buf_free(&first.identity);
    phd_buf_free(&first.manifest);
    return status == PHD_OK ? phd_sync_folder(env->folder) : status;
}

/* LMDB writes its lock file through a map, where a full disk would be a fault and not an error. */
static phd_status reserve_lock_file(const phd_env *env) {
    const int file =
        openat(env->folder_descriptor, PHD_LOCK_FILE, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0) return PHD_OK;
    const int code = posix_fallocate(file, 0, LOCK_FILE_SIZE);
    close(file);
    if (code != ENOSPC && code != EDQUOT) return PHD_OK;
    (void)unlinkat(env->folder_descriptor, PHD_LOCK_FILE, 0);
    return phd_fail_lmdb(env, code);
}

static phd_status open_files(phd_env *env, uint32_t neighbours) {
    int gate;
    PHD_TRY(phd_gate_enter(env, LOCK_SH, &gate));
    phd_status status = reserve_lock_file(env);
    if (status == PHD_OK) status = map_files(env, neighbours);
    struct stat lock;
    if (fstatat(env->folder_descriptor, PHD_LOCK_FILE, &lock, 0) == 0) env->lock_inode = lock.st_ino;
    phd_gate_leave(gate);
    return status;
}

phd_status phd_env_attach(phd_env *env, const phd_identity *identity, uint32_t neighbours) {
    struct stat file = {0};
    if (fstatat(env->folder_descriptor, PHD_DATA_FILE, &file, 0) != 0 && errno != ENOENT)
        return phd_fail_lmdb(env, errno);
    if (file.st_size < META_SIZE) {
        if (!identity && file.st_size == 0) return fail_empty(env);
        if (!identity) return phd_fail_damaged(env, PHD_DATA_FILE " was cut short");
        (void)unlinkat(env->folder_descriptor, PHD_DATA_FILE, 0);
    }
    phd_guard_install();
    PHD_TRY(open_files(env, neighbours));
    return identity ? phd_env_claim(env, identity) : inspect(env);
}
