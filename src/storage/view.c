/* Raw reads through a snapshot. */
#include "base/memory.h"
#include "storage/disk/guard.h"
#include "storage/disk/pinned.h"

typedef struct {
    phd_snapshot *snapshot;
    phd_db db;
    MDB_val key;
    phd_entry *entries;
    uint32_t capacity;
    uint32_t count;
} reading;

static int compare_key(const phd_entry *entry, const MDB_val *key) {
    const int order = memcmp(entry->key, key->mv_data, PHD_MIN(entry->key_size, key->mv_size));
    return order ? order : (entry->key_size > key->mv_size) - (entry->key_size < key->mv_size);
}

static size_t staged_below(const phd_staged_copy *staged, const MDB_val *key) {
    size_t low = 0;
    for (size_t high = staged->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (compare_key(&staged->entries[middle], key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int move(reading *read, MDB_cursor_op how) {
    MDB_cursor **cursor = &read->snapshot->cursors[read->db];
    int code = *cursor ? 0 : mdb_cursor_open(read->snapshot->txn, read->snapshot->env->dbs[read->db], cursor);
    MDB_val key = read->key;
    MDB_val value = {0};
    if (code == 0) code = mdb_cursor_get(*cursor, &key, &value, how);
    if (code != 0) return code;
    phd_guard_touch(&key);
    phd_guard_touch(&value);
    read->entries[read->count] = phd_entry_of(&key, &value);
    return key.mv_size ? 0 : MDB_CORRUPTED;
}

static int read_forward(void *context) {
    reading *read = context;
    for (MDB_cursor_op how = read->key.mv_size ? MDB_SET_RANGE : MDB_FIRST; read->count < read->capacity;
         read->count++, how = MDB_NEXT) {
        const int code = move(read, how);
        if (code != 0) return code;
    }
    return 0;
}

static int read_backward(void *context) {
    reading *read = context;
    int code = move(read, MDB_SET_RANGE);
    if (code == 0 || code == MDB_NOTFOUND) code = move(read, code == 0 ? MDB_PREV : MDB_LAST);
    read->count = code == 0;
    return code;
}

static phd_status run(int (*body)(void *context), reading *read) {
    phd_snapshot *snapshot = read->snapshot;
    pthread_mutex_lock(&snapshot->mutex);
    const int code = phd_guarded(body, read);
    if (code != 0 && snapshot->cursors[read->db]) {
        mdb_cursor_close(snapshot->cursors[read->db]);
        snapshot->cursors[read->db] = NULL;
    }
    pthread_mutex_unlock(&snapshot->mutex);
    return code == 0 || code == MDB_NOTFOUND ? PHD_OK : phd_fail_lmdb(snapshot->env, code);
}

phd_status phd_snapshot_read(phd_snapshot *snapshot, phd_db db, const void *key, size_t key_size,
                             phd_entry *entries, uint32_t capacity, uint32_t *count) {
    reading read = {snapshot, db, phd_lmdb_bytes(key_size ? key : "", key_size), entries, capacity, 0};
    const phd_staged_copy *staged = &snapshot->staged[db];
    size_t next = staged_below(staged, &read.key);
    *count = 0;
    if (next == 0) PHD_TRY(run(read_forward, &read));
    while (read.count < capacity && next < staged->count) entries[read.count++] = staged->entries[next++];
    *count = read.count;
    return PHD_OK;
}

phd_status phd_snapshot_read_before(phd_snapshot *snapshot, phd_db db, const void *key, size_t key_size,
                                    phd_entry *entry) {
    reading read = {snapshot, db, phd_lmdb_bytes(key, key_size), entry, 1, 0};
    const size_t below = staged_below(&snapshot->staged[db], &read.key);
    if (below) {
        *entry = snapshot->staged[db].entries[below - 1];
        return PHD_OK;
    }
    PHD_TRY(run(read_backward, &read));
    if (read.count == 0) *entry = (phd_entry){0};
    return PHD_OK;
}
