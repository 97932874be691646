/* A pattern as a graph: subjects and objects are its vertices, and triples its edges. Terms are borrowed.
 * A term of kind PHD_TERM_NONE stands for a variable, here and in all of dist/adapt. */
#pragma once

#include "query/syntax/algebra.h"

/* So that a set of vertices or of edges is one word. */
enum { PHD_SHAPE_EDGES = 63, PHD_SHAPE_VERTICES = 64 };

typedef struct {
    phd_term predicate;
    uint8_t subject;
    uint8_t object;
} phd_shape_edge;

typedef struct {
    uint32_t vertex_count;
    uint32_t edge_count;
    phd_operand vertices[PHD_SHAPE_VERTICES];
    phd_shape_edge edges[PHD_SHAPE_EDGES];
} phd_shape;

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
static inline uint8_t phd_edge_source(const phd_shape_edge *edge, bool outward) {
    return outward ? edge->subject : edge->object;
}

static inline uint8_t phd_edge_target(const phd_shape_edge *edge, bool outward) {
    return outward ? edge->object : edge->subject;
}

/* Edge i is triple i, and equal constants are one vertex. False if there are no triples or too many. */
bool phd_shape_of(const phd_triple_pattern *triples, uint32_t count, phd_shape *shape);
/* Makes equal constants one vertex. */
void phd_shape_join_constants(const phd_shape *shape, phd_shape *joined);
/* Gives each use of a constant a vertex of its own, but for the constants that hold the pattern together.
 * False if the pattern is not connected. */
bool phd_shape_split_constants(const phd_shape *shape, phd_shape *split);

bool phd_shape_has_variable_predicate(const phd_shape *shape);
size_t phd_shape_text_size(const phd_shape *shape);
/* The vertices that are the object of an rdf:type edge. */
uint64_t phd_shape_classes(const phd_shape *shape);
/* Moves the text of its terms into the arena. False when memory is short. */
bool phd_shape_keep(phd_shape *shape, phd_arena *arena);
