/* Expressions as formulas, and pushing filters down. */
#include "query/plan/logical/scope.h"

static bool varies(const phd_expr *expr) {
    return expr->kind == PHD_EXPR_RAND || expr->kind == PHD_EXPR_UUID || expr->kind == PHD_EXPR_STRUUID ||
           expr->kind == PHD_EXPR_BNODE;
}

bool phd_plan_expr_varies(const phd_expr *expr) {
    for (uint32_t i = 0; i < expr->arg_count; i++)
        if (phd_plan_expr_varies(expr->args[i])) return true;
    return varies(expr);
}

static const phd_expr *lower(phd_planner *planner, const phd_expr *expr, const phd_dataset *dataset,
                             phd_var serial, phd_formula *formula) {
    formula->varies |= varies(expr);
    if (expr->kind == PHD_EXPR_EXISTS) {
        const phd_exists exists = {phd_scope_of(planner, expr->pattern, dataset), phd_plan_new_var(planner)};
        PHD_PLAN_PUSH(planner, &formula->exists, phd_exists) = exists;
        formula->mentioned = phd_vars_union(planner, formula->mentioned, exists.pattern->mentioned);
        return phd_plan_var_expr(planner, exists.mark);
    }
    if (expr->arg_count == 0) return expr;
    if (expr->kind == PHD_EXPR_REGEX || expr->kind == PHD_EXPR_REPLACE)
        phd_plan_warn_of_pattern(planner, expr);
    phd_expr *copy = PHD_PLAN_NEW(planner, phd_expr, 1);
    *copy = *expr;
    copy->args = PHD_PLAN_NEW(planner, const phd_expr *, expr->arg_count + 1);
    for (uint32_t i = 0; i < expr->arg_count; i++)
        copy->args[i] = lower(planner, expr->args[i], dataset, serial, formula);
    if (expr->kind == PHD_EXPR_BNODE) {
        if (formula->serial == PHD_NO_VAR)
            formula->serial = serial == PHD_NO_VAR ? phd_plan_new_var(planner) : serial;
        copy->args[copy->arg_count++] = phd_plan_var_expr(planner, formula->serial);
    }
    return copy;
}

phd_formula *phd_formula_of(phd_planner *planner, const phd_expr *expr, phd_var serial,
                            const phd_dataset *dataset) {
    phd_formula *formula = PHD_PLAN_NEW(planner, phd_formula, 1);
    formula->serial = PHD_NO_VAR;
    formula->mentioned = phd_vars_of_expr(planner, expr);
    formula->expr = lower(planner, expr, dataset, serial, formula);
    return formula;
}

void phd_formulas_of_conjunction(phd_planner *planner, const phd_expr *expr, const phd_dataset *dataset,
                                 phd_plan_list *formulas) {
    if (expr->kind == PHD_EXPR_AND) {
        for (uint32_t i = 0; i < expr->arg_count; i++)
            phd_formulas_of_conjunction(planner, expr->args[i], dataset, formulas);
        return;
    }
    phd_formula *formula = phd_formula_of(planner, expr, PHD_NO_VAR, dataset);
    PHD_PLAN_PUSH(planner, formulas, phd_formula *) = formula;
}

bool phd_formula_is_movable(const phd_formula *formula) {
    return !formula->varies && formula->exists.count == 0;
}

/* Recognises a filter that holds for exactly one term. For numbers `=` does not: 1 equals 01. */
static bool is_pin(const phd_expr *expr, phd_pin *pin) {
    if (expr->kind != PHD_EXPR_EQUAL && expr->kind != PHD_EXPR_SAME_TERM) return false;
    const bool swapped = expr->args[0]->kind == PHD_EXPR_TERM;
    const phd_expr *var = expr->args[swapped], *constant = expr->args[!swapped];
    if (var->kind != PHD_EXPR_VAR || constant->kind != PHD_EXPR_TERM) return false;
    *pin = (phd_pin){var->var, constant->term};
    return expr->kind == PHD_EXPR_SAME_TERM || pin->term.kind == PHD_TERM_IRI ||
           pin->term.kind == PHD_TERM_STRING;
}

/* Puts the term in place of the variable, so that the index finds it. */
static bool pin_pattern(phd_planner *planner, phd_scope *pattern, const phd_formula *filter) {
    phd_pin pin;
    if (!is_pin(filter->expr, &pin) || pin.var == pattern->graph->name.var) return false;
    bool found = false;
    for (uint32_t i = 0; i < pattern->edge_count; i++) {
        for (uint32_t position = 0; position < PHD_G; position++) {
            phd_operand *operand = &pattern->triples[i].at[position];
            if (operand->var != pin.var) continue;
            *operand = (phd_operand){PHD_NO_VAR, pin.term};
            phd_plan_set_cell(planner, operand, &pattern->edges[i].at[position]);
            found = true;
        }
    }
    if (found) PHD_PLAN_PUSH(planner, &pattern->pins, phd_pin) = pin;
    return found;
}

static bool list_choices(phd_planner *planner, const phd_expr *expr, phd_var *var, phd_plan_list *terms) {
    for (uint32_t i = 0; expr->kind == PHD_EXPR_OR && i < expr->arg_count; i++)
        if (!list_choices(planner, expr->args[i], var, terms)) return false;
    if (expr->kind == PHD_EXPR_OR) return true;
    for (uint32_t i = 1; i < (expr->kind == PHD_EXPR_IN ? expr->arg_count : 2); i++) {
        phd_pin pin;
        const bool pins =
            expr->kind != PHD_EXPR_IN
                ? is_pin(expr, &pin)
                : is_pin(&(phd_expr){.kind = PHD_EXPR_EQUAL,
                                     .args = (const phd_expr *[]){expr->args[0], expr->args[i]}},
                         &pin);
        if (!pins || (terms->count && pin.var != *var)) return false;
        *var = pin.var;
        PHD_PLAN_PUSH(planner, terms, phd_term) = pin.term;
    }
    return true;
}

phd_scope *phd_scope_of_choices(phd_planner *planner, const phd_formula *filter, const phd_scope *scope) {
    phd_var *var = PHD_PLAN_NEW(planner, phd_var, 1);
    phd_plan_list terms = {0};
    if (!list_choices(planner, filter->expr, var, &terms) || terms.count == 0 ||
        !phd_vars_has(scope->certain, *var))
        return NULL;
    phd_scope *choices = phd_scope_new(planner, PHD_SCOPE_VALUES, NULL, 0);
    choices->values =
        (phd_values_spec){{1, var}, terms.count, PHD_PLAN_NEW(planner, phd_id, terms.count), PHD_NO_VAR};
    for (uint32_t i = 0; i < terms.count; i++)
        phd_plan_want_id(planner, (phd_term *)terms.items + i, &choices->values.cells[i]);
    choices->maybe = choices->certain = choices->mentioned = choices->values.vars;
    choices->modifiers.distinct = true;
    return choices;
}

/* How many of its children, from the first, a filter on a scope may be moved to. */
static uint32_t open_children(const phd_scope *scope, const phd_formula *filter) {
    switch (scope->kind) {
    case PHD_SCOPE_JOIN:
    case PHD_SCOPE_UNION: return scope->child_count;
    case PHD_SCOPE_OPTIONAL:
    case PHD_SCOPE_MINUS:
    case PHD_SCOPE_EXTEND:
    case PHD_SCOPE_IF_GRAPH:
    case PHD_SCOPE_EACH_GRAPH: return 1;
    case PHD_SCOPE_GROUP:
        return scope->grouping->var_count && phd_vars_within(filter->mentioned, scope->certain);
    case PHD_SCOPE_SELECT: return scope->modifiers.offset == 0 && scope->modifiers.limit == PHD_NO_LIMIT;
    default: return 0;
    }
}

bool phd_scope_filter(phd_planner *planner, phd_scope *scope, phd_formula *filter) {
    scope->mentioned = phd_vars_union(planner, scope->mentioned, filter->mentioned);
    bool placed = false, pinned = false;
    if (phd_formula_is_movable(filter)) {
        placed = pinned = scope->kind == PHD_SCOPE_PATTERN && pin_pattern(planner, scope, filter);
        for (uint32_t i = 0; i < open_children(scope, filter); i++) {
            phd_scope *child = scope->children[i];
            if (scope->kind != PHD_SCOPE_UNION && !phd_vars_within(filter->mentioned, child->certain))
                continue;
            pinned |= phd_scope_filter(planner, child, filter);
            placed = true;
        }
    }
    if (!placed) PHD_PLAN_PUSH(planner, &scope->filters, phd_formula *) = filter;
    return pinned;
}
