/* A basic graph pattern becomes a join of its connected parts and its paths. Only closures stay paths:
 * the other forms are rewritten as the joins, unions and filters that they mean. */
#include "query/plan/logical/scope.h"

typedef struct {
    phd_planner *planner;
    const phd_dataset *dataset;
    phd_plan_list triples; /* phd_triple_pattern */
    phd_plan_list parts;   /* phd_scope * */
} conjunction;

void phd_plan_set_cell(phd_planner *planner, const phd_operand *operand, phd_cell *cell) {
    *cell = (phd_cell){.var = operand->var};
    if (operand->var == PHD_NO_VAR) phd_plan_want_id(planner, &operand->term, &cell->id);
}

static phd_scope *new_leaf(const conjunction *all, phd_scope_kind kind, uint32_t edge_count) {
    phd_planner *planner = all->planner;
    phd_scope *scope = phd_scope_new(planner, kind, NULL, 0);
    scope->graph = all->dataset->active;
    scope->edge_count = edge_count;
    scope->edges = PHD_PLAN_NEW(planner, phd_edge, edge_count);
    PHD_PLAN_PUSH(planner, &planner->leaves, phd_scope *) = scope;
    planner->plan->reads_default_graph |= scope->graph->mode == PHD_GRAPHS_DEFAULT;
    return scope;
}

static phd_scope *of_triples(const conjunction *all, phd_triple_pattern *triples, uint32_t count) {
    phd_planner *planner = all->planner;
    phd_scope *scope = new_leaf(all, PHD_SCOPE_PATTERN, count);
    scope->triples = triples;
    phd_var *vars = PHD_PLAN_NEW(planner, phd_var, 3 * count + 1);
    vars[3 * count] = scope->graph->name.var;
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t position = 0; position < PHD_G; position++) {
            phd_plan_set_cell(planner, &triples[i].at[position], &scope->edges[i].at[position]);
            vars[3 * i + position] = triples[i].at[position].var;
        }
    }
    scope->maybe = scope->certain = scope->mentioned = phd_vars_of(planner, vars, 3 * count + 1);
    return scope;
}

static bool same_vertex(const phd_triple_pattern *a, uint32_t at_a, const phd_triple_pattern *b,
                        uint32_t at_b, bool constants_link) {
    if (a->at[at_a].var != b->at[at_b].var) return false;
    if (a->at[at_a].var != PHD_NO_VAR) return true;
    /* Two things of one type have nothing to do with each other. */
    const bool both_types = at_a == PHD_O && at_b == PHD_O && a->at[PHD_P].var == PHD_NO_VAR &&
                            phd_term_is_iri(&a->at[PHD_P].term, PHD_RDF "type");
    return constants_link && !both_types && phd_term_equal(&a->at[at_a].term, &b->at[at_b].term);
}

static bool touch(const phd_triple_pattern *a, const phd_triple_pattern *b, bool constants_link) {
    return same_vertex(a, PHD_S, b, PHD_S, constants_link) ||
           same_vertex(a, PHD_S, b, PHD_O, constants_link) ||
           same_vertex(a, PHD_O, b, PHD_S, constants_link) || same_vertex(a, PHD_O, b, PHD_O, constants_link);
}

/* Moves each connected part together, in place. Constants link triples, as in the paper, unless a path might
 * be their real link: they would then be a cross product. */
static phd_scope *finish(conjunction *all) {
    phd_triple_pattern *triples = all->triples.items;
    const bool constants_link = all->parts.count == 0;
    for (uint32_t first = 0, end = 1; first < all->triples.count; first = end++) {
        for (uint32_t reached = first; reached < end; reached++) {
            phd_plan_check(all->planner, phd_stop_check(all->planner->inputs->stop));
            for (uint32_t other = end; other < all->triples.count; other++) {
                if (!touch(&triples[reached], &triples[other], constants_link)) continue;
                const phd_triple_pattern joined = triples[other];
                triples[other] = triples[end];
                triples[end++] = joined;
            }
        }
        phd_scope *part = of_triples(all, triples + first, end - first);
        PHD_PLAN_PUSH(all->planner, &all->parts, phd_scope *) = part;
    }
    return phd_scope_combine(all->planner, PHD_SCOPE_JOIN, all->parts.items, all->parts.count);
}

static void make_walk(phd_planner *planner, const phd_path *path, bool backward, phd_step *step) {
    for (; path->kind == PHD_PATH_INVERSE; path = path->parts[0]) backward = !backward;
    *step = (phd_step){.kind = path->kind, .backward = backward, .count = path->count};
    if (path->kind == PHD_PATH_LINK || path->kind == PHD_PATH_NEGATED) {
        step->predicates = PHD_PLAN_NEW(planner, phd_id, path->count);
        for (uint32_t i = 0; i < path->count; i++)
            phd_plan_want_id(planner, &path->iris[i], &step->predicates[i]);
        return;
    }
    step->parts = PHD_PLAN_NEW(planner, phd_step, path->count);
    for (uint32_t i = 0; i < path->count; i++)
        make_walk(planner, path->parts[backward ? path->count - 1 - i : i], backward, &step->parts[i]);
}

bool phd_step_may_be_empty(const phd_step *step) {
    if (step->kind == PHD_PATH_LINK || step->kind == PHD_PATH_NEGATED) return false;
    if (step->kind == PHD_PATH_ZERO_OR_ONE || step->kind == PHD_PATH_ZERO_OR_MORE) return true;
    uint32_t empty = 0;
    for (uint32_t i = 0; i < step->count; i++) empty += phd_step_may_be_empty(&step->parts[i]);
    return step->kind == PHD_PATH_ALTERNATIVE ? empty > 0 : empty == step->count;
}

static phd_scope *of_closure(const conjunction *all, const phd_path_pattern *pattern) {
    phd_planner *planner = all->planner;
    phd_scope *scope = new_leaf(all, PHD_SCOPE_PATH, 2);
    scope->path = memcpy(PHD_PLAN_NEW(planner, phd_path_pattern, 1), pattern, sizeof *pattern);
    for (uint32_t end = 0; end < 2; end++) {
        phd_plan_set_cell(planner, end ? &pattern->object : &pattern->subject, &scope->ends[end]);
        scope->walks[end] = PHD_PLAN_NEW(planner, phd_step, 1);
        make_walk(planner, pattern->path, end, scope->walks[end]);
    }
    const phd_var vars[] = {pattern->subject.var, pattern->object.var};
    scope->maybe = scope->certain = scope->mentioned = phd_vars_of(planner, vars, 2);
    return scope;
}

static phd_scope *of_negated(const conjunction *all, const phd_path_pattern *pattern) {
    phd_planner *planner = all->planner;
    const phd_operand predicate = {.var = phd_plan_new_var(planner)};
    phd_triple_pattern *triple = PHD_PLAN_NEW(planner, phd_triple_pattern, 1);
    *triple = (phd_triple_pattern){{pattern->subject, predicate, pattern->object}};
    phd_scope *scope = of_triples(all, triple, 1);
    const uint32_t count = pattern->path->count;
    const phd_expr **args = PHD_PLAN_NEW(planner, const phd_expr *, count + 1);
    args[0] = phd_plan_var_expr(planner, predicate.var);
    for (uint32_t i = 0; i < count; i++) args[i + 1] = phd_plan_term_expr(planner, &pattern->path->iris[i]);
    const phd_expr *listed = phd_plan_call_expr(planner, PHD_EXPR_IN, args, count + 1);
    const phd_expr *unlisted = phd_plan_call_expr(planner, PHD_EXPR_NOT, &listed, 1);
    phd_scope_filter(planner, scope, phd_formula_of(planner, unlisted, PHD_NO_VAR, all->dataset));
    return scope;
}

static void add_path(conjunction *all, phd_path_pattern pattern);

static phd_scope *of_alternative(const conjunction *all, const phd_path_pattern *pattern) {
    const phd_path *path = pattern->path;
    phd_scope **branches = PHD_PLAN_NEW(all->planner, phd_scope *, path->count);
    for (uint32_t i = 0; i < path->count; i++) {
        conjunction branch = {.planner = all->planner, .dataset = all->dataset};
        add_path(&branch, (phd_path_pattern){pattern->subject, path->parts[i], pattern->object});
        branches[i] = finish(&branch);
    }
    return phd_scope_combine(all->planner, PHD_SCOPE_UNION, branches, path->count);
}

static void add_path(conjunction *all, phd_path_pattern pattern) {
    const phd_path *path = pattern.path;
    phd_scope *part = NULL;
    switch (path->kind) {
    case PHD_PATH_LINK:
        PHD_PLAN_PUSH(all->planner, &all->triples, phd_triple_pattern) =
            (phd_triple_pattern){{pattern.subject, {PHD_NO_VAR, path->iris[0]}, pattern.object}};
        break;
    case PHD_PATH_INVERSE:
        add_path(all, (phd_path_pattern){pattern.object, path->parts[0], pattern.subject});
        break;
    case PHD_PATH_SEQUENCE:
        for (uint32_t i = 0; i < path->count; i++) {
            const phd_operand next =
                i + 1 < path->count ? (phd_operand){.var = phd_plan_new_var(all->planner)} : pattern.object;
            add_path(all, (phd_path_pattern){pattern.subject, path->parts[i], next});
            pattern.subject = next;
        }
        break;
    case PHD_PATH_NEGATED: part = of_negated(all, &pattern); break;
    case PHD_PATH_ALTERNATIVE: part = of_alternative(all, &pattern); break;
    default: part = of_closure(all, &pattern);
    }
    if (part) PHD_PLAN_PUSH(all->planner, &all->parts, phd_scope *) = part;
}

phd_scope *phd_scope_of_patterns(phd_planner *planner, const phd_algebra *bgp, const phd_dataset *dataset) {
    conjunction all = {.planner = planner, .dataset = dataset};
    for (uint32_t i = 0; i < bgp->triple_count; i++)
        PHD_PLAN_PUSH(planner, &all.triples, phd_triple_pattern) = bgp->triples[i];
    for (uint32_t i = 0; i < bgp->path_count; i++) add_path(&all, bgp->paths[i]);
    return finish(&all);
}
