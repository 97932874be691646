#include "query/plan/state.h"

#include <stdlib.h>

#include "base/memory.h"

void phd_plan_abort(phd_planner *planner, phd_status status) {
    planner->status = status;
    longjmp(planner->escape, 1);
}

void phd_plan_check(phd_planner *planner, phd_status status) {
    if (status != PHD_OK) phd_plan_abort(planner, status);
}

void *phd_plan_alloc(phd_planner *planner, size_t count, size_t size) {
    void *memory = phd_arena_alloc(&planner->plan->arena, count, size);
    if (!memory) phd_plan_abort(planner, phd_fail_memory());
    return memory;
}

void *phd_plan_push(phd_planner *planner, phd_plan_list *list, size_t size) {
    if (list->count == list->capacity) {
        if (list->capacity > UINT32_MAX / 4) phd_plan_abort(planner, phd_fail_memory());
        list->capacity = PHD_MAX(list->capacity * 2, 8);
        void *items = phd_plan_alloc(planner, list->capacity, size);
        if (list->count) memcpy(items, list->items, list->count * size);
        list->items = items;
    }
    return (char *)list->items + list->count++ * size;
}

phd_var phd_plan_new_var(phd_planner *planner) {
    if (planner->plan->var_count == PHD_MAX_PLAN_VARIABLES)
        phd_plan_abort(planner, phd_fail(PHD_ERR_LIMIT, "the query's plan needs more than %d variables",
                                         PHD_MAX_PLAN_VARIABLES));
    return planner->plan->var_count++;
}

void phd_plan_want_id(phd_planner *planner, const phd_term *term, phd_id *id) {
    PHD_PLAN_PUSH(planner, &planner->terms, phd_term) = *term;
    PHD_PLAN_PUSH(planner, &planner->term_ids, phd_id *) = id;
}

static int compare_vars(const void *left, const void *right) {
    const phd_var a = *(const phd_var *)left, b = *(const phd_var *)right;
    return (a > b) - (a < b);
}

phd_vars phd_vars_of(phd_planner *planner, const phd_var *vars, uint32_t count) {
    if (count == 0) return (phd_vars){0};
    phd_var *sorted = memcpy(PHD_PLAN_NEW(planner, phd_var, count), vars, count * sizeof *vars);
    qsort(sorted, count, sizeof *sorted, compare_vars);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count && sorted[i] != PHD_NO_VAR; i++)
        if (kept == 0 || sorted[i] != sorted[kept - 1]) sorted[kept++] = sorted[i];
    return (phd_vars){kept, sorted};
}

enum { ONLY_A = 1, BOTH = 2, ONLY_B = 4 };

/* Writes the members of the kinds in `keep` to `out`, or with NULL just counts them. */
static uint32_t merge(phd_vars a, phd_vars b, uint32_t keep, phd_var *out) {
    uint32_t count = 0;
    for (uint32_t i = 0, j = 0; i < a.count || (j < b.count && keep & ONLY_B);) {
        const phd_var left = i < a.count ? a.items[i] : PHD_NO_VAR;
        const phd_var right = j < b.count ? b.items[j] : PHD_NO_VAR;
        if (keep & (left < right ? ONLY_A : left == right ? BOTH : ONLY_B)) {
            if (out) out[count] = PHD_MIN(left, right);
            count++;
        }
        i += left <= right;
        j += right <= left;
    }
    return count;
}

static phd_vars combine(phd_planner *planner, phd_vars a, phd_vars b, uint32_t keep) {
    const uint32_t count = merge(a, b, keep, NULL);
    if (count == a.count) return a; /* the result holds `a` or lies within it */
    phd_var *items = PHD_PLAN_NEW(planner, phd_var, count);
    return (phd_vars){merge(a, b, keep, items), items};
}

phd_vars phd_vars_union(phd_planner *planner, phd_vars a, phd_vars b) {
    return combine(planner, a, b, ONLY_A | BOTH | ONLY_B);
}

phd_vars phd_vars_of_all(phd_planner *planner, const phd_vars *sets, uint32_t count) {
    if (count < 2) return count ? sets[0] : (phd_vars){0};
    return phd_vars_union(planner, phd_vars_of_all(planner, sets, count / 2),
                          phd_vars_of_all(planner, sets + count / 2, count - count / 2));
}

phd_vars phd_vars_common(phd_planner *planner, phd_vars a, phd_vars b) {
    return combine(planner, a, b, BOTH);
}

phd_vars phd_vars_minus(phd_planner *planner, phd_vars a, phd_vars b) {
    return combine(planner, a, b, ONLY_A);
}

phd_vars phd_vars_with(phd_planner *planner, phd_vars vars, phd_var var) {
    return var == PHD_NO_VAR ? vars : phd_vars_union(planner, vars, (phd_vars){1, &var});
}

bool phd_vars_within(phd_vars part, phd_vars whole) {
    return merge(part, whole, ONLY_A, NULL) == 0;
}

bool phd_vars_meet(phd_vars a, phd_vars b) {
    return merge(a, b, BOTH, NULL) != 0;
}

static void collect_vars(phd_planner *planner, const phd_expr *expr, phd_plan_list *vars) {
    if (expr->kind == PHD_EXPR_VAR) PHD_PLAN_PUSH(planner, vars, phd_var) = expr->var;
    for (uint32_t i = 0; i < expr->arg_count; i++) collect_vars(planner, expr->args[i], vars);
}

phd_vars phd_vars_of_expr(phd_planner *planner, const phd_expr *expr) {
    phd_plan_list vars = {0};
    if (expr) collect_vars(planner, expr, &vars);
    return phd_vars_of(planner, vars.items, vars.count);
}

const phd_expr *phd_plan_var_expr(phd_planner *planner, phd_var var) {
    phd_expr *expr = PHD_PLAN_NEW(planner, phd_expr, 1);
    *expr = (phd_expr){.kind = PHD_EXPR_VAR, .var = var};
    return expr;
}

const phd_expr *phd_plan_term_expr(phd_planner *planner, const phd_term *term) {
    phd_expr *expr = PHD_PLAN_NEW(planner, phd_expr, 1);
    *expr = (phd_expr){.kind = PHD_EXPR_TERM, .term = *term};
    return expr;
}

const phd_expr *phd_plan_call_expr(phd_planner *planner, phd_expr_kind kind, const phd_expr *const *args,
                                   uint32_t count) {
    phd_expr *expr = PHD_PLAN_NEW(planner, phd_expr, 1);
    *expr =
        (phd_expr){.kind = kind, .arg_count = count, .args = PHD_PLAN_NEW(planner, const phd_expr *, count)};
    for (uint32_t i = 0; i < count; i++) expr->args[i] = args[i];
    return expr;
}
