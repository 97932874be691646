/* Two parts that share no variable, but that a filter ties together with `=`. That compares values, so equal
 * sides may be different terms. The join is only narrowed here; the filter still decides. */
#include <math.h>

#include "query/plan/physical/build.h"

/* Whether later joins leave its value as it is, or else it is unbound and so narrows nothing. */
static bool is_settled(phd_planner *planner, const phd_expr *side, phd_vars maybe, phd_vars certain) {
    if (side->kind == PHD_EXPR_VAR) return phd_vars_has(maybe, side->var);
    const phd_vars vars = phd_vars_of_expr(planner, side);
    return vars.count && phd_vars_within(vars, certain);
}

bool phd_find_equality(phd_planner *planner, const phd_plan_list *filters, const phd_plan_node *rows,
                       const phd_scope *scope, phd_equality *found) {
    if (phd_vars_meet(rows->maybe, scope->maybe)) return false;
    for (uint32_t i = 0; i < filters->count; i++) {
        const phd_formula *filter = ((phd_formula **)filters->items)[i];
        const phd_expr *expr = filter->expr;
        if ((expr->kind != PHD_EXPR_EQUAL && expr->kind != PHD_EXPR_SAME_TERM) ||
            !phd_formula_is_movable(filter) || !phd_vars_meet(filter->mentioned, scope->maybe))
            continue;
        for (uint32_t side = 0; side < 2; side++) {
            *found = (phd_equality){expr->args[side], expr->args[!side], expr->kind == PHD_EXPR_SAME_TERM};
            if (is_settled(planner, found->known, rows->maybe, rows->certain) &&
                is_settled(planner, found->sought, scope->maybe, scope->certain))
                return true;
        }
    }
    return false;
}

static phd_plan_node *with_class(phd_planner *planner, phd_plan_node *rows, phd_var key,
                                 const phd_expr *side) {
    return phd_node_extend(planner, rows, key,
                           phd_plan_call_expr(planner, PHD_EXPR_EQUALITY_CLASS, &side, 1));
}

phd_plan_node *phd_plan_hash_by_value(phd_planner *planner, phd_join_kind kind, phd_plan_node *left,
                                      phd_plan_node *right, const phd_equality *equality,
                                      const phd_expr *condition, const phd_setting *setting) {
    const phd_var key = phd_plan_new_var(planner);
    phd_plan_node *node =
        phd_plan_hash_join(planner, kind, with_class(planner, left, key, equality->known),
                           with_class(planner, right, key, equality->sought), condition, setting);
    /* The key may be unbound, but hardly ever is. */
    const phd_plan_node *streamed = node->children[0], *built = node->children[1];
    node->rows = fmax(left->rows, right->rows);
    node->cost = streamed->cost + built->cost + phd_plan_hash_work(built->rows, built->rows, streamed->rows);
    return node;
}

/* Whether every solution has it as a subject or a predicate, which only the same term can equal. */
static bool is_resource(const phd_scope *scope, phd_var var) {
    for (uint32_t i = 0; scope->kind == PHD_SCOPE_PATTERN && i < scope->edge_count; i++)
        if (scope->edges[i].at[PHD_S].var == var || scope->edges[i].at[PHD_P].var == var) return true;
    if (scope->kind == PHD_SCOPE_UNION) return false;
    const uint32_t always = scope->kind == PHD_SCOPE_JOIN ? scope->child_count : scope->child_count > 0;
    for (uint32_t i = 0; i < always; i++)
        if (is_resource(scope->children[i], var)) return true;
    return false;
}

phd_plan_node *phd_plan_equality(phd_planner *planner, const phd_scope *join, phd_scope *part,
                                 phd_plan_node *rows, const phd_equality *equality,
                                 const phd_setting *setting) {
    const phd_expr *known = equality->known, *sought = equality->sought;
    const bool both_bound = known->kind == PHD_EXPR_VAR && phd_vars_has(rows->certain, known->var) &&
                            sought->kind == PHD_EXPR_VAR && phd_vars_has(part->certain, sought->var);
    if (both_bound &&
        (equality->same_term || is_resource(join, known->var) || is_resource(join, sought->var))) {
        rows = phd_node_extend(planner, rows, sought->var, known);
        rows->introduced = phd_vars_with(planner, rows->introduced, sought->var);
        return phd_plan_scope(planner, part, rows, setting);
    }
    phd_plan_node *joined = phd_plan_hash_by_value(
        planner, PHD_JOIN_INNER, rows, phd_plan_standalone(planner, part, setting), equality, NULL, setting);
    joined->introduced = phd_vars_union(planner, rows->introduced, part->maybe);
    return joined;
}
