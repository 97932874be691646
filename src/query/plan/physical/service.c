/* Queries with SERVICE. Only the master makes requests, and rows never travel from it to the workers. So what
 * holds a SERVICE runs on the master and pulls its triples, and each part that holds none, and takes no
 * input, runs on the workers as usual. */
#include <math.h>

#include "query/plan/physical/build.h"

/* Nanoseconds, guessed. */
enum { REQUEST_WORK = 20000000, ROW_WORK = 2000 };

phd_plan_node *phd_plan_federated(phd_planner *planner, phd_scope *scope, const phd_setting *setting) {
    if (!planner->plan->federates || (setting->pulls && (!setting->gathers || setting->seed))) return NULL;
    if (phd_scope_federates(planner, scope) == setting->pulls) return NULL;
    if (setting->pulls)
        return phd_node_move(planner, phd_plan_standalone(planner, scope, &(phd_setting){.repeats = 1}),
                             PHD_SITE_MASTER, (phd_vars){0}, false);
    const phd_setting on_master = {.pulls = true, .gathers = true, .site = PHD_SITE_MASTER, .repeats = 1};
    return phd_plan_standalone(planner, scope, &on_master);
}

/* With no statistics of an endpoint, the order in which the query is written is the best guide. */
double phd_plan_service_delay(phd_planner *planner, const phd_scope *part, bool is_next_written,
                              const phd_plan_node *rows) {
    if (!phd_scope_federates(planner, part)) return 0;
    const phd_vars wanted = phd_scope_endpoints_wanted(planner, part);
    if (!phd_vars_within(wanted, rows ? rows->maybe : (phd_vars){0})) return 2000;
    return is_next_written ? 0 : 500;
}

static bool any_reads(const phd_plan_list *formulas, phd_var var) {
    for (uint32_t i = 0; i < formulas->count; i++)
        if (phd_vars_has(((phd_formula **)formulas->items)[i]->mentioned, var)) return true;
    return false;
}

/* Whether it is the same to join the scope with a value of `var` as to put the value in, as EXISTS does. */
static bool joins_as_substituted(const phd_scope *scope, phd_var var) {
    if (!phd_vars_has(scope->mentioned, var)) return true;
    if (any_reads(&scope->filters, var) && !phd_vars_has(scope->certain, var)) return false;
    switch (scope->kind) {
    case PHD_SCOPE_GROUP:
    case PHD_SCOPE_SELECT: return true;
    case PHD_SCOPE_SERVICE: return phd_vars_has(scope->certain, var);
    case PHD_SCOPE_MINUS:
        if (phd_vars_has(scope->children[1]->mentioned, var)) return false;
        break;
    case PHD_SCOPE_OPTIONAL:
    case PHD_SCOPE_EXTEND:
        if (!phd_vars_has(scope->children[0]->certain, var)) return false;
        break;
    default: break;
    }
    for (uint32_t i = 0; i < scope->child_count; i++)
        if (!joins_as_substituted(scope->children[i], var)) return false;
    return true;
}

static void check_substitution(phd_planner *planner, const phd_scope *service, phd_vars outer) {
    for (uint32_t i = 0; i < outer.count; i++) {
        if (joins_as_substituted(service->remote.body, outer.items[i])) continue;
        phd_error_set(PHD_ERR_UNSUPPORTED, "a SERVICE within EXISTS cannot use ?%s from outside in this way",
                      planner->query->var_names[outer.items[i]]);
        phd_error_set_hint("Use it only in the triple patterns of the SERVICE, or in its outermost FILTER.");
        phd_plan_abort(planner, PHD_ERR_UNSUPPORTED);
    }
}

static phd_plan_node *node_service(phd_planner *planner, const phd_scope *scope, phd_plan_node *input,
                                   const phd_service_spec *spec) {
    phd_plan_node *node = input ? phd_node_above(planner, PHD_PLAN_SERVICE, input, ROW_WORK)
                                : phd_node_leaf(planner, PHD_PLAN_SERVICE, PHD_SITE_MASTER);
    node->service = *spec;
    if (spec->keys.count == 0) node->rows = fmin(node->rows * scope->rows, 1e30);
    node->cost += REQUEST_WORK + node->rows * ROW_WORK;
    node->maybe = phd_vars_union(planner, node->maybe, scope->maybe);
    node->certain = phd_vars_union(planner, node->certain, scope->certain);
    node->sorted = PHD_NO_VAR;
    return node;
}

phd_plan_node *phd_plan_service(phd_planner *planner, const phd_scope *scope, phd_plan_node *input,
                                const phd_setting *setting) {
    const phd_algebra *algebra = scope->remote.algebra;
    phd_service_spec spec = {.algebra = algebra, .certain = scope->remote.certain};
    if (!input) return node_service(planner, scope, NULL, &spec);
    check_substitution(planner, scope, setting->outer_certain);
    spec.tested = phd_vars_minus(
        planner, phd_vars_common(planner, scope->remote.tested, setting->outer_certain), spec.certain);
    /* A pattern that may answer differently each time is asked once, and whole. */
    if (!algebra->service->varies) spec.keys = phd_vars_common(planner, spec.certain, input->certain);
    spec.keys = phd_vars_union(planner, spec.keys, spec.tested);
    if (spec.keys.count || algebra->target.var != PHD_NO_VAR)
        return node_service(planner, scope, input, &spec);
    return phd_plan_hash_join(planner, PHD_JOIN_INNER, input, node_service(planner, scope, NULL, &spec), NULL,
                              setting);
}
