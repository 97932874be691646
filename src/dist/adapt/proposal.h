/* The tree that a pattern would get, and what copying it would cost, from the statistics of a session. */
#pragma once

#include "dist/adapt/index.h"

/* Builds the tree of a connected pattern with constant predicates, and grafts it onto the index. */
phd_status phd_propose_tree(phd_session *session, const phd_motif *motif, phd_index *index, phd_tree *tree);

typedef struct {
    uint64_t certain; /* the triples that it will copy at the least */
    double likely;
    uint64_t bytes; /* the cost of moving `likely` triples, in the bytes of a query */
} phd_forecast;

/* For the nodes of a grafted tree whose module numbers are above `last_built`. */
phd_status phd_forecast_tree(phd_session *session, const phd_index *index, uint32_t last_built,
                             const phd_tree *tree, phd_forecast *forecast);
