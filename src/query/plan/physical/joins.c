/* Joining a scope with the rows so far. There are two ways: seeding, which feeds the rows into the scope so
 * that its patterns become probes, and evaluating the scope by itself for a hash join. The algebra is defined
 * bottom-up, so seeding is right only if the scope cannot tell that it has been given more variables. */
#include <math.h>

#include "query/plan/physical/build.h"

/* Seeding that adds no more than this many nanoseconds is not worth comparing with anything. */
#define TRIFLE 30000.0

/* Whether reading `vars` could see a binding of the input that `inside` would not have made itself. */
static bool would_leak(phd_planner *planner, phd_vars vars, phd_vars inside, const phd_plan_node *input,
                       const phd_setting *setting) {
    const phd_vars seen = phd_vars_minus(planner, phd_vars_common(planner, vars, input->introduced), inside);
    return !phd_vars_within(seen, setting->outer_certain);
}

static phd_vars mentioned_by(phd_planner *planner, const phd_plan_list *formulas) {
    phd_vars vars = {0};
    for (uint32_t i = 0; i < formulas->count; i++)
        vars = phd_vars_union(planner, vars, ((phd_formula **)formulas->items)[i]->mentioned);
    return vars;
}

static bool can_seed(phd_planner *planner, const phd_scope *scope, const phd_plan_node *input,
                     const phd_setting *setting) {
    /* RAND() and its like must run once for each of the scope's own solutions. */
    if (phd_scope_varies(scope)) return false;
    if (would_leak(planner, mentioned_by(planner, &scope->filters), scope->certain, input, setting))
        return false;
    phd_vars read;
    switch (scope->kind) {
    case PHD_SCOPE_GROUP:
    case PHD_SCOPE_SELECT:
    case PHD_SCOPE_EACH_GRAPH: return false;
    case PHD_SCOPE_UNION: return !scope->arbitrary; /* its branches would run for each batch */
    case PHD_SCOPE_PATH: return phd_vars_meet(scope->maybe, input->certain);
    case PHD_SCOPE_EXTEND: read = scope->formula->mentioned; break;
    case PHD_SCOPE_OPTIONAL:
    case PHD_SCOPE_MINUS:
        read =
            phd_vars_union(planner, scope->children[1]->maybe, mentioned_by(planner, &scope->join_filters));
        break;
    default: return true;
    }
    return !would_leak(planner, read, scope->children[0]->certain, input, setting);
}

/* The smallest child first, then always the smallest that shares a variable, so as to avoid cross products.
 */
static phd_plan_node *plan_join(phd_planner *planner, const phd_scope *join, phd_plan_node *rows,
                                const phd_setting *setting) {
    bool *joined = PHD_PLAN_NEW(planner, bool, join->child_count);
    for (uint32_t step = 0; step < join->child_count; step++) {
        uint32_t best = 0;
        double best_rank = INFINITY;
        for (uint32_t i = 0; i < join->child_count; i++) {
            if (joined[i]) continue;
            const phd_scope *child = join->children[i];
            const bool connects = !rows || child->rows <= 1 || phd_vars_meet(child->maybe, rows->maybe);
            const double rank = log1p(child->rows) + (connects ? 0 : 1000);
            if (rank < best_rank) best = i;
            best_rank = fmin(best_rank, rank);
        }
        joined[best] = true;
        rows = phd_plan_scope(planner, join->children[best], rows, setting);
    }
    return rows;
}

static phd_plan_node *plan_each_graph(phd_planner *planner, phd_scope *scope, const phd_setting *setting) {
    phd_setting inside = *setting;
    inside.pulls = true;
    inside.site = setting->pulls ? setting->site : phd_plan_everywhere(planner);
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_EACH_GRAPH,
                                         phd_plan_standalone(planner, scope->children[0], &inside), 10);
    node->match = (phd_match_spec){
        .at = {{.var = PHD_NO_VAR}, {.var = PHD_NO_VAR}, {.var = PHD_NO_VAR}, {.var = scope->target}},
        .access = phd_access_in(scope->graph),
        .reach = setting->pulls ? PHD_REACH_CLUSTER : PHD_REACH_LOCAL};
    node->maybe = phd_vars_with(planner, node->maybe, scope->target);
    node->certain = phd_vars_with(planner, node->certain, scope->target);
    node->sorted = PHD_NO_VAR;
    return node;
}

static phd_plan_node *join_with(phd_planner *planner, phd_plan_node *input, phd_plan_node *rows,
                                const phd_setting *setting) {
    return input ? phd_plan_hash_join(planner, PHD_JOIN_INNER, input, rows, NULL, setting) : rows;
}

static phd_plan_node *plan_unfiltered(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                                      const phd_setting *setting) {
    phd_setting below = *setting;
    below.on_top = false;
    phd_plan_node *rows;
    switch (scope->kind) {
    case PHD_SCOPE_PATH: return phd_plan_path(planner, scope, input, &below);
    case PHD_SCOPE_VALUES:
        if (input && scope->maybe.count == 0 && scope->values.row_count == 1) return input;
        return join_with(planner, input, phd_node_values(planner, &scope->values, scope->certain, setting),
                         &below);
    case PHD_SCOPE_JOIN: return plan_join(planner, scope, input, &below);
    case PHD_SCOPE_UNION: return phd_plan_union(planner, scope, input, &below);
    case PHD_SCOPE_OPTIONAL:
        return phd_plan_optional(planner, scope, phd_plan_scope(planner, scope->children[0], input, &below),
                                 &below);
    case PHD_SCOPE_MINUS:
        rows = phd_plan_scope(planner, scope->children[0], input, &below);
        return phd_plan_minus(planner, scope->children[1], rows, &below);
    case PHD_SCOPE_EXTEND:
        rows = phd_plan_scope(planner, scope->children[0], input, setting);
        rows = phd_plan_prepare(planner, scope->formula, rows, &below);
        return phd_node_extend(planner, rows, scope->target, scope->formula->expr);
    case PHD_SCOPE_IF_GRAPH: return phd_plan_scope(planner, scope->children[0], input, &below);
    case PHD_SCOPE_EACH_GRAPH: return plan_each_graph(planner, scope, &below);
    default: break;
    }
    /* A subquery is evaluated by itself, even inside EXISTS. */
    below = *setting;
    below.outer = below.outer_certain = (phd_vars){0};
    rows = (scope->kind == PHD_SCOPE_GROUP ? phd_plan_group : phd_plan_select)(planner, scope, &below);
    return join_with(planner, input, rows, setting);
}

static phd_plan_node *plan_seeded(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                                  const phd_setting *setting) {
    phd_setting below = *setting;
    below.on_top = false;
    if (scope->kind == PHD_SCOPE_PATTERN) return phd_plan_triples(planner, scope, input, &below);
    phd_plan_node *rows = plan_unfiltered(planner, scope, input, setting);
    for (uint32_t i = 0; i < scope->filters.count; i++)
        rows = phd_plan_filter(planner, ((phd_formula **)scope->filters.items)[i], rows, &below);
    return rows;
}

static phd_plan_node *plan_nothing(phd_planner *planner, const phd_scope *scope, const phd_setting *setting) {
    const phd_values_spec none = {.vars = scope->maybe, .split = PHD_NO_VAR};
    return phd_node_values(planner, &none, scope->certain, setting);
}

phd_plan_node *phd_plan_standalone(phd_planner *planner, phd_scope *scope, const phd_setting *setting) {
    if (!setting->pulls && scope->standalone) return scope->standalone;
    phd_plan_node *unit = phd_vars_meet(scope->mentioned, setting->outer)
                              ? phd_node_input(planner, setting, setting->outer)
                              : NULL;
    phd_plan_node *rows =
        scope->rows == 0 ? plan_nothing(planner, scope, setting) : plan_seeded(planner, scope, unit, setting);
    rows->introduced = scope->maybe;
    if (!setting->pulls) scope->standalone = rows;
    return rows;
}

phd_plan_node *phd_plan_scope(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                              const phd_setting *setting) {
    if (!input) return phd_plan_standalone(planner, scope, setting);
    if (scope->rows == 0) return plan_nothing(planner, scope, setting);
    phd_plan_node *seeded = NULL, *hashed = NULL;
    if (can_seed(planner, scope, input, setting)) seeded = plan_seeded(planner, scope, input, setting);
    if (!seeded || (seeded->cost - input->cost > TRIFLE && phd_plan_may_explore(planner))) {
        phd_plan_node *alone = phd_plan_standalone(planner, scope, setting);
        hashed = join_with(planner, input, alone, setting);
        if (setting->pulls) hashed->cost += alone->cost * setting->repeats;
        if (seeded) hashed->rows = seeded->rows; /* which came from the statistics */
    }
    phd_plan_node *rows = phd_plan_cheaper(planner, seeded, hashed);
    rows->introduced = phd_vars_union(planner, input->introduced, scope->maybe);
    return rows;
}
