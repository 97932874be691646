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
/* These two give what a traced change of the main index adds to the module or takes from it (paper, section
 * 6). The session must read that change, but none of the module's; `snapshot` reads the parent's too. No quad
 * comes from both. The first gives changed triples: at the root as above, and deeper down those of all
 * workers whose source the parent has here both before and after. */
phd_status phd_derive_changes(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                              phd_change change, const phd_quad_sink *sink);
/* For an edge that is not at the root: the triples of each value that the parent has gained here, fetched
 * from the cluster, or of each that it has lost, read from the module itself. */
phd_status phd_derive_cascade(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                              phd_change change, const phd_quad_sink *sink);
/* Gives what the module does hold on this worker. */
phd_status phd_read_module(phd_session *session, uint32_t module, const phd_quad_sink *sink);
