/* The hot cache of runs: a run's directory lists its blocks, so that a seek needs neither LMDB's tree nor a
 * mutex. It is built once the run has had enough seeks to pay for it, and belongs to one snapshot.
 * It is only a guide: its keys are unverified, and a cursor verifies each block that it is led to. */
#pragma once

#include <stdatomic.h>

#include "storage/view.h"

typedef struct {
    phd_entry *entries;
    uint64_t *lasts; /* each block's last tuple */
    size_t count;
    size_t bytes;
} phd_directory;

typedef struct {
    phd_run run;
    phd_db db;
    atomic_uint_fast64_t seeks;
    _Atomic(phd_directory *) directory;
} phd_run_slot;

/* A slot for each run that the manifest names, by number. */
typedef struct {
    phd_run_slot *slots;
    size_t count;
} phd_directories;

phd_status phd_directories_init(phd_snapshot *snapshot);
void phd_directories_free(phd_snapshot *snapshot);
/* NULL for a run that the manifest does not name. */
phd_run_slot *phd_directories_find(phd_snapshot *snapshot, uint64_t run);

/* Counts a seek, and gives the directory if the run has one by now. `slot` may be NULL. */
const phd_directory *phd_directory_for_seek(phd_snapshot *snapshot, phd_run_slot *slot);
/* The first block whose last tuple is not below `tuple`, or the count. It is `from` or later; with `near`,
 * probably not much later. */
size_t phd_directory_search(const phd_directory *directory, uint32_t width, const uint64_t *tuple,
                            size_t from, bool near);
