/* Scores, the core vertex and the redistribution tree (paper, sections 4.1 and 4.2).
 * I1. Each edge of the pattern is one branch; a vertex may be the end of several.
 * I2. A branch comes after its parent. */
#pragma once

#include "dist/adapt/motif.h"
#include "dist/statistics.h"

enum { PHD_AT_CORE = UINT8_MAX };
#define PHD_NO_NODE UINT32_MAX

typedef struct {
    phd_term predicate;
    phd_term label; /* of the vertex that it leads to */
    uint8_t vertex;
    uint8_t parent; /* a branch, or PHD_AT_CORE */
    bool outward;   /* its source column is the subject */
    uint32_t node;  /* its place in the query index, or PHD_NO_NODE */
} phd_branch;

typedef struct {
    phd_term label; /* of the core */
    uint8_t core;
    uint32_t count;
    phd_branch *branches; /* the caller's array */
} phd_tree;

typedef struct {
    double subject;
    double object;
} phd_scores;

/* The scores of each edge, whose predicate has the id predicates[i]: minus infinity for rdf:type and for
 * outliers, and 0 for a predicate that the store does not hold. */
void phd_score_edges(const phd_motif *motif, const phd_id *predicates, const phd_predicate_summary *store,
                     size_t store_count, phd_scores *scores);
double phd_score_vertex(const phd_motif *motif, const phd_scores *scores, uint32_t vertex);

/* Algorithm 2, for a connected pattern. Ties go by the order of its vertices and edges. */
void phd_tree_build(const phd_motif *motif, const phd_scores *scores, phd_tree *tree);
void phd_tree_start(phd_tree *tree, const phd_motif *motif, uint8_t core);
void phd_tree_add(phd_tree *tree, const phd_motif *motif, uint32_t edge, bool outward, uint8_t parent);

static inline const phd_term *phd_branch_source_label(const phd_tree *tree, const phd_branch *branch) {
    return branch->parent == PHD_AT_CORE ? &tree->label : &tree->branches[branch->parent].label;
}

static inline uint8_t phd_branch_source(const phd_tree *tree, const phd_branch *branch) {
    return branch->parent == PHD_AT_CORE ? tree->core : tree->branches[branch->parent].vertex;
}

/* Such an edge is never copied: the main index has it where it is needed. */
static inline bool phd_branch_is_implicit(const phd_branch *branch, phd_placement placement) {
    return placement == PHD_PLACE_SUBJECT && branch->parent == PHD_AT_CORE && branch->outward;
}
