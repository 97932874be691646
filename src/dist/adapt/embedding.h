/* Finding a pattern in the query index. It uses no scores, so drifting statistics never orphan a replica.
 *
 * A node "reaches" a vertex if, for every match of the pattern, the vertex's value is a propagating value of
 * the node on the worker that owns the core's value. A root reaches the core. A child of a node that reaches
 * one end of an edge holds that edge of every match, if its predicate and direction are the edge's and its
 * label serves the other end; and then it reaches that end. */
#pragma once

#include "dist/adapt/index.h"

typedef struct {
    uint8_t core;
    /* For each edge, the node to read, or PHD_NO_NODE for the main index. At least one of them has the core
     * as its source and is placed by it alone, so that no other worker finds the same match. */
    uint32_t nodes[PHD_MOTIF_EDGES];
} phd_embedding;

/* Prefers a variable core, and general nodes to the narrow ones that they supersede. */
bool phd_embedding_find(const phd_index *index, const phd_motif *motif, phd_embedding *embedding);
/* Whether the index serves a pattern whose equal constants may be vertices of their own. */
bool phd_embedding_exists(const phd_index *index, const phd_motif *motif);
/* Arranges the edges as a tree, for drawing. */
void phd_embedding_tree(const phd_index *index, const phd_motif *motif, const phd_embedding *embedding,
                        phd_tree *tree);
