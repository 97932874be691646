/* What the columns of a module's tables hold. */
#pragma once

#include "storage/manifest.h"

enum { PHD_PAIR_PREDICATE, PHD_PAIR_VERTEX, PHD_PAIR_OTHER, PHD_PAIR_GRAPH, PHD_PAIR_WIDTH };

enum { PHD_VERTEX_ID, PHD_VERTEX_END, PHD_VERTEX_PREDICATE, PHD_VERTEX_TRIPLES, PHD_VERTEX_WIDTH };

/* Each predicate at a vertex counts the vertex's degree, so a new degree changes them all. A vertex with more
 * rows than this is "wide": it has one more row, (vertex, PHD_ENDS, the degree that they count, its true
 * degree), and they count a new one only when those two drift apart. */
enum { PHD_NARROW_ROWS = 256, PHD_DRIFT_SHARE = 8 };

static inline bool phd_degree_is_near(uint64_t counted, uint64_t degree) {
    return (counted > degree ? counted - degree : degree - counted) <= counted / PHD_DRIFT_SHARE;
}

/* The distinct vertices and their degrees take a column for each end. */
enum {
    PHD_STATS_PREDICATE,
    PHD_STATS_TRIPLES,
    PHD_STATS_DISTINCT,
    PHD_STATS_DEGREES = PHD_STATS_DISTINCT + PHD_ENDS,
    PHD_STATS_WIDTH = PHD_STATS_DEGREES + PHD_ENDS
};
