/* One worker's part of a write. It appends runs that no committed manifest names, so until the master
 * commits, closing it or dying changes nothing. Calls may come from different threads; those marked
 * "concurrent" may overlap. After any failure the writer can only be closed. */
#pragma once

#include "storage/snapshot.h"

typedef struct {
    phd_id at[PHD_POSITIONS];
} phd_quad;

typedef struct phd_writer phd_writer;

/* Takes the folder's write lock. Its first use sweeps whatever the committed manifest `base` does not name.
 * `budget` bounds the heap that it uses. Borrows `stop`. */
phd_status phd_writer_begin(phd_env *env, uint64_t base, size_t budget, const phd_stop *stop,
                            phd_writer **writer);
void phd_writer_close(phd_writer *writer);

/* Concurrent. The ids of terms of this shard, none of them inline; new ones are numbered in this order. */
phd_status phd_writer_intern(phd_writer *writer, const phd_term *terms, const uint64_t *hashes, size_t count,
                             phd_id *ids);
/* Concurrent. Likewise, but it adds none, and gives 0 for those that are not there. */
phd_status phd_writer_find(phd_writer *writer, const phd_term *terms, const uint64_t *hashes, size_t count,
                           phd_id *ids);
/* Concurrent. Gathers quads, in any order and with repeats, for the next phd_writer_apply. */
phd_status phd_writer_stage(phd_writer *writer, const phd_quad *quads, size_t count);

typedef enum { PHD_CHANGE_ADD, PHD_CHANGE_REMOVE } phd_change;

/* Adds the staged quads to a module, or removes them, with its side tables and statistics, and merges runs
 * of like size. `changed` counts those that were really new, or really there. */
phd_status phd_writer_apply(phd_writer *writer, uint32_t module, phd_change change, uint64_t *changed);

enum { PHD_TRACED_PREDICATES = 64 };

typedef struct {
    uint64_t changed;
    uint64_t size;            /* of the module, afterwards */
    uint32_t predicate_count; /* of those that changed; PHD_TRACED_PREDICATES + 1 stands for any more */
    phd_id predicates[PHD_TRACED_PREDICATES];
} phd_trace;

/* Likewise. If anything changes, the writer's snapshots show two more modules, which cost no copying: its
 * phd_module_changes and its phd_module_before. They have no statistics, and last until the main index is
 * next applied to. Trace a module once in that time. */
phd_status phd_writer_apply_traced(phd_writer *writer, uint32_t module, phd_change change, phd_trace *trace);

/* Forgets the staged quads. */
void phd_writer_unstage(phd_writer *writer);
enum { PHD_PROGRESS_WHOLE = 1000 };
/* Concurrent. About how much of the latest phd_writer_apply is done. */
uint32_t phd_writer_progress(const phd_writer *writer);
phd_status phd_writer_drop_module(phd_writer *writer, uint32_t module);
/* What has been applied so far. The caller releases it, before closing the writer. */
phd_status phd_writer_snapshot(phd_writer *writer, phd_snapshot **snapshot);
/* Likewise, with no replica module but this one; cheap however many there are. */
phd_status phd_writer_snapshot_of(phd_writer *writer, uint32_t module, phd_snapshot **snapshot);
/* False if it has been given no new term and has changed no module. Such a writer need not be prepared:
 * `base` still describes the folder. */
bool phd_writer_has_changes(const phd_writer *writer);
/* Writes the manifest under this name and syncs. */
phd_status phd_writer_prepare(phd_writer *writer, uint64_t manifest);
