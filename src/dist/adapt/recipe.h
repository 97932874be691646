/* What a worker needs to know to derive one module from the main index: a node of the query index and its
 * parent, in ids. Redistributing and checking both derive modules this way. */
#pragma once

#include "dist/adapt/index.h"

typedef struct {
    uint32_t module; /* PHD_MAIN_MODULE for an implicit edge */
    phd_id source;   /* the root's constant, for an edge at the root; else 0 */
    phd_id predicate;
    phd_id target; /* 0 for a variable */
    bool outward;
} phd_recipe_edge;

typedef struct {
    phd_recipe_edge edge;
    phd_recipe_edge parent; /* its predicate is 0 where `edge` is at the root */
} phd_recipe;

/* For a node other than a root. */
phd_status phd_recipe_of(phd_session *session, const phd_index *index, uint32_t node, phd_recipe *recipe);
void phd_buf_recipe(phd_buf *out, const phd_recipe *recipe);
phd_recipe phd_wire_recipe(phd_wire *wire);

static inline uint8_t phd_source_position(bool outward) {
    return outward ? PHD_S : PHD_O;
}

static inline uint8_t phd_target_position(bool outward) {
    return outward ? PHD_O : PHD_S;
}

/* All the edge's triples in the main index, in every graph, with each free position wanted. */
phd_access phd_recipe_access(const phd_recipe_edge *edge);
/* Those of them that a traced change has touched and the parent's label allows, in order of their source. */
phd_access phd_recipe_changes(const phd_recipe *recipe);
