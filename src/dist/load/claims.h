/* Placement `local`. A triple must end in one main index, with all its graphs, though several files may have
 * it. So each statement goes as a claim to the triple's arbiter. Once all files are read, the arbiter gives
 * the triple to the worker that holds it already, or else to the worker of the first file that claims it. */
#pragma once

#include "dist/worker.h"

/* The columns of a claim, in the order that brings a triple's claims together, the first file's first. */
enum { PHD_CLAIM_P, PHD_CLAIM_S, PHD_CLAIM_O, PHD_CLAIM_FILE, PHD_CLAIM_G, PHD_CLAIM_WIDTH };

/* Gathers claims for their arbiters. Zeroed, it is ready. For one thread at a time. */
typedef struct {
    phd_quad *quads;
    size_t quad_capacity;
    uint32_t *arbiters;
    size_t arbiter_capacity;
    size_t count;
} phd_claimer;

void phd_claimer_free(phd_claimer *claimer);
phd_status phd_claimer_add(phd_claimer *claimer, const phd_quad *quads, const uint32_t *arbiters,
                           size_t count);
/* Returns when the arbiters have all that was gathered, as claims of this file. */
phd_status phd_claimer_send(phd_claimer *claimer, phd_worker *worker, const phd_worker_write *write,
                            uint32_t file);
