/* One query on one rank, master or worker: what its operators share. */
#pragma once

#include "dist/session.h"
#include "query/exec/operators.h"

typedef struct {
    phd_runtime base;
    phd_session *session;
    phd_plan *plan;      /* owned */
    phd_buf unsent_plan; /* on the master: encoded, if it goes with the first FETCH to each worker */
} phd_rank_runtime;

/* Takes the plan, even if it fails. `memory` is this rank's share of the heap. */
phd_status phd_runtime_init(phd_rank_runtime *runtime, phd_session *session, phd_plan *plan, size_t memory,
                            const char *spill_folder);
/* After its operators are closed. */
void phd_runtime_free(phd_rank_runtime *runtime);

/* Notes bytes of an exchange that came from another rank. */
void phd_runtime_count_moved(phd_rank_runtime *runtime, const phd_plan_node *exchange, size_t bytes);

/* How many ranks a site is. */
static inline uint32_t phd_site_size(uint32_t site, uint32_t workers) {
    return site == PHD_SITE_ALL ? workers : 1;
}
