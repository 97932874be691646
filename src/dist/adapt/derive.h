/* A worker's part in propagating hash distribution (paper, Algorithm 3), in bounded memory. */
#pragma once

#include "dist/adapt/recipe.h"

typedef struct {
    /* Quad i belongs in the module on worker destinations[i]. */
    phd_status (*take)(void *context, const phd_quad *quads, const uint32_t *destinations, size_t count);
    void *context;
    const phd_stop *stop;
} phd_quad_sink;

/* For an edge at the root, gives this worker's matching triples, each for the owner of its source. For a
 * deeper one, gives all that this worker must hold: it takes the propagating values of the parent from
 * `snapshot`, and probes the main index of the session. Over all workers, each quad comes once for each
 * worker that must hold it. */
phd_status phd_derive_module(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                             const phd_quad_sink *sink);
/* Gives what the module does hold on this worker. */
phd_status phd_read_module(phd_session *session, uint32_t module, const phd_quad_sink *sink);
