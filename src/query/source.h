/* The triple source: all that operators know of storage and of the cluster. */
#pragma once

#include "query/terms.h"
#include "storage/match.h"

typedef enum {
    PHD_REACH_LOCAL,  /* this worker's own module */
    PHD_REACH_CLUSTER /* the main index of every worker that may hold a match: the paper's Algorithm 1 */
} phd_reach;

/* Like phd_matcher, but matches from the cluster are in key order only within one call of `next`, and
 * `first_only` may give a key one match from each worker. */
typedef struct phd_probe phd_probe;
struct phd_probe {
    phd_status (*start)(phd_probe *probe, const phd_keys *keys);
    phd_status (*next)(phd_probe *probe, phd_matches *matches);
    void (*close)(phd_probe *probe);
    uint64_t bytes; /* that it has moved between ranks */
};

static inline void phd_probe_close(phd_probe *probe) {
    if (probe) probe->close(probe);
}

typedef struct phd_source phd_source;
struct phd_source {
    phd_term_source terms;
    /* Copies `access`, but borrows its graph list. */
    phd_status (*open_probe)(phd_source *source, const phd_access *access, phd_reach reach,
                             phd_probe **probe);
    /* The named graphs of the whole store, sorted; the caller frees them. */
    phd_status (*list_graphs)(phd_source *source, phd_id **graphs, size_t *count);
    phd_snapshot *snapshot; /* NULL on the master */
    uint32_t worker;        /* or PHD_MASTER */
    uint32_t workers;
    phd_placement placement;
    const phd_stop *stop;
};
