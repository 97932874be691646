/* The inside of a snapshot, for the rest of storage. Safe for any number of threads at once. */
#pragma once

#include "storage/manifest.h"
#include "storage/snapshot.h"

phd_env *phd_snapshot_env(const phd_snapshot *snapshot);
const phd_manifest *phd_snapshot_manifest(const phd_snapshot *snapshot);

/* Up to `capacity` entries in key order, from the first whose key is `key` or above; fewer only at the end
 * of the sub-database. They last as long as the snapshot. Their bytes can be read, but may be damaged, and
 * may belong to a write that the manifest does not name. */
phd_status phd_snapshot_read(phd_snapshot *snapshot, phd_db db, const void *key, size_t key_size,
                             phd_entry *entries, uint32_t capacity, uint32_t *count);
/* The last entry whose key is below `key`, or one whose key_size is 0. */
phd_status phd_snapshot_read_before(phd_snapshot *snapshot, phd_db db, const void *key, size_t key_size,
                                    phd_entry *entry);

/* Gives PHD_ERR_DAMAGED, with a message that names the folder and then the fault. */
#define phd_fail_damaged(env, ...) (phd_error_set_damaged((env), __VA_ARGS__), PHD_ERR_DAMAGED)
void phd_error_set_damaged(const phd_env *env, const char *format, ...) PHD_PRINTF(2, 3);
