/* A connected pattern as a chain of joins: on the main index, or on the replicas that cover it. */
#include <math.h>

#include "query/plan/physical/join_order.h"
#include "query/scramble.h"

/* A filter that needs text waits for a later step if that has this many times fewer rows. */
enum { WORTH_WAITING = 4 };

static phd_plan_node *node_of_edge(phd_planner *planner, const phd_join_problem *problem,
                                   const phd_join_step *step, phd_plan_node *input, uint32_t site,
                                   phd_reach reach) {
    const phd_scope *pattern = problem->pattern;
    phd_plan_node *node =
        phd_node_match(planner, input, pattern->edges[step->edge].at, pattern->graph, site, reach);
    node->match.object_leads = step->object_leads;
    if (input)
        node->match.copy = step->copy;
    else
        node->match.access.bounds = pattern->edges[step->edge].bounds;
    const size_t soon = phd_scrambled_size(SIZE_MAX, 60);
    if (input && soon < 30) node->match.copy = (phd_copy_spec){soon, 0, step->copy.by_object};
    if (problem->cover) node->match.access.module = problem->cover->modules[step->edge];
    node->triple = &pattern->triples[step->edge];
    return node;
}

static phd_plan_node *hash_step(phd_planner *planner, const phd_join_problem *problem,
                                const phd_join_step *step, phd_plan_node *rows) {
    const phd_edge *edge = &problem->pattern->edges[step->edge];
    const uint32_t site = problem->cover ? rows->site : phd_whereabouts_of_scan(planner, edge).site;
    phd_plan_node *matches = node_of_edge(planner, problem, step, NULL, site, PHD_REACH_LOCAL);
    matches->rows = (problem->cover ? &problem->pattern->covered_edges[step->edge] : edge)->estimate.matches;
    if (!problem->cover) matches = phd_node_move(planner, matches, rows->site, (phd_vars){0}, true);
    return phd_node_hash_join(planner, PHD_JOIN_INNER, rows, matches, NULL);
}

static phd_plan_node *take_step(phd_planner *planner, const phd_join_problem *problem,
                                const phd_join_step *step, phd_plan_node *rows) {
    if (rows && step->method == PHD_METHOD_HASH) return hash_step(planner, problem, step, rows);
    if (step->method == PHD_METHOD_SEND || step->method == PHD_METHOD_BROADCAST) {
        const phd_vars keys = {step->method == PHD_METHOD_SEND, &step->place.owner};
        rows = phd_node_move(planner, rows, step->place.site, keys, true);
    }
    return node_of_edge(planner, problem, step, rows, step->place.site, step->reach);
}

static bool is_due(const phd_formula *filter, const phd_plan_node *rows, const phd_join_step *step,
                   const phd_join_step *end) {
    if (!phd_formula_is_movable(filter) || !phd_vars_within(filter->mentioned, rows->certain)) return false;
    for (const phd_join_step *later = step + 1; later < end && !phd_plan_is_cheap(filter->expr); later++)
        if (later->rows * WORTH_WAITING < step->rows) return false;
    return true;
}

static phd_plan_node *plan_chain(phd_planner *planner, const phd_join_problem *problem, phd_plan_node *rows,
                                 const phd_setting *setting) {
    const phd_scope *pattern = problem->pattern;
    const phd_join_step *steps = phd_order_joins_checked(planner, problem),
                        *end = steps + pattern->edge_count;
    phd_formula *const *filters = pattern->filters.items;
    bool *applied = PHD_PLAN_NEW(planner, bool, pattern->filters.count);
    const double input_cost = rows ? rows->cost : 0;
    const phd_vars introduced =
        phd_vars_union(planner, rows ? rows->introduced : (phd_vars){0}, pattern->maybe);
    double filter_cost = 0;
    for (const phd_join_step *step = steps; !rows || step < end; step++) {
        rows = take_step(planner, problem, step, rows);
        rows->rows = ceil(step->rows);
        rows->cost = input_cost + filter_cost + step->cost;
        rows->owner = step->place.owner;
        rows->sorted = step->sorted;
        for (uint32_t i = 0; i < pattern->filters.count; i++) {
            if (applied[i] || !is_due(filters[i], rows, step, end)) continue;
            applied[i] = true;
            const double kept = rows->rows; /* the step's estimate counts the filter already */
            rows->rows = ceil(kept / fmax(phd_plan_selectivity(filters[i]->expr), 0.01));
            rows = phd_node_filter(planner, rows, filters[i]->expr);
            filter_cost += rows->cost - rows->children[0]->cost;
            rows->rows = kept;
        }
    }
    if (problem->cover && rows->site == PHD_SITE_ALL) rows->owner = problem->cover->core.var;
    rows->introduced = introduced;
    for (uint32_t i = 0; i < pattern->pins.count; i++) {
        const phd_pin *pin = &((phd_pin *)pattern->pins.items)[i];
        rows = phd_node_extend(planner, rows, pin->var, phd_plan_term_expr(planner, &pin->term));
    }
    for (uint32_t i = 0; i < pattern->filters.count; i++)
        if (!applied[i]) rows = phd_plan_filter(planner, filters[i], rows, setting);
    return rows;
}

static uint32_t site_of_core(const phd_planner *planner, const phd_scope *pattern) {
    const phd_operand *core = &pattern->cover->core;
    for (uint32_t i = 0; core->var == PHD_NO_VAR && i < pattern->edge_count; i++) {
        for (uint32_t position = 0; position < PHD_G; position++) {
            const phd_id id = pattern->edges[i].at[position].id;
            if (id && phd_term_equal(&pattern->triples[i].at[position].term, &core->term))
                return phd_id_owner(id, planner->inputs->workers);
        }
    }
    return PHD_SITE_ALL;
}

/* Bindings from outside go to the owner of the core, or to all workers if they do not tell the core. */
static phd_plan_node *plan_on_replicas(phd_planner *planner, const phd_scope *pattern, phd_plan_node *input,
                                       const phd_setting *setting) {
    const uint32_t site = site_of_core(planner, pattern);
    const phd_var core = pattern->cover->core.var;
    if (setting->pulls) {
        const bool there = site == PHD_SITE_ALL ? input && input->owner == core : setting->site == site;
        if (!there) return NULL;
    } else if (input) {
        input =
            phd_node_move(planner, input, site, (phd_vars){phd_vars_has(input->certain, core), &core}, true);
    }
    return plan_chain(planner,
                      &(phd_join_problem){.pattern = pattern,
                                          .input = input,
                                          .cover = pattern->cover,
                                          .pulls = setting->pulls,
                                          .site = site},
                      input, setting);
}

phd_plan_node *phd_plan_triples(phd_planner *planner, phd_scope *pattern, phd_plan_node *input,
                                const phd_setting *setting) {
    phd_plan_node *parallel = pattern->cover ? plan_on_replicas(planner, pattern, input, setting) : NULL;
    const bool moves_nothing = !input || input->kind == PHD_PLAN_VALUES || setting->pulls;
    if (parallel && (moves_nothing || !phd_plan_may_explore(planner))) return parallel;
    const phd_join_problem problem = {
        .pattern = pattern, .input = input, .pulls = setting->pulls, .site = setting->site};
    return phd_plan_cheaper(planner, parallel, plan_chain(planner, &problem, input, setting));
}

phd_var phd_plan_home_of(const phd_planner *planner, const phd_scope *scope) {
    while (scope->child_count && scope->kind < PHD_SCOPE_EACH_GRAPH) scope = scope->children[0];
    if (scope->kind != PHD_SCOPE_PATTERN) return PHD_NO_VAR;
    return scope->cover ? scope->cover->core.var : phd_whereabouts_of_scan(planner, &scope->edges[0]).owner;
}
