/* OPTIONAL, MINUS, UNION and EXISTS. Each can run as an APPLY, where rows stay in place and the inner pattern
 * pulls triples for them, or by evaluating the inner pattern by itself. */
#include <math.h>

#include "query/plan/physical/build.h"

enum { APPLY_WORK = 5, ROWS_A_BATCH = 32768, MOST_CASES = 10 };

typedef struct {
    phd_apply_kind kind;
    phd_scope *scope;
    const phd_plan_list *filters; /* on the joined row; may be NULL */
    bool substitutes;             /* as EXISTS does, rather than joins */
    phd_var mark;
} inner_part;

static phd_setting setting_inside(phd_planner *planner, const phd_plan_node *rows,
                                  const phd_setting *setting) {
    phd_setting inside = *setting;
    inside.on_top = false;
    inside.pulls = true;
    inside.site = rows->site;
    inside.repeats = fmax(phd_plan_spread(planner, rows->site), rows->rows / ROWS_A_BATCH);
    inside.seed = rows;
    inside.row = phd_plan_new_var(planner);
    return inside;
}

static phd_plan_node *plan_on_batch(phd_planner *planner, phd_scope *scope, bool substitutes,
                                    const phd_setting *inside) {
    phd_plan_node *input = phd_node_input(planner, inside, inside->seed->maybe);
    if (!substitutes) input->introduced = inside->seed->introduced;
    return phd_plan_scope(planner, scope, input, inside);
}

static phd_plan_node *node_apply(phd_planner *planner, const inner_part *part, phd_plan_node *rows,
                                 phd_plan_node *inner, phd_var row) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_APPLY, rows, APPLY_WORK);
    phd_node_add_second(planner, node, inner);
    node->apply = (phd_apply_spec){.kind = part->kind, .row = row, .mark = part->mark};
    if (part->kind == PHD_APPLY_MARK) {
        node->maybe = phd_vars_with(planner, node->maybe, part->mark);
        node->certain = phd_vars_with(planner, node->certain, part->mark);
    } else if (part->kind == PHD_APPLY_JOIN || part->kind == PHD_APPLY_OPTIONAL) {
        node->apply.binds = phd_vars_minus(planner, part->scope->maybe, rows->certain);
        node->maybe = phd_vars_union(planner, node->maybe, part->scope->maybe);
        if (part->kind == PHD_APPLY_JOIN)
            node->certain = phd_vars_union(planner, node->certain, part->scope->certain);
        node->rows = part->kind == PHD_APPLY_JOIN ? inner->rows : fmax(inner->rows, rows->rows);
        node->sorted = PHD_NO_VAR;
    } else {
        node->rows = ceil(rows->rows / 2);
    }
    return node;
}

static phd_plan_node *apply_in_place(phd_planner *planner, const inner_part *part, phd_plan_node *rows,
                                     const phd_setting *setting);

/* Whether it is the same to join the scope with a row as to put the row's values into it. */
static bool only_joins(const phd_scope *scope) {
    for (uint32_t i = 0; i < scope->filters.count; i++)
        if (!phd_vars_within(((phd_formula **)scope->filters.items)[i]->mentioned, scope->certain))
            return false;
    if (scope->kind != PHD_SCOPE_JOIN && scope->kind != PHD_SCOPE_UNION && scope->kind != PHD_SCOPE_IF_GRAPH)
        return scope->kind == PHD_SCOPE_PATTERN || scope->kind == PHD_SCOPE_VALUES;
    for (uint32_t i = 0; i < scope->child_count; i++)
        if (!only_joins(scope->children[i])) return false;
    return true;
}

/* In EXISTS, `var` is a constant for the rows that bind it and a variable for the others: two patterns. */
static phd_plan_node *plan_both_cases(phd_planner *planner, phd_scope *scope, phd_var var,
                                      phd_setting inside) {
    if (++inside.cases > MOST_CASES)
        phd_plan_abort(planner, phd_fail(PHD_ERR_LIMIT,
                                         "an EXISTS uses variables that may be unbound, past the limit of %d",
                                         MOST_CASES));
    const phd_expr *value = phd_plan_var_expr(planner, var);
    const phd_expr *bound = phd_plan_call_expr(planner, PHD_EXPR_BOUND, &value, 1);
    phd_plan_node **cases = PHD_PLAN_NEW(planner, phd_plan_node *, 2);
    for (uint32_t binds = 0; binds < 2; binds++) {
        phd_plan_node *rows =
            phd_node_filter(planner, phd_node_input(planner, &inside, inside.seed->maybe),
                            binds ? bound : phd_plan_call_expr(planner, PHD_EXPR_NOT, &bound, 1));
        if (binds)
            rows->certain = phd_vars_with(planner, rows->certain, var);
        else
            rows->maybe = phd_vars_minus(planner, rows->maybe, (phd_vars){1, &var});
        cases[binds] = apply_in_place(planner, &(inner_part){PHD_APPLY_EXISTS, scope, NULL, true, PHD_NO_VAR},
                                      rows, &inside);
    }
    return phd_node_union(planner, cases, 2);
}

static phd_plan_node *plan_substituted(phd_planner *planner, phd_scope *scope, phd_setting inside) {
    inside.outer = phd_vars_common(planner, inside.seed->maybe, scope->mentioned);
    inside.outer_certain = phd_vars_common(planner, inside.seed->certain, scope->mentioned);
    const phd_vars loose = phd_vars_minus(planner, inside.outer, inside.outer_certain);
    if (loose.count == 0 || only_joins(scope) ||
        (scope->kind == PHD_SCOPE_PATTERN && !phd_vars_meet(loose, scope->maybe)))
        return plan_on_batch(planner, scope, true, &inside);
    return plan_both_cases(planner, scope, loose.items[0], inside);
}

static phd_plan_node *apply_in_place(phd_planner *planner, const inner_part *part, phd_plan_node *rows,
                                     const phd_setting *setting) {
    const phd_setting inside = setting_inside(planner, rows, setting);
    phd_plan_node *inner = part->substitutes ? plan_substituted(planner, part->scope, inside)
                                             : plan_on_batch(planner, part->scope, false, &inside);
    for (uint32_t i = 0; part->filters && i < part->filters->count; i++)
        inner = phd_plan_filter(planner, ((phd_formula **)part->filters->items)[i], inner, &inside);
    return node_apply(planner, part, rows, inner, inside.row);
}

static bool may_move(const phd_planner *planner, const phd_plan_node *rows, const phd_setting *setting) {
    return !setting->pulls && rows->site != PHD_SITE_MASTER && phd_plan_may_explore(planner);
}

/* It may pay to send the rows to where the inner pattern is local, or is served by replicas. */
static phd_plan_node *plan_apply(phd_planner *planner, const inner_part *part, phd_plan_node *rows,
                                 const phd_setting *setting) {
    phd_plan_node *in_place = apply_in_place(planner, part, rows, setting);
    const phd_var home = phd_plan_home_of(planner, part->scope);
    if (!may_move(planner, rows, setting) || home == rows->owner || !phd_vars_has(rows->certain, home))
        return in_place;
    phd_plan_node *moved = phd_node_move(planner, rows, PHD_SITE_ALL, (phd_vars){1, &home}, true);
    return phd_plan_cheaper(planner, in_place, apply_in_place(planner, part, moved, setting));
}

/* An APPLY that never leaves its worker is as good as a plan gets, and keeps a parallel query parallel. */
static bool pulls_triples(const phd_plan_node *node) {
    if (node->kind == PHD_PLAN_MATCH && (node->match.reach == PHD_REACH_CLUSTER || node->child_count == 0))
        return true;
    for (uint32_t i = 0; i < node->child_count; i++)
        if (pulls_triples(node->children[i])) return true;
    return false;
}

static bool worth_a_rival(const phd_planner *planner, const phd_plan_node *applied, const phd_plan_node *rows,
                          const phd_setting *setting) {
    const bool stays = applied->children[0] == rows && !pulls_triples(applied->children[1]);
    return may_move(planner, rows, setting) && (!stays || planner->inputs->workers == 1);
}

phd_plan_node *phd_plan_optional(phd_planner *planner, phd_scope *optional, phd_plan_node *left,
                                 const phd_setting *setting) {
    phd_scope *right = optional->children[1];
    if (right->rows == 0) return left;
    const phd_plan_list *filters = &optional->join_filters;
    const inner_part part = {PHD_APPLY_OPTIONAL, right, filters, false, PHD_NO_VAR};
    const phd_expr **conjuncts = PHD_PLAN_NEW(planner, const phd_expr *, filters->count + 1);
    for (uint32_t i = 0; i < filters->count; i++) {
        const phd_formula *filter = ((phd_formula **)filters->items)[i];
        if (filter->exists.count || filter->serial != PHD_NO_VAR)
            return plan_apply(planner, &part, left, setting);
        conjuncts[i] = filter->expr;
    }
    phd_plan_node *applied = right->arbitrary ? NULL : plan_apply(planner, &part, left, setting);
    phd_equality equality;
    const bool by_value =
        phd_find_equality(planner, filters, left, right, &equality) && phd_plan_may_explore(planner);
    if (applied && !by_value && !worth_a_rival(planner, applied, left, setting)) return applied;

    const phd_expr *condition = filters->count > 1
                                    ? phd_plan_call_expr(planner, PHD_EXPR_AND, conjuncts, filters->count)
                                    : conjuncts[0];
    phd_plan_node *alone = phd_plan_standalone(planner, right, setting);
    if (by_value)
        return phd_plan_cheaper(
            planner, applied,
            phd_plan_hash_by_value(planner, PHD_JOIN_LEFT, left, alone, &equality, condition, setting));
    phd_plan_node *hashed = phd_plan_hash_join(planner, PHD_JOIN_LEFT, left, alone, condition, setting);
    if (applied) hashed->rows = applied->rows;
    return phd_plan_cheaper(planner, applied, hashed);
}

phd_plan_node *phd_plan_minus(phd_planner *planner, phd_scope *right, phd_plan_node *left,
                              const phd_setting *setting) {
    /* What EXISTS has put in is a constant, so sharing it does not count. */
    const phd_vars shared = phd_vars_minus(planner, phd_vars_common(planner, right->maybe, left->introduced),
                                           setting->outer_certain);
    if (shared.count == 0 || right->rows == 0) return left;
    phd_plan_node *applied = NULL;
    const bool always_shares = phd_vars_meet(phd_vars_common(planner, shared, left->certain), right->certain);
    if (always_shares && !right->arbitrary) {
        const inner_part part = {PHD_APPLY_NOT_EXISTS, right, NULL, false, PHD_NO_VAR};
        applied = plan_apply(planner, &part, left, setting);
        if (!worth_a_rival(planner, applied, left, setting)) return applied;
    }
    phd_plan_node *hashed = phd_plan_hash_join(planner, PHD_JOIN_MINUS, left,
                                               phd_plan_standalone(planner, right, setting), NULL, setting);
    hashed->join.keys_are_given = !always_shares;
    return phd_plan_cheaper(planner, applied, hashed);
}

phd_plan_node *phd_plan_union(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                              const phd_setting *setting) {
    const phd_setting inside = input ? setting_inside(planner, input, setting) : *setting;
    phd_plan_node **branches = PHD_PLAN_NEW(planner, phd_plan_node *, scope->child_count);
    uint32_t count = 0;
    for (uint32_t i = 0; i < scope->child_count; i++) {
        phd_scope *branch = scope->children[i];
        if (branch->rows == 0) continue; /* not all are empty, or the union would have been */
        branches[count++] = input ? plan_on_batch(planner, branch, false, &inside)
                                  : phd_plan_standalone(planner, branch, setting);
    }
    phd_plan_node *all = count == 1 ? branches[0] : phd_node_union(planner, branches, count);
    if (!input) return all;
    return node_apply(planner, &(inner_part){PHD_APPLY_JOIN, scope, NULL, false, PHD_NO_VAR}, input, all,
                      inside.row);
}

phd_plan_node *phd_plan_subquery_for(phd_planner *planner, phd_scope *subquery, phd_plan_node *input,
                                     const phd_setting *setting) {
    const phd_setting inside = setting_inside(planner, input, setting);
    const phd_vars shared = phd_vars_common(planner, input->maybe, subquery->maybe);
    phd_plan_node *given = phd_node_input(planner, &inside, shared);
    given->introduced = shared;
    phd_plan_node *inner = phd_plan_subquery(planner, subquery, given, &inside);
    if (subquery->kind == PHD_SCOPE_GROUP && shared.count == subquery->grouping->var_count)
        inner->rows = input->rows;
    return node_apply(planner, &(inner_part){PHD_APPLY_JOIN, subquery, NULL, false, PHD_NO_VAR}, input, inner,
                      inside.row);
}

phd_plan_node *phd_plan_prepare(phd_planner *planner, const phd_formula *formula, phd_plan_node *rows,
                                const phd_setting *setting) {
    for (uint32_t i = 0; i < formula->exists.count; i++) {
        const phd_exists *exists = &((phd_exists *)formula->exists.items)[i];
        rows = plan_apply(planner, &(inner_part){PHD_APPLY_MARK, exists->pattern, NULL, true, exists->mark},
                          rows, setting);
    }
    if (formula->serial == PHD_NO_VAR || phd_vars_has(rows->maybe, formula->serial)) return rows;
    phd_plan_node *numbered = phd_node_above(planner, PHD_PLAN_NUMBER, rows, 1);
    numbered->extend.var = formula->serial;
    numbered->maybe = phd_vars_with(planner, rows->maybe, formula->serial);
    return numbered;
}

/* For a plain pattern, substituting is the same as joining, so it can be evaluated by itself. */
static phd_plan_node *plan_exists_by_hash(phd_planner *planner, phd_scope *pattern, bool negated,
                                          phd_plan_node *rows, const phd_setting *setting) {
    const phd_vars shared = phd_vars_common(planner, pattern->mentioned, rows->maybe);
    if (pattern->kind != PHD_SCOPE_PATTERN || shared.count == 0 || !phd_vars_within(shared, rows->certain) ||
        !phd_vars_within(pattern->mentioned, pattern->certain))
        return NULL;
    phd_plan_node *matches = phd_plan_standalone(planner, pattern, setting);
    if (negated) return phd_plan_hash_join(planner, PHD_JOIN_MINUS, rows, matches, NULL, setting);
    phd_plan_node *joined = phd_plan_hash_join(
        planner, PHD_JOIN_INNER, rows, phd_plan_distinct(planner, matches, shared, setting), NULL, setting);
    joined->introduced = rows->introduced;
    joined->rows = ceil(rows->rows / 2);
    return joined;
}

phd_plan_node *phd_plan_filter(phd_planner *planner, const phd_formula *filter, phd_plan_node *rows,
                               const phd_setting *setting) {
    const bool negated = filter->expr->kind == PHD_EXPR_NOT;
    const phd_expr *tested = negated ? filter->expr->args[0] : filter->expr;
    if (filter->exists.count != 1 || tested->kind != PHD_EXPR_VAR)
        return phd_node_filter(planner, phd_plan_prepare(planner, filter, rows, setting), filter->expr);

    phd_scope *pattern = ((phd_exists *)filter->exists.items)->pattern;
    const inner_part part = {negated ? PHD_APPLY_NOT_EXISTS : PHD_APPLY_EXISTS, pattern, NULL, true,
                             PHD_NO_VAR};
    phd_plan_node *applied = plan_apply(planner, &part, rows, setting);
    if (!worth_a_rival(planner, applied, rows, setting)) return applied;
    return phd_plan_cheaper(planner, applied, plan_exists_by_hash(planner, pattern, negated, rows, setting));
}
