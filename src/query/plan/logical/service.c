/* SERVICE, as the planner sees it: a leaf, of which it knows the variables but not the size. */
#include "query/plan/logical/scope.h"

phd_scope *phd_scope_of_service(phd_planner *planner, const phd_algebra *algebra,
                                const phd_dataset *dataset) {
    /* The pattern is looked at only for its variables, so it must leave nothing to look up here. */
    const uint32_t terms = planner->terms.count, leaves = planner->leaves.count;
    const phd_algebra *pattern = algebra->children[0];
    const bool filtered = algebra->service->has_own_filter;
    phd_scope *scope = phd_scope_new(planner, PHD_SCOPE_SERVICE, NULL, 0);
    scope->remote.algebra = algebra;
    scope->remote.body = phd_scope_of(planner, filtered ? pattern->children[0] : pattern, dataset);
    if (filtered)
        scope->remote.tested = phd_formula_of(planner, pattern->expr, PHD_NO_VAR, dataset)->mentioned;
    planner->terms.count = planner->term_ids.count = terms;
    planner->leaves.count = leaves;
    planner->plan->federates = true;

    const phd_var endpoint = algebra->target.var;
    const phd_vars shown = phd_vars_of(planner, algebra->vars, algebra->var_count);
    scope->remote.certain = phd_vars_common(planner, shown, scope->remote.body->certain);
    scope->maybe = phd_vars_with(planner, shown, endpoint);
    if (!algebra->silent) scope->certain = phd_vars_with(planner, scope->remote.certain, endpoint);
    scope->mentioned = phd_vars_union(
        planner, scope->maybe, phd_vars_union(planner, scope->remote.body->mentioned, scope->remote.tested));
    return scope;
}

static bool formula_federates(const phd_planner *planner, const phd_formula *formula) {
    for (uint32_t i = 0; formula && i < formula->exists.count; i++)
        if (phd_scope_federates(planner, ((phd_exists *)formula->exists.items)[i].pattern)) return true;
    return false;
}

static bool any_federates(const phd_planner *planner, phd_formula *const *formulas, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        if (formula_federates(planner, formulas[i])) return true;
    return false;
}

bool phd_scope_federates(const phd_planner *planner, const phd_scope *scope) {
    if (!planner->plan->federates) return false;
    for (uint32_t i = 0; i < scope->child_count; i++)
        if (phd_scope_federates(planner, scope->children[i])) return true;
    return scope->kind == PHD_SCOPE_SERVICE || formula_federates(planner, scope->formula) ||
           any_federates(planner, scope->filters.items, scope->filters.count) ||
           any_federates(planner, scope->join_filters.items, scope->join_filters.count) ||
           (scope->grouping && any_federates(planner, scope->arguments, scope->grouping->aggregate_count));
}

phd_vars phd_scope_endpoints_wanted(phd_planner *planner, const phd_scope *scope) {
    if (scope->kind == PHD_SCOPE_SERVICE) return phd_vars_of(planner, &scope->remote.algebra->target.var, 1);
    phd_vars wanted = {0}, given = {0};
    for (uint32_t i = 0; i < scope->child_count; i++) {
        const phd_vars own = phd_scope_endpoints_wanted(planner, scope->children[i]);
        wanted = phd_vars_union(planner, wanted, own);
        if (scope->kind == PHD_SCOPE_JOIN || (i == 0 && scope->kind != PHD_SCOPE_UNION))
            given = phd_vars_union(planner, given, phd_vars_minus(planner, scope->children[i]->maybe, own));
    }
    return phd_vars_minus(planner, wanted, given);
}
