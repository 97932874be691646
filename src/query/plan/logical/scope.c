#include "query/plan/logical/scope.h"

phd_scope *phd_scope_new(phd_planner *planner, phd_scope_kind kind, phd_scope *const *children,
                         uint32_t count) {
    phd_scope *scope = PHD_PLAN_NEW(planner, phd_scope, 1);
    scope->kind = kind;
    scope->child_count = count;
    scope->children = PHD_PLAN_NEW(planner, phd_scope *, count);
    phd_vars *mentioned = PHD_PLAN_NEW(planner, phd_vars, count);
    for (uint32_t i = 0; i < count; i++) {
        scope->children[i] = children[i];
        mentioned[i] = children[i]->mentioned;
    }
    scope->mentioned = phd_vars_of_all(planner, mentioned, count);
    if (count) {
        scope->maybe = children[0]->maybe;
        scope->certain = children[0]->certain;
    }
    return scope;
}

phd_scope *phd_scope_combine(phd_planner *planner, phd_scope_kind kind, phd_scope *const *children,
                             uint32_t count) {
    if (count == 0) {
        phd_scope *unit = phd_scope_new(planner, PHD_SCOPE_VALUES, NULL, 0);
        unit->values = (phd_values_spec){.row_count = 1, .split = PHD_NO_VAR};
        return unit;
    }
    if (count == 1) return children[0];
    phd_plan_list flat = {0};
    for (uint32_t i = 0; i < count; i++) {
        const bool dissolves = children[i]->kind == kind && children[i]->filters.count == 0;
        for (uint32_t j = 0; j < (dissolves ? children[i]->child_count : 1); j++)
            PHD_PLAN_PUSH(planner, &flat, phd_scope *) = dissolves ? children[i]->children[j] : children[i];
    }
    phd_scope *scope = phd_scope_new(planner, kind, flat.items, flat.count);
    phd_vars *maybe = PHD_PLAN_NEW(planner, phd_vars, flat.count),
             *certain = PHD_PLAN_NEW(planner, phd_vars, flat.count);
    for (uint32_t i = 0; i < flat.count; i++) {
        maybe[i] = scope->children[i]->maybe;
        certain[i] = scope->children[i]->certain;
        scope->certain = phd_vars_common(planner, scope->certain, certain[i]);
    }
    scope->maybe = phd_vars_of_all(planner, maybe, flat.count);
    if (kind == PHD_SCOPE_JOIN) scope->certain = phd_vars_of_all(planner, certain, flat.count);
    return scope;
}

phd_scope *phd_scope_extend(phd_planner *planner, phd_scope *child, phd_var target, phd_formula *formula) {
    phd_scope *scope = phd_scope_new(planner, PHD_SCOPE_EXTEND, &child, 1);
    scope->target = target;
    scope->formula = formula;
    scope->maybe = phd_vars_with(planner, scope->maybe, target);
    const phd_expr *expr = formula->expr;
    if (expr->kind == PHD_EXPR_TERM ||
        (expr->kind == PHD_EXPR_VAR && phd_vars_has(child->certain, expr->var)))
        scope->certain = phd_vars_with(planner, scope->certain, target);
    scope->mentioned =
        phd_vars_with(planner, phd_vars_union(planner, scope->mentioned, formula->mentioned), target);
    return scope;
}

static phd_scope *of_values(phd_planner *planner, const phd_algebra *algebra) {
    if (algebra->row_count > UINT32_MAX / 2) phd_plan_abort(planner, phd_fail_memory());
    phd_scope *scope = phd_scope_new(planner, PHD_SCOPE_VALUES, NULL, 0);
    const uint32_t width = algebra->var_count, rows = (uint32_t)algebra->row_count;
    phd_id *cells = PHD_PLAN_NEW(planner, phd_id, (size_t)width * rows);
    phd_var *full = PHD_PLAN_NEW(planner, phd_var, width);
    for (size_t column = 0; column < width; column++) {
        full[column] = algebra->vars[column];
        for (size_t row = 0; row < rows; row++) {
            const phd_term *term = &algebra->cells[row * width + column];
            if (term->kind == PHD_TERM_NONE)
                full[column] = PHD_NO_VAR;
            else
                phd_plan_want_id(planner, term, &cells[column * rows + row]);
        }
    }
    scope->values = (phd_values_spec){{width, algebra->vars}, rows, cells, PHD_NO_VAR};
    scope->maybe = scope->mentioned = phd_vars_of(planner, algebra->vars, width);
    scope->certain = phd_vars_of(planner, full, width);
    return scope;
}

static phd_scope **of_children(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    phd_scope **children = PHD_PLAN_NEW(planner, phd_scope *, algebra->child_count);
    for (uint32_t i = 0; i < algebra->child_count; i++)
        children[i] = phd_scope_of(planner, algebra->children[i], dataset);
    return children;
}

static phd_scope *of_optional(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    phd_scope *scope = phd_scope_new(planner, PHD_SCOPE_OPTIONAL, of_children(planner, algebra, dataset), 2);
    phd_scope *right = scope->children[1];
    scope->maybe = phd_vars_union(planner, scope->maybe, right->maybe);
    phd_plan_list filters = {0};
    if (algebra->expr) phd_formulas_of_conjunction(planner, algebra->expr, dataset, &filters);
    for (uint32_t i = 0; i < filters.count; i++) {
        phd_formula *filter = ((phd_formula **)filters.items)[i];
        scope->mentioned = phd_vars_union(planner, scope->mentioned, filter->mentioned);
        if (phd_formula_is_movable(filter) && phd_vars_within(filter->mentioned, right->certain))
            phd_scope_filter(planner, right, filter);
        else
            PHD_PLAN_PUSH(planner, &scope->join_filters, phd_formula *) = filter;
    }
    return scope;
}

static phd_scope *of_filter(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    phd_scope *scope = phd_scope_of(planner, algebra->children[0], dataset);
    phd_plan_list filters = {0};
    phd_formulas_of_conjunction(planner, algebra->expr, dataset, &filters);
    phd_plan_list parts = {0};
    PHD_PLAN_PUSH(planner, &parts, phd_scope *) = scope;
    for (uint32_t i = 0; i < filters.count; i++) {
        phd_formula *filter = ((phd_formula **)filters.items)[i];
        if (phd_scope_filter(planner, scope, filter)) continue;
        /* Speed only: the index can look up what the filter lists. */
        phd_scope *choices = phd_scope_of_choices(planner, filter, scope);
        if (choices) PHD_PLAN_PUSH(planner, &parts, phd_scope *) = choices;
    }
    return phd_scope_combine(planner, PHD_SCOPE_JOIN, parts.items, parts.count);
}

static phd_scope *of_extend(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    phd_scope *child = phd_scope_of(planner, algebra->children[0], dataset);
    phd_var serial = PHD_NO_VAR;
    for (const phd_scope *below = child; below->kind == PHD_SCOPE_EXTEND && serial == PHD_NO_VAR;
         below = below->children[0])
        serial = below->formula->serial;
    return phd_scope_extend(planner, child, algebra->target.var,
                            phd_formula_of(planner, algebra->expr, serial, dataset));
}

static phd_scope *of_group(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    phd_scope *scope = phd_scope_new(planner, PHD_SCOPE_GROUP, of_children(planner, algebra, dataset), 1);
    scope->grouping = algebra;
    scope->arguments = PHD_PLAN_NEW(planner, phd_formula *, algebra->aggregate_count);
    const phd_vars keys = phd_vars_of(planner, algebra->vars, algebra->var_count);
    scope->maybe = phd_vars_common(planner, keys, scope->maybe);
    scope->certain = phd_vars_common(planner, keys, scope->certain);
    for (uint32_t i = 0; i < algebra->aggregate_count; i++) {
        const phd_aggregate *aggregate = &algebra->aggregates[i];
        scope->maybe = phd_vars_with(planner, scope->maybe, aggregate->result);
        if (aggregate->kind == PHD_AGGREGATE_COUNT)
            scope->certain = phd_vars_with(planner, scope->certain, aggregate->result);
        if (aggregate->argument)
            scope->arguments[i] = phd_formula_of(planner, aggregate->argument, PHD_NO_VAR, dataset);
    }
    scope->mentioned = scope->maybe;
    return scope;
}

/* A key that exists only for sorting is computed by the sort, which spares giving its values ids. */
static phd_scope *take_sort_keys(phd_planner *planner, const phd_algebra *order, phd_scope *child,
                                 phd_modifiers *modifiers) {
    phd_sort_key *keys = PHD_PLAN_NEW(planner, phd_sort_key, order->key_count);
    for (uint32_t i = order->key_count; i-- > 0;) {
        const phd_var var = order->keys[i].var;
        const bool folds = child->kind == PHD_SCOPE_EXTEND && child->target == var &&
                           child->filters.count == 0 && !planner->query->var_names[var] &&
                           phd_formula_is_movable(child->formula);
        keys[i] = (phd_sort_key){folds ? child->formula->expr : phd_plan_var_expr(planner, var),
                                 order->keys[i].descending};
        if (folds) child = child->children[0];
    }
    modifiers->key_count = order->key_count;
    modifiers->keys = keys;
    return child;
}

static phd_scope *of_modifiers(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    phd_modifiers modifiers = {.limit = PHD_NO_LIMIT};
    const phd_algebra *projection = NULL;
    if (algebra->kind == PHD_ALGEBRA_SLICE) {
        modifiers.offset = algebra->offset;
        modifiers.limit = algebra->limit;
        algebra = algebra->children[0];
    }
    modifiers.distinct = algebra->kind == PHD_ALGEBRA_DISTINCT;
    modifiers.reduced = algebra->kind == PHD_ALGEBRA_REDUCED;
    if (modifiers.distinct || modifiers.reduced) algebra = algebra->children[0];
    if (algebra->kind == PHD_ALGEBRA_PROJECT) {
        projection = algebra;
        algebra = algebra->children[0];
    }
    const bool ordered = algebra->kind == PHD_ALGEBRA_ORDER;
    phd_scope *child = phd_scope_of(planner, ordered ? algebra->children[0] : algebra, dataset);
    if (ordered) child = take_sort_keys(planner, algebra, child, &modifiers);
    /* A bare projection changes nothing, since what it hides has a number of its own. */
    if (!ordered && !modifiers.distinct && !modifiers.reduced && modifiers.offset == 0 &&
        modifiers.limit == PHD_NO_LIMIT)
        return child;

    phd_scope *scope = phd_scope_new(planner, PHD_SCOPE_SELECT, &child, 1);
    scope->modifiers = modifiers;
    if (projection) {
        const phd_vars shown = phd_vars_of(planner, projection->vars, projection->var_count);
        scope->maybe = phd_vars_common(planner, shown, scope->maybe);
        scope->certain = phd_vars_common(planner, shown, scope->certain);
    }
    scope->mentioned = scope->maybe;
    return scope;
}

phd_scope *phd_scope_of(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset) {
    switch (algebra->kind) {
    case PHD_ALGEBRA_BGP: return phd_scope_of_patterns(planner, algebra, dataset);
    case PHD_ALGEBRA_VALUES: return of_values(planner, algebra);
    case PHD_ALGEBRA_JOIN:
    case PHD_ALGEBRA_UNION:
        return phd_scope_combine(planner,
                                 algebra->kind == PHD_ALGEBRA_JOIN ? PHD_SCOPE_JOIN : PHD_SCOPE_UNION,
                                 of_children(planner, algebra, dataset), algebra->child_count);
    case PHD_ALGEBRA_LEFT_JOIN: return of_optional(planner, algebra, dataset);
    case PHD_ALGEBRA_MINUS:
        return phd_scope_new(planner, PHD_SCOPE_MINUS, of_children(planner, algebra, dataset), 2);
    case PHD_ALGEBRA_FILTER: return of_filter(planner, algebra, dataset);
    case PHD_ALGEBRA_EXTEND: return of_extend(planner, algebra, dataset);
    case PHD_ALGEBRA_GRAPH: return phd_scope_of_graph(planner, algebra, dataset);
    case PHD_ALGEBRA_SERVICE: return phd_scope_of_service(planner, algebra, dataset);
    case PHD_ALGEBRA_GROUP: return of_group(planner, algebra, dataset);
    default: return of_modifiers(planner, algebra, dataset);
    }
}
