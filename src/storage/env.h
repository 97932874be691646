/* One LMDB environment: the folder of the master or of a worker. Safe for any number of threads.
 * Opening a folder that this process has open already shares the environment, as LMDB requires. */
#pragma once

#include "base/buf.h"
#include "base/control.h"
#include "rdf/placement.h"

enum { PHD_FORMAT_VERSION = 1 };
#define PHD_MASTER UINT32_MAX

typedef struct {
    uint64_t store_id;
    uint32_t worker; /* or PHD_MASTER */
    uint32_t workers;
    phd_placement placement;
} phd_identity;

typedef struct {
    uint32_t neighbours;   /* environments of the store in this process, which share its address space */
    size_t cache_bytes;    /* for the hot cache */
    uint32_t host_workers; /* the store's workers on this host; 0 if it may be all */
} phd_env_options;

typedef struct phd_env phd_env;

/* Makes the folder, with the empty manifest 0, and syncs it. It replaces what an interrupted creation left
 * there, but refuses a folder that holds data. */
phd_status phd_env_create(const char *folder, const phd_identity *identity, const phd_env_options *options,
                          phd_env **env);
/* `expected` may be NULL. A folder that cannot be written is opened for reading only. */
phd_status phd_env_open(const char *folder, const phd_identity *expected, const phd_env_options *options,
                        phd_env **env);
/* One more user, who closes it too. */
phd_env *phd_env_retain(phd_env *env);
void phd_env_close(phd_env *env);
/* Closes it and removes its files and its folder. */
void phd_env_destroy(phd_env *env);
/* The same for one that is not open. */
void phd_env_remove(const char *folder);

const phd_identity *phd_env_identity(const phd_env *env);
const char *phd_env_folder(const phd_env *env);
bool phd_env_is_read_only(const phd_env *env);
/* Fails if the folder no longer holds the files that are open, since a write to them would be lost. */
phd_status phd_env_verify_in_place(const phd_env *env);
/* A writer that dies at the end of its commit leaves it on disk but hidden, for as long as any process has
 * the folder open. This brings it to light. Call it under the write lock, before reading what to build on. */
phd_status phd_env_settle(phd_env *env);
/* The bytes of a mapped temporary file that the system can cache, beside those of the host's other workers.
 */
size_t phd_env_mapping_allowance(const phd_env *env);
uint64_t phd_env_disk_bytes(const phd_env *env);

/* Named, checksummed records. Getting appends the newest value, or gives PHD_DONE; putting is durable. */
phd_status phd_env_get_record(phd_env *env, const char *name, phd_buf *value);
phd_status phd_env_put_record(phd_env *env, const char *name, const phd_buf *value);
