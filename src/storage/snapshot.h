/* One manifest of a worker, pinned: it reads the same until it is released, whatever writers do.
 * Safe for any number of threads at once. */
#pragma once

#include "storage/env.h"

/* Storage modules are named by number. Replica modules are numbered by the master, and never reuse one. */
enum { PHD_MAIN_MODULE = 0, PHD_MODULE_NUMBERS = 1 << 30 };

/* Within a write, the quads that a traced change added to a module or removed, and the module as it was. */
static inline uint32_t phd_module_changes(uint32_t module) {
    return module + PHD_MODULE_NUMBERS;
}

static inline uint32_t phd_module_before(uint32_t module) {
    return module + 2u * PHD_MODULE_NUMBERS;
}

typedef struct phd_snapshot phd_snapshot;

/* A manifest is named by the random id of the write that made it. PHD_ERR_BUSY if it is not there: either
 * it was swept, or the folder is an older copy. Pinning the same one again and again is cheap. */
phd_status phd_snapshot_pin(phd_env *env, uint64_t manifest, phd_snapshot **snapshot);
/* PHD_ERR_BUSY if what was read so far, damage included, may have been overwritten first. That happens only
 * to a process that may not write the lock file. */
phd_status phd_snapshot_verify_held(const phd_snapshot *snapshot);
void phd_snapshot_release(phd_snapshot *snapshot);

/* "Triples" counts a triple once for each graph that it is in. */
typedef struct {
    uint64_t triples;
    uint64_t named_triples; /* those of `triples` in named graphs */
    uint64_t replica_triples;
    uint64_t terms;    /* the shard's numbers are 1 to this */
    uint64_t subjects; /* distinct, on this worker */
    uint64_t objects;
    uint64_t predicates;
} phd_totals;

phd_totals phd_snapshot_totals(const phd_snapshot *snapshot);
/* 0 for a module that the manifest does not name. */
uint64_t phd_snapshot_module_size(const phd_snapshot *snapshot, uint32_t module);

/* A predicate's counts on this worker. The paper's subject score is subject_degrees / subjects. */
typedef struct {
    phd_id predicate;
    uint64_t triples;
    uint64_t subjects;
    uint64_t objects;
    uint64_t subject_degrees; /* in-degree plus out-degree, summed over the distinct subjects */
    uint64_t object_degrees;  /* both are 0 in a replica module */
} phd_predicate_stats;

/* All zero for a predicate that the module does not hold. */
phd_status phd_snapshot_predicate(phd_snapshot *snapshot, uint32_t module, phd_id predicate,
                                  phd_predicate_stats *stats);
/* Visits the module's predicates in id order, until `visit` gives something other than PHD_OK. */
phd_status phd_snapshot_predicates(phd_snapshot *snapshot, uint32_t module,
                                   phd_status (*visit)(void *context, const phd_predicate_stats *stats),
                                   void *context);

/* Verifies all that one worker can: checksums, order, that every table of each module agrees with the
 * others, statistics, the dictionary, placement, and that each id names a term. `shard_terms` holds every
 * worker's phd_totals.terms. PHD_ERR_DAMAGED names the folder and the fault. */
phd_status phd_snapshot_check(phd_snapshot *snapshot, const uint64_t *shard_terms, const phd_stop *stop);
