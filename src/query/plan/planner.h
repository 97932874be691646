/* From the algebra to a physical plan, by cost. */
#pragma once

#include "query/plan/cover.h"
#include "query/plan/estimate.h"
#include "query/plan/plan.h"
#include "query/sample.h"

/* What the planner knows of the store. */
typedef struct {
    phd_term_source terms;
    phd_status (*estimate)(void *context, const phd_access *accesses, size_t count, phd_estimate *estimates);
    phd_status (*sample)(void *context, const phd_sample_chain *chain, double rows[PHD_SAMPLE_LINKS]);
    void *context;
    phd_cover_finder covers;
    uint32_t workers;
    uint32_t cores; /* that the workers have between them */
    bool networked; /* whether messages leave the process */
    phd_placement placement;
    bool union_default_graph;
    const phd_stop *stop;
    const phd_listener *listener; /* may be NULL */
} phd_plan_inputs;

/* The plan borrows from `query`. */
phd_status phd_plan_query(const phd_parsed_query *query, const phd_plan_inputs *inputs, phd_plan **plan);
