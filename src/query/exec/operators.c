#include "query/exec/operators.h"

static phd_status make_exchange(const phd_frame *frame, const phd_plan_node *node, phd_op *child,
                                phd_op **op) {
    (void)child;
    return frame->runtime->receive(frame->runtime, node, op);
}

static phd_status make_distinct(const phd_frame *frame, const phd_plan_node *node, phd_op *child,
                                phd_op **op) {
    return phd_op_distinct(&frame->runtime->exec, child, node->out, node->best_effort, op);
}

static phd_status make_group(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    return phd_op_group(&frame->runtime->exec, child, node->out, &node->group, op);
}

static phd_status make_order(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    return phd_op_order(&frame->runtime->exec, child, node->out, &node->order, op);
}

static phd_status make_hash_join(const phd_frame *frame, const phd_plan_node *node, phd_op *child,
                                 phd_op **op) {
    phd_op *right;
    const phd_status status = phd_op_open(frame, node->children[1], &right);
    if (status == PHD_OK)
        return phd_op_hash_join(&frame->runtime->exec, child, right, node->out, &node->join, op);
    phd_op_close(child);
    return status;
}

static const struct {
    phd_op_maker *make;
    bool takes_child; /* the others open their children when they need them */
} kinds[PHD_PLAN_KINDS] = {
    [PHD_PLAN_VALUES] = {phd_op_values, false},    [PHD_PLAN_INPUT] = {phd_op_input, false},
    [PHD_PLAN_COUNT] = {phd_op_count, false},      [PHD_PLAN_MATCH] = {phd_op_match, true},
    [PHD_PLAN_SERVICE] = {phd_op_service, true},   [PHD_PLAN_FILTER] = {phd_op_filter, true},
    [PHD_PLAN_EXTEND] = {phd_op_extend, true},     [PHD_PLAN_NUMBER] = {phd_op_extend, true},
    [PHD_PLAN_TEMPLATE] = {phd_op_template, true}, [PHD_PLAN_EACH_GRAPH] = {phd_op_each_graph, false},
    [PHD_PLAN_EXCHANGE] = {make_exchange, false},  [PHD_PLAN_DISTINCT] = {make_distinct, true},
    [PHD_PLAN_GROUP] = {make_group, true},         [PHD_PLAN_ORDER] = {make_order, true},
    [PHD_PLAN_SLICE] = {phd_op_slice, true},       [PHD_PLAN_APPLY] = {phd_op_apply, true},
    [PHD_PLAN_HASH_JOIN] = {make_hash_join, true}, [PHD_PLAN_UNION] = {phd_op_union, false},
};

phd_status phd_op_open(const phd_frame *frame, const phd_plan_node *node, phd_op **op) {
    phd_op *child = NULL, *made = NULL;
    *op = NULL;
    if (kinds[node->kind].takes_child && node->child_count)
        PHD_TRY(phd_op_open(frame, node->children[0], &child));
    PHD_TRY(kinds[node->kind].make(frame, node, child, &made));
    if (frame->runtime->stats) made->stats = &frame->runtime->stats[node->index];
    *op = made;
    return PHD_OK;
}

phd_access phd_access_of(const phd_frame *frame, const phd_match_spec *spec) {
    phd_access access = spec->access;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        access.constant[position] = spec->at[position].id;
    if (spec->in_current_graph) access.constant[PHD_G] = frame->graph;
    access.key_count = access.wanted = 0;
    access.first_only = false;
    return access;
}
