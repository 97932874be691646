/* The inside of an environment, and its LMDB transactions.
 * I1. Every LMDB call that reads pages runs under the guard.
 * I2. The map moves only while no transaction is live. */
#pragma once

#include <lmdb.h>
#include <pthread.h>
#include <sys/types.h>

#include "storage/disk/term_slots.h"
#include "storage/view.h"

#define PHD_DATA_FILE "data.mdb"
#define PHD_LOCK_FILE "lock.mdb"

struct phd_env {
    /* Under the mutex of the process's list of environments. */
    phd_env *next;
    uint32_t users; /* 0 while it is being opened or closed */
    pid_t process;
    dev_t device;
    ino_t inode;

    char *folder;
    int folder_descriptor;
    phd_identity identity;
    uint32_t host_workers;
    bool read_only;
    bool is_unseen; /* it may not write the lock file, so writers do not know what it reads */
    ino_t lock_inode;
    MDB_env *lmdb;
    MDB_dbi dbs[PHD_DBS];

    pthread_mutex_t map_mutex;
    uint32_t transactions;
    bool unmapped; /* moving the map failed, and nothing can be read any more */

    pthread_mutex_t pin_mutex;
    phd_snapshot *pinned;
    phd_snapshot *idle; /* the last one released, which holds no pages */

    phd_term_slots term_slots;
    atomic_size_t directory_bytes;
    size_t directory_limit;
};

/* Opens the files of env->folder: their first state if `identity` is not NULL, else what is there. */
phd_status phd_env_attach(phd_env *env, const phd_identity *identity, uint32_t neighbours);
/* Gives an attached environment that holds no data another identity. */
phd_status phd_env_claim(phd_env *env, const phd_identity *identity);

/* Its files are gone, so whoever opens the folder next must get another. */
void phd_env_stop_sharing(phd_env *env);

/* The error for an LMDB code. */
#define phd_fail_lmdb(env, code) phd_never_ok(phd_error_set_lmdb((env), (code)))
phd_status phd_error_set_lmdb(const phd_env *env, int code);

/* Begins a read transaction, or renews the one that phd_env_pause left in `txn`. */
phd_status phd_env_read(phd_env *env, MDB_txn **txn);
void phd_env_pause(phd_env *env, MDB_txn *txn);
void phd_env_end_read(phd_env *env, MDB_txn *txn);
/* Runs `body`, which gives an LMDB code, under the guard in a write transaction, and commits durably. */
phd_status phd_env_write(phd_env *env, int (*body)(MDB_txn *txn, void *context), void *context);

/* Values with a checksum over them and their key. The first gives an LMDB code, the second PHD_DONE for a
 * key that is not there; it appends to `value`, which may be NULL. */
int phd_sealed_put(MDB_txn *txn, MDB_dbi db, const void *key, size_t key_size, const phd_buf *value);
phd_status phd_sealed_get(const phd_env *env, MDB_txn *txn, phd_db db, const void *key, size_t key_size,
                          phd_buf *value);

static inline MDB_val phd_lmdb_bytes(const void *bytes, size_t size) {
    return (MDB_val){size, (void *)bytes};
}

static inline phd_entry phd_entry_of(const MDB_val *key, const MDB_val *value) {
    return (phd_entry){key->mv_data, value->mv_data, (uint32_t)key->mv_size, (uint32_t)value->mv_size};
}
