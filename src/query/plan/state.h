/* What all parts of the planner share. Everything that it makes lives in the plan's arena, so a failure
 * needs no cleaning up: it jumps straight back to phd_plan_query, and no function here returns an error. */
#pragma once

#include <setjmp.h>

#include "query/plan/planner.h"

/* A growing array in the arena. */
typedef struct {
    void *items;
    uint32_t count;
    uint32_t capacity;
} phd_plan_list;

typedef struct {
    const phd_parsed_query *query;
    const phd_plan_inputs *inputs;
    phd_plan *plan;
    jmp_buf escape;
    phd_status status;
    uint32_t nodes_made; /* those of discarded alternatives too */
    uint32_t samples_taken;
    uint32_t warnings;

    phd_plan_list terms;    /* phd_term: constants that wait for their ids */
    phd_plan_list term_ids; /* phd_id *: where each one goes */
    phd_plan_list leaves;   /* phd_scope *: those that wait for estimates */
} phd_planner;

/* Jumps unless `status` is PHD_OK. */
void phd_plan_check(phd_planner *planner, phd_status status);
_Noreturn void phd_plan_abort(phd_planner *planner, phd_status status);

/* Zeroed. */
void *phd_plan_alloc(phd_planner *planner, size_t count, size_t size) __attribute__((returns_nonnull));
#define PHD_PLAN_NEW(planner, type, count) ((type *)phd_plan_alloc((planner), (count), sizeof(type)))
/* The new, zeroed last item. */
void *phd_plan_push(phd_planner *planner, phd_plan_list *list, size_t size) __attribute__((returns_nonnull));
#define PHD_PLAN_PUSH(planner, list, type) (*(type *)phd_plan_push((planner), (list), sizeof(type)))

phd_var phd_plan_new_var(phd_planner *planner);
/* `*id` is set once the constants are looked up. */
void phd_plan_want_id(phd_planner *planner, const phd_term *term, phd_id *id);

/* Sets of variables are sorted. */
phd_vars phd_vars_of(phd_planner *planner, const phd_var *vars, uint32_t count); /* skips PHD_NO_VAR */
phd_vars phd_vars_with(phd_planner *planner, phd_vars vars, phd_var var);
phd_vars phd_vars_union(phd_planner *planner, phd_vars a, phd_vars b);
/* The union of many, by halves, so that it is not quadratic. */
phd_vars phd_vars_of_all(phd_planner *planner, const phd_vars *sets, uint32_t count);
phd_vars phd_vars_common(phd_planner *planner, phd_vars a, phd_vars b);
phd_vars phd_vars_minus(phd_planner *planner, phd_vars a, phd_vars b);
bool phd_vars_within(phd_vars part, phd_vars whole);
bool phd_vars_meet(phd_vars a, phd_vars b);
/* Not those inside EXISTS. */
phd_vars phd_vars_of_expr(phd_planner *planner, const phd_expr *expr);

const phd_expr *phd_plan_var_expr(phd_planner *planner, phd_var var);
const phd_expr *phd_plan_term_expr(phd_planner *planner, const phd_term *term);
/* Copies `args`. */
const phd_expr *phd_plan_call_expr(phd_planner *planner, phd_expr_kind kind, const phd_expr *const *args,
                                   uint32_t count);
