/* The rounds in which a change reaches the main index, and then one replica module after another. */
#pragma once

#include "dist/adapt/recipe.h"
#include "dist/commit.h"

/* Applies the staged quads to the main index, traced. `trace` is the sum of the workers' own. */
phd_status phd_follow_main(phd_write *write, phd_change change, phd_trace *trace);

typedef struct {
    phd_recipe recipe;
    phd_change change;
    bool has_own_changes; /* whether any changed triple matches the edge itself */
    bool has_children;
    uint64_t cap; /* on the triples that an edge below the root's may gain, on all workers together */
} phd_follow_step;

/* Brings a module up to date, after its parent. The session must have begun after phd_follow_main and before
 * any such step. If the module would gain more than the cap, `fits` is false, no more than the cap was
 * copied, and the module must be dropped. */
phd_status phd_follow_module(phd_write *write, const phd_session *session, const phd_follow_step *step,
                             uint64_t *changed, bool *fits);
