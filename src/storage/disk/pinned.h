/* What a snapshot is made of: a read transaction, a manifest, and for a draft a copy of its staged appends.
 * I1. Staged keys are above all of LMDB's in their sub-database, so a read simply runs on into them.
 * I2. Directories point into the map, so they last only as long as the transaction sees the same commit. */
#pragma once

#include "storage/disk/environment.h"
#include "storage/table/directory.h"

typedef struct {
    phd_entry *entries;
    size_t count;
} phd_staged_copy;

struct phd_snapshot {
    phd_env *env;
    phd_snapshot *next; /* these two are under the environment's pin_mutex */
    uint32_t references;
    uint64_t name;
    bool is_draft;
    uint64_t committed_terms; /* of a draft */
    phd_manifest manifest;
    phd_staged_copy staged[PHD_DBS];
    void *staged_memory; /* holds all those entries, and their bytes */
    phd_directories directories;

    pthread_mutex_t mutex; /* a transaction serves one thread at a time */
    MDB_txn *txn;
    size_t commit; /* the one that it sees */
    MDB_cursor *cursors[PHD_DBS];
};

/* One that nobody shares, of the newest commit, with an empty manifest. */
phd_status phd_snapshot_new_draft(phd_env *env, phd_snapshot **snapshot);
/* Reads its manifest. PHD_ERR_BUSY if that is not there. */
phd_status phd_snapshot_load(phd_snapshot *snapshot, uint64_t name);
void phd_snapshot_drop_idle(phd_env *env);
