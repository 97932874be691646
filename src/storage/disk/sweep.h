/* Deleting whatever a committed manifest does not name. */
#pragma once

#include "storage/disk/environment.h"

typedef struct {
    const phd_env *env;
    uint64_t manifest;
    uint64_t terms;
    uint64_t *runs; /* those to keep, in order */
    size_t run_count;
    size_t allowance; /* entries that the present commit may still delete */
} phd_sweep;

/* Free it either way. */
phd_status phd_sweep_plan(const phd_snapshot *base, phd_sweep *sweep);
void phd_sweep_free(phd_sweep *sweep);
/* Sweeps within a commit, and gives an LMDB code. */
int phd_sweep_run(MDB_txn *txn, phd_sweep *sweep);
/* Deletes one run, and gives an LMDB code. */
int phd_sweep_one_run(MDB_txn *txn, MDB_dbi db, uint64_t run);
/* Sweeps in commits of its own, after which the next one can reuse the pages. */
phd_status phd_sweep_alone(phd_env *env, phd_sweep *sweep);

/* Whether a write that was never committed left keys that would be in the way of appends. */
phd_status phd_sweep_is_urgent(phd_snapshot *base, bool *urgent);
