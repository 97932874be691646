/* The dataset, and GRAPH. `GRAPH ?g { P }` means P in each graph in turn. Where every solution of P has
 * matched a triple, that is the same as giving each triple pattern the graph as a fourth variable, which is
 * one pass however many graphs there are. */
#include "query/plan/logical/scope.h"

static phd_graph_choice *new_choice(phd_planner *planner, phd_graph_mode mode, bool has_list,
                                    const phd_term *list, uint32_t count) {
    phd_graph_choice *choice = PHD_PLAN_NEW(planner, phd_graph_choice, 1);
    *choice = (phd_graph_choice){.mode = mode,
                                 .has_list = has_list,
                                 .list = PHD_PLAN_NEW(planner, phd_id, count),
                                 .name.var = PHD_NO_VAR};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t first = 0;
        while (!phd_term_equal(&list[first], &list[i])) first++;
        if (first == i) phd_plan_want_id(planner, &list[i], &choice->list[choice->count++]);
        phd_plan_check(planner, phd_stop_check(planner->inputs->stop));
    }
    return choice;
}

phd_dataset phd_dataset_of_query(phd_planner *planner) {
    const phd_parsed_query *query = planner->query;
    const bool stated = query->from_count || query->from_named_count;
    const bool merged = stated || planner->inputs->union_default_graph;
    return (phd_dataset){new_choice(planner, merged ? PHD_GRAPHS_MERGED : PHD_GRAPHS_DEFAULT, stated,
                                    query->from, query->from_count),
                         new_choice(planner, PHD_GRAPHS_NAMED, stated && !query->all_named_graphs,
                                    query->from_named, query->from_named_count)};
}

phd_access phd_access_in(const phd_graph_choice *graph) {
    return (phd_access){.constant[PHD_G] = graph->name.id,
                        .graph_mode = graph->mode,
                        .has_graph_list = graph->has_list,
                        .graph_count = graph->count,
                        .graphs = graph->list};
}

typedef enum { NEEDS_LOOP, IGNORES_GRAPH, MATCHES_TRIPLE } graph_use;

static graph_use use_of(const phd_algebra *algebra);

static bool expr_needs_loop(const phd_expr *expr) {
    if (!expr) return false;
    if (expr->kind == PHD_EXPR_EXISTS) return use_of(expr->pattern) == NEEDS_LOOP;
    for (uint32_t i = 0; i < expr->arg_count; i++)
        if (expr_needs_loop(expr->args[i])) return true;
    return false;
}

static graph_use use_of(const phd_algebra *algebra) {
    if (algebra->kind == PHD_ALGEBRA_VALUES) return IGNORES_GRAPH;
    if (algebra->kind == PHD_ALGEBRA_BGP)
        return algebra->path_count ? NEEDS_LOOP : algebra->triple_count ? MATCHES_TRIPLE : IGNORES_GRAPH;
    const bool is_join = algebra->kind == PHD_ALGEBRA_JOIN;
    if (!is_join && algebra->kind != PHD_ALGEBRA_UNION && algebra->kind != PHD_ALGEBRA_LEFT_JOIN &&
        algebra->kind != PHD_ALGEBRA_FILTER && algebra->kind != PHD_ALGEBRA_EXTEND)
        return NEEDS_LOOP;
    bool matches = false;
    for (uint32_t i = 0; i < algebra->child_count; i++) {
        const graph_use use = use_of(algebra->children[i]);
        const bool may_ignore = is_join || (algebra->kind == PHD_ALGEBRA_LEFT_JOIN && i == 1);
        if (use == NEEDS_LOOP || (use == IGNORES_GRAPH && !may_ignore)) return NEEDS_LOOP;
        matches |= use == MATCHES_TRIPLE;
    }
    return expr_needs_loop(algebra->expr) ? NEEDS_LOOP : matches ? MATCHES_TRIPLE : IGNORES_GRAPH;
}

static bool mentions(const phd_algebra *algebra, phd_var var);

static bool expr_mentions(const phd_expr *expr, phd_var var) {
    if (expr->kind == PHD_EXPR_VAR) return expr->var == var;
    if (expr->kind == PHD_EXPR_EXISTS) return mentions(expr->pattern, var);
    for (uint32_t i = 0; i < expr->arg_count; i++)
        if (expr_mentions(expr->args[i], var)) return true;
    return false;
}

/* Only for what needs no loop. */
static bool mentions(const phd_algebra *algebra, phd_var var) {
    for (uint32_t i = 0; i < algebra->triple_count; i++)
        for (uint32_t position = 0; position < PHD_G; position++)
            if (algebra->triples[i].at[position].var == var) return true;
    for (uint32_t i = 0; i < algebra->child_count; i++)
        if (mentions(algebra->children[i], var)) return true;
    return phd_vars_has((phd_vars){algebra->var_count, algebra->vars}, var) ||
           (algebra->kind == PHD_ALGEBRA_EXTEND && algebra->target.var == var) ||
           (algebra->expr && expr_mentions(algebra->expr, var));
}

phd_scope *phd_scope_of_graph(phd_planner *planner, const phd_algebra *graph, const phd_dataset *dataset) {
    const phd_algebra *pattern = graph->children[0];
    const phd_var var = graph->target.var;
    const bool loops = var != PHD_NO_VAR && use_of(pattern) != MATCHES_TRIPLE;
    /* Inside the pattern ?g is not yet bound, so if the pattern speaks of it, the graph needs another name.
     */
    const phd_var name =
        var != PHD_NO_VAR && (loops || mentions(pattern, var)) ? phd_plan_new_var(planner) : var;

    const phd_dataset inner = {PHD_PLAN_NEW(planner, phd_graph_choice, 1), dataset->named};
    *inner.active = *dataset->named;
    inner.active->is_current = loops;
    if (!loops) phd_plan_set_cell(planner, &(phd_operand){name, graph->target.term}, &inner.active->name);
    phd_scope *scope = phd_scope_of(planner, pattern, &inner);

    if (var == PHD_NO_VAR) {
        scope = phd_scope_new(planner, PHD_SCOPE_IF_GRAPH, &scope, 1);
        scope->graph = inner.active;
        scope->edge_count = 1;
        scope->edges = PHD_PLAN_NEW(planner, phd_edge, 1);
        PHD_PLAN_PUSH(planner, &planner->leaves, phd_scope *) = scope;
    } else if (loops) {
        scope = phd_scope_new(planner, PHD_SCOPE_EACH_GRAPH, &scope, 1);
        scope->graph = dataset->named;
        scope->target = name;
        scope->maybe = phd_vars_with(planner, scope->maybe, name);
        scope->certain = phd_vars_with(planner, scope->certain, name);
    }
    if (name == var) return scope;
    return phd_scope_extend(planner, scope, var,
                            phd_formula_of(planner, phd_plan_var_expr(planner, name), PHD_NO_VAR, dataset));
}
