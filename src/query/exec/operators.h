/* Making the operators of a plan. */
#pragma once

#include "query/plan/plan.h"

/* One query on one rank. */
typedef struct phd_runtime phd_runtime;
struct phd_runtime {
    phd_exec exec;
    const phd_plan *plan;
    phd_op_stats *stats;               /* indexed like the plan's nodes; NULL unless it is analysed */
    _Atomic uint64_t serial;           /* rows numbered so far */
    struct phd_federation *federation; /* NULL on a worker */
    /* The receiving end of an EXCHANGE. */
    phd_status (*receive)(phd_runtime *runtime, const phd_plan_node *exchange, phd_op **op);
};

typedef struct phd_kept_copy phd_kept_copy;

/* What the nearest APPLY and EACH_GRAPH are at. */
typedef struct {
    phd_runtime *runtime;
    const phd_batch *input;
    phd_id graph;
    phd_kept_copy **copies; /* the list of the outermost APPLY; or NULL */
} phd_frame;

/* The operators of `node` and of all below it in its fragment. They copy the frame. */
phd_status phd_op_open(const phd_frame *frame, const phd_plan_node *node, phd_op **op);

static inline bool phd_site_includes(uint32_t site, uint32_t worker) {
    return site == worker || (site == PHD_SITE_ALL && worker != PHD_MASTER);
}

/* Between the files of this folder: each takes `child`, which is the node's first, even when it fails. */
typedef phd_status phd_op_maker(const phd_frame *frame, const phd_plan_node *node, phd_op *child,
                                phd_op **op);
phd_op_maker phd_op_values, phd_op_input, phd_op_count, phd_op_match, phd_op_filter, phd_op_extend,
    phd_op_template, phd_op_each_graph, phd_op_slice, phd_op_apply, phd_op_union, phd_op_service;

/* The access of a MATCH or COUNT, with its constants and no keys. */
phd_access phd_access_of(const phd_frame *frame, const phd_match_spec *spec);
