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

/* Whether a subquery has the same rows for some values of its variables when it sees only those values. */
static bool can_narrow(phd_planner *planner, const phd_scope *subquery, const phd_plan_node *input) {
    const phd_vars shared = phd_vars_common(planner, subquery->maybe, input->maybe);
    return !subquery->arbitrary &&
           (subquery->kind == PHD_SCOPE_GROUP ||
            (subquery->modifiers.distinct && !subquery->modifiers.key_count)) &&
           phd_vars_meet(shared, input->certain) && phd_vars_within(shared, subquery->children[0]->certain);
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
    case PHD_SCOPE_SELECT: return can_narrow(planner, scope, input);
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

/* The smallest part first, then always the smallest that is tied to the rows, so as to avoid cross products.
 */
static uint32_t next_part(phd_planner *planner, const phd_scope *join, const bool *joined,
                          const phd_plan_node *rows) {
    phd_plan_check(planner, phd_stop_check(planner->inputs->stop));
    uint32_t best = 0;
    double best_rank = INFINITY;
    for (uint32_t i = 0; i < join->child_count; i++) {
        if (joined[i]) continue;
        const phd_scope *part = join->children[i];
        phd_equality equality;
        const bool connects = !rows || part->rows <= 1 || phd_vars_meet(part->maybe, rows->maybe) ||
                              phd_find_equality(planner, &join->filters, rows, part, &equality);
        const double rank = log1p(part->rows) + (connects ? 0 : 1000) +
                            phd_plan_service_delay(planner, part, best_rank == INFINITY, rows);
        if (rank < best_rank) best = i;
        best_rank = fmin(best_rank, rank);
    }
    return best;
}

/* It applies the join's filters too: those that ids decide as soon as their variables are bound. */
static phd_plan_node *plan_join(phd_planner *planner, const phd_scope *join, phd_plan_node *rows,
                                const phd_setting *setting) {
    phd_formula *const *filters = join->filters.items;
    bool *joined = PHD_PLAN_NEW(planner, bool, join->child_count);
    bool *applied = PHD_PLAN_NEW(planner, bool, join->filters.count);
    for (uint32_t step = 1; step <= join->child_count; step++) {
        const uint32_t next = next_part(planner, join, joined, rows);
        phd_scope *part = join->children[next];
        joined[next] = true;
        phd_equality equality;
        rows = rows && phd_find_equality(planner, &join->filters, rows, part, &equality)
                   ? phd_plan_equality(planner, join, part, rows, &equality, setting)
                   : phd_plan_scope(planner, part, rows, setting);
        for (uint32_t i = 0; i < join->filters.count; i++) {
            const bool is_due = step == join->child_count ||
                                (phd_formula_is_movable(filters[i]) && phd_plan_is_cheap(filters[i]->expr) &&
                                 phd_vars_within(filters[i]->mentioned, rows->certain));
            if (is_due && !applied[i]) rows = phd_plan_filter(planner, filters[i], rows, setting);
            applied[i] |= is_due;
        }
    }
    return rows;
}

static phd_plan_node *plan_each_graph(phd_planner *planner, phd_scope *scope, const phd_setting *setting) {
    phd_setting inside = *setting;
    inside.pulls = true;
    inside.gathers = false;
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
    case PHD_SCOPE_SERVICE: return phd_plan_service(planner, scope, input, &below);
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
    if (input && can_narrow(planner, scope, input))
        return phd_plan_subquery_for(planner, scope, input, &below);
    return join_with(planner, input, phd_plan_subquery(planner, scope, NULL, setting), setting);
}

static phd_plan_node *plan_seeded(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                                  const phd_setting *setting) {
    phd_setting below = *setting;
    below.on_top = false;
    if (scope->kind == PHD_SCOPE_PATTERN) return phd_plan_triples(planner, scope, input, &below);
    if (scope->kind == PHD_SCOPE_JOIN) return plan_join(planner, scope, input, &below);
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
    phd_plan_node *elsewhere = phd_plan_federated(planner, scope, setting);
    if (elsewhere) return elsewhere;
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
    if (!seeded || (seeded->cost - input->cost > TRIFLE && phd_plan_may_explore(planner) &&
                    !phd_scope_federates(planner, scope))) {
        phd_plan_node *alone = phd_plan_standalone(planner, scope, setting);
        hashed = join_with(planner, input, alone, setting);
        if (setting->pulls) hashed->cost += alone->cost * setting->repeats;
        if (seeded) hashed->rows = seeded->rows; /* which came from the statistics */
    }
    phd_plan_node *rows = phd_plan_cheaper(planner, seeded, hashed);
    rows->introduced = phd_vars_union(planner, input->introduced, scope->maybe);
    return rows;
}
