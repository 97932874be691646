/* Between the search for a join order and the methods that it chooses among. */
#pragma once

#include "query/plan/physical/join_order.h"

/* The nanoseconds of giving a row to the next step. */
#define PHD_EMIT_ROW 3.0

enum { PHD_NO_SLOT = UINT32_MAX, PHD_WEIGHED_FILTERS = 16 };

/* Some of the edges, joined. */
typedef struct phd_partial_order {
    const struct phd_partial_order *before;
    phd_join_step step;
    uint64_t edge_set; /* a hash of which */
    double rank;
    bool *joined;    /* by edge */
    double *domains; /* by slot: how many values a variable can take; 0 while it is unbound */
} phd_partial_order;

typedef struct {
    uint32_t slots[2];
    double selectivity;
} phd_weighed_filter;

typedef struct {
    phd_planner *planner;
    const phd_join_problem *problem;
    const phd_edge *edges;
    uint32_t (*slots)[PHD_POSITIONS]; /* each edge's variables, numbered within the pattern */
    uint32_t slot_count;
    phd_weighed_filter filters[PHD_WEIGHED_FILTERS];
    uint32_t filter_count;
    phd_wire_costs wire;
    double workers;
    phd_partial_order *beam; /* the best of the next length */
    uint32_t beam_count;
    uint32_t beam_width;
    uint32_t worst;
} phd_order_search;

static inline double phd_domain_at(const phd_order_search *find, const phd_partial_order *from, uint32_t edge,
                                   uint32_t position) {
    const uint32_t slot = find->slots[edge][position];
    return slot == PHD_NO_SLOT ? 0 : from->domains[slot];
}

/* join_order.c: keeps the longer order if it is among the best of its length. */
void phd_offer_step(phd_order_search *find, const phd_partial_order *from, phd_join_step step);

/* join_methods.c: these phd_offer_step each way of starting with an edge, and of going on with one. */
void phd_offer_scans(phd_order_search *find, const phd_partial_order *from, uint32_t index);
void phd_offer_joins(phd_order_search *find, const phd_partial_order *from, uint32_t index);
