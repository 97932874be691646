/* An annex is a second set of workers on the ranks of a network, reached through an overlay of that network.
 * They are ordinary workers, so a master opens, writes and reads a store on them as on any others. */
#pragma once

#include "dist/worker.h"

typedef enum {
    PHD_ANNEX_EXISTING,  /* for the store that the master opens on it */
    PHD_ANNEX_COPY,      /* for a new store, whose workers' folders it makes below `path` */
    PHD_ANNEX_SUCCESSOR, /* for the successors of the workers of the store at `path`, whose locks it holds */
    PHD_ANNEX_KINDS
} phd_annex_kind;

typedef struct {
    phd_network *network; /* the overlay */
    uint32_t channel;
} phd_annex;

/* `network` may be an overlay itself. `mode` is for the folders that it makes, as in mkdir. After a failure
 * nothing is left, and `annex` is zeroed. */
phd_status phd_annex_open(phd_network *network, uint32_t workers, phd_annex_kind kind, const char *path,
                          uint32_t mode, phd_annex *annex);
/* Once the master is closed: seals each successor, which holds manifests[worker], under `name`. */
phd_status phd_annex_seal(const phd_annex *annex, const uint64_t *manifests, uint64_t name);
/* With `discard` it removes the folders that it made. Accepts a zeroed one, and keeps the thread's error. */
void phd_annex_close(phd_annex *annex, bool discard);

/* On a rank: passes a request that came through an overlay to its worker. */
phd_status phd_annex_serve(phd_worker *host, uint32_t type, phd_wire *request, phd_buf *reply);
phd_worker_handler phd_on_annex_open, phd_on_annex_seal, phd_on_annex_close;
