/* A folder's note of the last epoch that it saw committed. A master that is behind a note is an older copy,
 * or damaged, and a write on top of it would sweep committed data away.
 * I1. A note is made only after its commit is durable. It is not synced: it may lag, but never leads. */
#pragma once

#include "storage/env.h"

#define PHD_MARK_FILE "committed"

/* `manifest` is the one that the epoch names in this folder, or 0 in the master's. The caller holds the
 * folder's write lock. A failure costs only the note. */
void phd_mark_put(const phd_env *env, uint64_t epoch, uint64_t manifest);
/* `epoch` is 0 if there is no sound note, or if the folder's data has since been replaced. */
phd_status phd_mark_get(phd_env *env, uint64_t *epoch);
