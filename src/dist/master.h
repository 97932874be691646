/* The master's hold on a store. Safe for any number of threads. */
#pragma once

#include "dist/epoch.h"
#include "dist/messages.h"
#include "dist/transport/network.h"

typedef struct phd_worker phd_worker;

typedef struct {
    phd_network *network;
    phd_env *env;
    char *path;
    uint32_t workers;
    uint32_t cores; /* of this process, when it opened the store */
    phd_placement placement;
    bool read_only; /* by choice, or by its disk */
    bool created;   /* by this open */
    bool made_folder;
    size_t memory;       /* as in its options */
    phd_worker **hosted; /* the workers in this process; NULL under MPI */
} phd_master;

typedef struct {
    phd_network *cluster; /* borrowed: an MPI job, of which this is rank 0. NULL hosts all workers here */
    bool create;          /* if there is no store yet */
    bool read_only;
    uint32_t workers;   /* 0 for the store's, or the default; another count than the store's is an error */
    bool has_placement; /* likewise */
    phd_placement placement;
    uint64_t store_id; /* of a new store; 0 for a random one */
    size_t memory;     /* each process's heap; 0 for the default */
    const phd_listener *listener;
} phd_master_options;

/* `handler` serves the workers that this process hosts. */
phd_status phd_master_open(const char *path, const phd_master_options *options, phd_handler handler,
                           phd_master **master);
/* With `discard`, a store that this open created and that nothing was ever committed to is removed. */
void phd_master_close(phd_master *master, bool discard);
/* The number of workers of the store at `path`, without opening them; PHD_DONE if there is no store. */
phd_status phd_master_peek(const char *path, uint32_t *workers);
/* Makes it absolute, since workers may have another current folder, and this process may change its own. Free
 * `whole` even after a failure. */
phd_status phd_store_path(const char *path, char **whole);
