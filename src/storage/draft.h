/* A write in the making: the next manifest, and appends that wait in the heap for one LMDB transaction. */
#pragma once

#include "storage/view.h"

typedef struct phd_draft phd_draft;

/* The caller holds the folder's write lock. Staged appends go to disk whenever they reach `burst` bytes.
 * Beginning changes nothing: a worker may get its lock long after its master died, when `base` is outdated.
 * Only a later request proves that the master still held its own lock by then. */
phd_status phd_draft_begin(phd_env *env, uint64_t base, size_t burst, const phd_stop *stop,
                           phd_draft **draft);
void phd_draft_close(phd_draft *draft);

phd_env *phd_draft_env(const phd_draft *draft);
const phd_stop *phd_draft_stop(const phd_draft *draft);
/* To be changed by one thread at a time. */
phd_manifest *phd_draft_manifest(phd_draft *draft);

/* Concurrent. Copies an entry, whose key must be above all others of its sub-database. */
phd_status phd_draft_append(phd_draft *draft, phd_db db, const void *key, size_t key_size, const void *value,
                            size_t value_size);
/* Says that no later snapshot needs the run. If this write made it, the next burst gives its pages back. */
phd_status phd_draft_retire(phd_draft *draft, phd_db db, phd_run run);
/* Runs that are retired during a hold stay readable until it ends. */
void phd_draft_hold_retired(phd_draft *draft, bool hold);
/* A snapshot of the manifest as it stands, which reads all that has been appended so far. */
phd_status phd_draft_snapshot(phd_draft *draft, phd_snapshot **snapshot);
/* Likewise, but of all replica modules and traces it names only this module's, so that its cost does not grow
 * with their number. */
phd_status phd_draft_snapshot_of(phd_draft *draft, uint32_t module, phd_snapshot **snapshot);
/* Writes what is still staged and the manifest, durably. */
phd_status phd_draft_commit(phd_draft *draft, uint64_t name);
