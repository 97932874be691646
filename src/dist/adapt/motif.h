/* A motif is a pattern as a graph: subjects and objects are its vertices, and triples its edges. Its terms
 * are borrowed. A term of kind PHD_TERM_NONE stands for a variable, here and in all of dist/adapt. */
#pragma once

#include "query/syntax/algebra.h"

/* So that a set of vertices or of edges is one word. */
enum { PHD_MOTIF_EDGES = 63, PHD_MOTIF_VERTICES = 64 };

typedef struct {
    phd_term predicate;
    uint8_t subject;
    uint8_t object;
} phd_motif_edge;

typedef struct {
    uint32_t vertex_count;
    uint32_t edge_count;
    phd_operand vertices[PHD_MOTIF_VERTICES];
    phd_motif_edge edges[PHD_MOTIF_EDGES];
} phd_motif;

static inline uint64_t phd_bit(uint32_t position) {
    return (uint64_t)1 << position;
}

static inline bool phd_label_is_variable(const phd_term *label) {
    return label->kind == PHD_TERM_NONE;
}

/* A variable serves a constant, never the reverse. */
static inline bool phd_label_serves(const phd_term *label, const phd_term *wanted) {
    return phd_label_is_variable(label) || phd_term_equal(label, wanted);
}

/* An edge is followed `outward` from its subject to its object, or else the other way. */
static inline uint8_t phd_edge_source(const phd_motif_edge *edge, bool outward) {
    return outward ? edge->subject : edge->object;
}

static inline uint8_t phd_edge_target(const phd_motif_edge *edge, bool outward) {
    return outward ? edge->object : edge->subject;
}

/* Edge i is triple i, and equal constants are one vertex. False if there are no triples or too many. */
bool phd_motif_of(const phd_triple_pattern *triples, uint32_t count, phd_motif *motif);
/* Makes equal constants one vertex. */
void phd_motif_join_constants(const phd_motif *motif, phd_motif *joined);
/* Gives each use of a constant a vertex of its own, but for the constants that hold the pattern together.
 * False if the pattern is not connected. */
bool phd_motif_split_constants(const phd_motif *motif, phd_motif *split);

bool phd_motif_has_variable_predicate(const phd_motif *motif);
size_t phd_motif_text_size(const phd_motif *motif);
/* The vertices that are the object of an rdf:type edge. */
uint64_t phd_motif_classes(const phd_motif *motif);
/* Moves the text of its terms into the arena. False when memory is short. */
bool phd_motif_keep(phd_motif *motif, phd_arena *arena);
