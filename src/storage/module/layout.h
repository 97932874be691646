/* What the columns of a module's tables hold. */
#pragma once

#include "storage/manifest.h"

enum { PHD_PAIR_PREDICATE, PHD_PAIR_VERTEX, PHD_PAIR_OTHER, PHD_PAIR_GRAPH, PHD_PAIR_WIDTH };

enum { PHD_VERTEX_ID, PHD_VERTEX_END, PHD_VERTEX_PREDICATE, PHD_VERTEX_TRIPLES, PHD_VERTEX_WIDTH };

/* The distinct vertices and their degrees take a column for each end. */
enum {
    PHD_STATS_PREDICATE,
    PHD_STATS_TRIPLES,
    PHD_STATS_DISTINCT,
    PHD_STATS_DEGREES = PHD_STATS_DISTINCT + PHD_ENDS,
    PHD_STATS_WIDTH = PHD_STATS_DEGREES + PHD_ENDS
};
