/* Speed only: a predicate can be scanned by subject or by object. Equal keys that come together are grouped
 * or probed for once, and ids in order have their text close together. */
#include "query/plan/physical/build.h"

static phd_var first_var(const phd_expr *expr) {
    phd_var found = expr->kind == PHD_EXPR_VAR ? expr->var : PHD_NO_VAR;
    for (uint32_t i = 0; i < expr->arg_count && found == PHD_NO_VAR; i++) found = first_var(expr->args[i]);
    return found;
}

static phd_var key_of_match(const phd_match_spec *match) {
    const uint32_t lead = match->object_leads ? PHD_O : PHD_S;
    return match->bound >> lead & 1 ? match->at[lead].var : PHD_NO_VAR;
}

static phd_var first_key_inside(const phd_plan_node *inner) {
    while (inner->child_count && inner->children[0]->kind != PHD_PLAN_INPUT) inner = inner->children[0];
    return inner->kind == PHD_PLAN_MATCH ? key_of_match(&inner->match) : PHD_NO_VAR;
}

static phd_var wish_of_group(const phd_group_spec *spec) {
    if (spec->keys.count) return spec->keys.items[0];
    return spec->aggregate_count ? spec->aggregates[0].argument : PHD_NO_VAR;
}

/* The variable by which a node would like the rows of its first child. */
static phd_var wish_of(const phd_plan_node *node, phd_var above) {
    switch (node->kind) {
    case PHD_PLAN_MATCH: return key_of_match(&node->match);
    case PHD_PLAN_APPLY: return first_key_inside(node->children[1]);
    case PHD_PLAN_GROUP: return wish_of_group(&node->group);
    case PHD_PLAN_ORDER: return node->order.key_count ? first_var(node->order.keys[0].expr) : PHD_NO_VAR;
    case PHD_PLAN_DISTINCT: return node->out.count == 1 ? node->out.items[0] : above;
    case PHD_PLAN_HASH_JOIN: return node->join.keys.count ? node->join.keys.items[0] : above;
    case PHD_PLAN_FILTER:
    case PHD_PLAN_EXTEND:
        return above == PHD_NO_VAR || (node->kind == PHD_PLAN_EXTEND && above == node->extend.var)
                   ? first_var(node->extend.expr)
                   : above;
    case PHD_PLAN_EXCHANGE:
    case PHD_PLAN_UNION: return above;
    default: return PHD_NO_VAR;
    }
}

/* `is_costed` says that a join above has chosen the order. */
static void choose(phd_plan_node *node, phd_var wish, bool is_costed) {
    const bool is_match = node->kind == PHD_PLAN_MATCH;
    if (is_match && node->child_count == 0 && !node->match.path && !is_costed && wish != PHD_NO_VAR &&
        wish == node->match.at[PHD_O].var)
        node->match.object_leads = true;
    const bool keeps_order = node->kind == PHD_PLAN_FILTER || node->kind == PHD_PLAN_EXTEND;
    for (uint32_t i = 0; i < node->child_count; i++)
        choose(node->children[i], i && node->kind == PHD_PLAN_APPLY ? PHD_NO_VAR : wish_of(node, wish),
               is_match || (is_costed && keeps_order));
}

void phd_plan_choose_scan_orders(phd_plan_node *root) {
    choose(root, PHD_NO_VAR, false);
}
