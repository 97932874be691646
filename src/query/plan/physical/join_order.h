/* The order in which to join a pattern's triples, and the method for each. A beam search over left-deep
 * orders: exhaustive for a few triples, and linear in the beam's width for many. */
#pragma once

#include "query/plan/physical/build.h"

typedef enum {
    PHD_METHOD_PROBE,     /* rows stay; the index here is probed, or keys go out and triples come back */
    PHD_METHOD_SEND,      /* rows go to the owner of the key, and probe from there */
    PHD_METHOD_BROADCAST, /* rows go to all workers, and each probes its own index */
    PHD_METHOD_HASH,      /* all matches go to where the rows are, into a hash table */
    PHD_METHOD_COPY,      /* rows stay, and look their matches up in a copy of the pattern */
    PHD_METHODS
} phd_method;

/* Where rows are. */
typedef struct {
    uint32_t site;
    phd_var owner;
} phd_whereabouts;

typedef struct {
    uint32_t edge;
    phd_method method;
    bool object_leads;
    phd_reach reach;
    phd_whereabouts place; /* after the step */
    phd_var sorted;
    phd_copy_spec copy;
    phd_var fresh; /* the end that it binds, if it may do so from a copy of long lists; or PHD_NO_VAR */
    double rows;   /* after the step, and the filters that it allows */
    double share;  /* of the rows that all those filters leave */
    double cost;   /* of all steps so far */
} phd_join_step;

/* The rows that a sample has shown some edges to have together, before filters. */
typedef struct {
    uint64_t edge_set;
    double rows;
    bool is_avoided; /* an order joins just these edges first only if it must */
} phd_finding;

/* A set of edges is known by its hash; the empty one by 0. */
static inline uint64_t phd_edge_set_with(uint64_t edge_set, uint32_t edge) {
    return edge_set ^ phd_mix(edge + 1);
}

/* Both may be NULL. */
static inline phd_finding *phd_finding_for(const phd_plan_list *findings, uint64_t edge_set) {
    for (uint32_t i = 0; findings && i < findings->count; i++) {
        phd_finding *finding = (phd_finding *)findings->items + i;
        if (finding->edge_set == edge_set) return finding;
    }
    return NULL;
}

typedef struct {
    const phd_scope *pattern;
    const phd_plan_node *input; /* may be NULL */
    const phd_cover *cover;     /* if set, all steps read replicas at `site`, where the input is */
    bool pulls;
    uint32_t site;                 /* under `pulls` or `cover` */
    const phd_plan_list *findings; /* may be NULL */
    bool only_found;               /* every step must have a finding */
} phd_join_problem;

/* One step for each edge. */
const phd_join_step *phd_order_joins(phd_planner *planner, const phd_join_problem *problem);
/* checked_order.c: the same, corrected by samples where the order is costly. */
const phd_join_step *phd_order_joins_checked(phd_planner *planner, const phd_join_problem *problem);
/* Where a scan of the main index leaves the matches of an edge. */
phd_whereabouts phd_whereabouts_of_scan(const phd_planner *planner, const phd_edge *edge);
