/* Two rounds to the workers serve the whole query: one for the ids of its constants, one for estimates. */
#include <math.h>

#include "base/sort.h"
#include "query/plan/logical/scope.h"
#include "query/scramble.h"

static void look_up_constants(phd_planner *planner) {
    const phd_term_source *terms = &planner->inputs->terms;
    phd_id *ids = PHD_PLAN_NEW(planner, phd_id, planner->terms.count);
    phd_plan_check(planner, terms->intern(terms->context, planner->terms.items, planner->terms.count, ids));
    for (uint32_t i = 0; i < planner->terms.count; i++) *((phd_id **)planner->term_ids.items)[i] = ids[i];
}

static void describe_first_step(phd_scope *path, uint32_t end) {
    const phd_step *step = path->walks[end];
    while (step->kind != PHD_PATH_LINK && step->kind != PHD_PATH_NEGATED) step = step->parts;
    phd_edge *edge = &path->edges[end];
    edge->at[step->backward ? PHD_O : PHD_S] = path->ends[end];
    edge->at[step->backward ? PHD_S : PHD_O].var = PHD_NO_VAR;
    edge->at[PHD_P] = (phd_cell){PHD_NO_VAR, step->kind == PHD_PATH_LINK ? step->predicates[0] : 0};
}

static void find_cover(phd_planner *planner, phd_scope *pattern) {
    const phd_cover_finder *finder = &planner->inputs->covers;
    if (!finder->find || pattern->edge_count < 2 || planner->inputs->workers == 1) return;
    phd_cover *cover = PHD_PLAN_NEW(planner, phd_cover, 1);
    cover->modules = PHD_PLAN_NEW(planner, uint32_t, pattern->edge_count);
    const phd_status status = finder->find(finder->context, pattern->triples, pattern->edge_count, cover);
    if (status == PHD_DONE) return;
    phd_plan_check(planner, status);
    for (uint32_t i = 0; i < pattern->edge_count; i++)
        if (cover->modules[i] != PHD_MAIN_MODULE) pattern->cover = cover;
}

static bool is_in_replica(const phd_scope *leaf, uint32_t edge) {
    return leaf->cover && leaf->cover->modules[edge] != PHD_MAIN_MODULE;
}

/* One for each edge, and after it one for its bounds and one for its replica, if it has those. */
static void list_accesses(phd_planner *planner, phd_scope *leaf, phd_plan_list *accesses) {
    if (leaf->kind == PHD_SCOPE_PATTERN) find_cover(planner, leaf);
    for (uint32_t i = 0; i < leaf->edge_count; i++) {
        if (leaf->kind == PHD_SCOPE_PATH) describe_first_step(leaf, i);
        phd_edge *edge = &leaf->edges[i];
        edge->at[PHD_G] = leaf->graph->name;
        phd_access access = phd_access_in(leaf->graph);
        for (uint32_t position = 0; position < PHD_G; position++)
            access.constant[position] = edge->at[position].id;
        PHD_PLAN_PUSH(planner, accesses, phd_access) = access;
        phd_access bounded = access;
        bounded.bounds = edge->bounds = phd_bounds_of_edge(leaf, edge);
        bounded.by_object = true;
        if (phd_bounds_exist(edge->bounds)) PHD_PLAN_PUSH(planner, accesses, phd_access) = bounded;
        if (!is_in_replica(leaf, i)) continue;
        access.module = leaf->cover->modules[i];
        PHD_PLAN_PUSH(planner, accesses, phd_access) = access;
    }
}

/* Gives the first of the estimates that it did not take. */
static const phd_estimate *take_estimates(phd_planner *planner, phd_scope *leaf, const phd_estimate *next) {
    if (leaf->cover) leaf->covered_edges = PHD_PLAN_NEW(planner, phd_edge, leaf->edge_count);
    for (uint32_t i = 0; i < leaf->edge_count; i++) {
        phd_edge *edge = &leaf->edges[i];
        edge->estimate = *next++;
        if (phd_bounds_exist(edge->bounds))
            edge->bounded_share = fmin(fmax(next++->matches, 1) / fmax(edge->estimate.matches, 1), 1);
        if (leaf->cover) leaf->covered_edges[i] = leaf->edges[i];
        if (is_in_replica(leaf, i)) leaf->covered_edges[i].estimate = *next++;
    }
    return next;
}

static void estimate_leaves(phd_planner *planner) {
    phd_scope **leaves = planner->leaves.items;
    phd_plan_list accesses = {0};
    for (uint32_t i = 0; i < planner->leaves.count; i++) list_accesses(planner, leaves[i], &accesses);
    phd_estimate *estimates = PHD_PLAN_NEW(planner, phd_estimate, accesses.count);
    const phd_plan_inputs *inputs = planner->inputs;
    phd_plan_check(planner, inputs->estimate(inputs->context, accesses.items, accesses.count, estimates));
    for (uint32_t i = 0; i < accesses.count; i++)
        estimates[i].matches = phd_scrambled_guess(estimates[i].matches, i);
    const phd_estimate *next = estimates;
    for (uint32_t i = 0; i < planner->leaves.count; i++) next = take_estimates(planner, leaves[i], next);
}

static bool names_a_graph(const phd_scope *scope) {
    const phd_graph_choice *graph = scope->graph;
    if (!graph->has_list) return scope->edges[0].estimate.matches > 0;
    const size_t at = phd_lower_bound(graph->list, graph->count, graph->name.id);
    return at < graph->count && graph->list[at] == graph->name.id;
}

/* A path of several steps reaches more than its first step does. */
static double rows_of_path(const phd_scope *path) {
    enum { REACH = 4 };
    const double first = fmin(path->edges[0].estimate.matches, path->edges[1].estimate.matches);
    const bool anchored = path->ends[0].var == PHD_NO_VAR || path->ends[1].var == PHD_NO_VAR;
    const bool visits_all = !anchored && phd_step_may_be_empty(path->walks[0]);
    return (1 + REACH * first) * (visits_all ? 1000 : 1);
}

static double guess_rows(phd_scope *scope);

static void guess_in_formula(const phd_formula *formula) {
    for (uint32_t i = 0; formula && i < formula->exists.count; i++)
        guess_rows(((phd_exists *)formula->exists.items)[i].pattern);
}

static void guess_in_formulas(const phd_plan_list *formulas) {
    for (uint32_t i = 0; i < formulas->count; i++) guess_in_formula(((phd_formula **)formulas->items)[i]);
}

static bool any_varies(const phd_plan_list *formulas) {
    for (uint32_t i = 0; i < formulas->count; i++)
        if (((phd_formula **)formulas->items)[i]->varies) return true;
    return false;
}

bool phd_scope_varies(const phd_scope *scope) {
    return any_varies(&scope->filters) || any_varies(&scope->join_filters) ||
           (scope->formula && scope->formula->varies);
}

static bool is_arbitrary(const phd_scope *scope) {
    const phd_modifiers *modifiers = &scope->modifiers;
    bool arbitrary = phd_scope_varies(scope);
    if (scope->kind == PHD_SCOPE_SERVICE) /* but with a variable, it cannot run without its input */
        arbitrary |=
            scope->remote.algebra->service->varies && scope->remote.algebra->target.var == PHD_NO_VAR;
    if (scope->kind == PHD_SCOPE_SELECT)
        arbitrary |= modifiers->reduced || modifiers->offset || modifiers->limit != PHD_NO_LIMIT;
    for (uint32_t i = 0; scope->grouping && i < scope->grouping->aggregate_count; i++) {
        const phd_aggregate_kind kind = scope->grouping->aggregates[i].kind;
        arbitrary |= kind == PHD_AGGREGATE_SAMPLE || kind == PHD_AGGREGATE_GROUP_CONCAT ||
                     (scope->arguments[i] && scope->arguments[i]->varies);
    }
    for (uint32_t i = 0; i < scope->child_count; i++) arbitrary |= scope->children[i]->arbitrary;
    return arbitrary;
}

/* 0 only where there can be no row. */
static double guess_rows(phd_scope *scope) {
    double least = INFINITY, sum = 0;
    for (uint32_t i = 0; i < scope->child_count; i++) {
        const double rows = guess_rows(scope->children[i]);
        least = fmin(least, rows);
        sum += rows;
    }
    guess_in_formula(scope->formula);
    guess_in_formulas(&scope->filters);
    guess_in_formulas(&scope->join_filters);
    double rows = scope->child_count ? scope->children[0]->rows : 0;
    switch (scope->kind) {
    case PHD_SCOPE_PATTERN:
        for (uint32_t i = 0; i < scope->edge_count; i++)
            least = fmin(least, scope->edges[i].estimate.matches);
        rows = least;
        break;
    case PHD_SCOPE_PATH: rows = rows_of_path(scope); break;
    case PHD_SCOPE_VALUES:
        if (scope->modifiers.distinct)
            scope->values.row_count = (uint32_t)phd_sort_unique(scope->values.cells, scope->values.row_count);
        rows = scope->values.row_count;
        break;
    case PHD_SCOPE_SERVICE: rows = 1000; break;
    case PHD_SCOPE_JOIN: rows = least; break;
    case PHD_SCOPE_UNION: rows = sum; break;
    case PHD_SCOPE_IF_GRAPH: rows = names_a_graph(scope) ? rows : 0; break;
    case PHD_SCOPE_GROUP:
        for (uint32_t i = 0; i < scope->grouping->aggregate_count; i++) guess_in_formula(scope->arguments[i]);
        rows = scope->grouping->var_count ? ceil(rows / 10) : 1;
        break;
    case PHD_SCOPE_SELECT: rows = fmin(rows, (double)scope->modifiers.limit); break;
    default: break;
    }
    scope->arbitrary = is_arbitrary(scope);
    return scope->rows = rows;
}

void phd_scope_resolve(phd_planner *planner, phd_scope *root, const phd_dataset *dataset) {
    look_up_constants(planner);
    phd_sort_unique(dataset->active->list, dataset->active->count);
    phd_sort_unique(dataset->named->list, dataset->named->count);
    estimate_leaves(planner);
    guess_rows(root);

    phd_plan_list patterns = {0};
    for (uint32_t i = 0; i < planner->leaves.count; i++) {
        phd_scope *leaf = ((phd_scope **)planner->leaves.items)[i];
        if (leaf->rows == 0) leaf->cover = NULL;
        if (leaf->kind != PHD_SCOPE_PATTERN || leaf->rows == 0) continue;
        PHD_PLAN_PUSH(planner, &patterns, phd_plan_pattern) =
            (phd_plan_pattern){leaf->triples, leaf->edge_count};
    }
    planner->plan->patterns = patterns.items;
    planner->plan->pattern_count = patterns.count;
}
