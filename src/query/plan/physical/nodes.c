/* Making single nodes, with what is known of their rows. */
#include <math.h>

#include "base/memory.h"
#include "query/plan/physical/build.h"
#include "query/scramble.h"

/* Past this many nodes the planner takes the first way that works, so that nesting cannot make it
 * exponential. */
enum { EXPLORED_NODES = 5000 };

phd_wire_costs phd_plan_wire_costs(const phd_planner *planner) {
    return planner->inputs->networked ? (phd_wire_costs){12, 60000} : (phd_wire_costs){3, 2000};
}

uint32_t phd_plan_everywhere(const phd_planner *planner) {
    return planner->inputs->workers == 1 ? 0 : PHD_SITE_ALL;
}

uint32_t phd_plan_meeting_site(const phd_setting *setting) {
    return setting->pulls ? setting->site : setting->on_top ? PHD_SITE_MASTER : 0;
}

double phd_plan_spread(const phd_planner *planner, uint32_t site) {
    return site == PHD_SITE_ALL ? planner->inputs->cores : 1;
}

bool phd_plan_may_explore(const phd_planner *planner) {
    return planner->nodes_made < EXPLORED_NODES;
}

phd_plan_node *phd_plan_cheaper(const phd_planner *planner, phd_plan_node *a, phd_plan_node *b) {
    return !a || (b && phd_scrambled_choice(b->cost < a->cost, planner->nodes_made)) ? b : a;
}

phd_plan_node *phd_node_leaf(phd_planner *planner, phd_plan_kind kind, uint32_t site) {
    if (++planner->nodes_made % 256 == 0) phd_plan_check(planner, phd_stop_check(planner->inputs->stop));
    phd_plan_node *node = PHD_PLAN_NEW(planner, phd_plan_node, 1);
    node->kind = kind;
    node->site = site;
    node->owner = node->sorted = PHD_NO_VAR;
    node->rows = 1;
    return node;
}

static void put_above(phd_planner *planner, phd_plan_node *node, const phd_plan_node *child) {
    node->depth = PHD_MAX(node->depth, child->depth + 1);
    node->cost += child->cost;
    if (node->depth >= PHD_MAX_PLAN_DEPTH)
        phd_plan_abort(planner, phd_fail(PHD_ERR_LIMIT, "the query's plan is more than %d operators deep",
                                         PHD_MAX_PLAN_DEPTH));
}

phd_plan_node *phd_node_above(phd_planner *planner, phd_plan_kind kind, phd_plan_node *child, double work) {
    phd_plan_node *node = phd_node_leaf(planner, kind, child->site);
    node->children = PHD_PLAN_NEW(planner, phd_plan_node *, 2);
    node->children[node->child_count++] = child;
    node->rows = child->rows;
    node->cost = child->rows * work / phd_plan_spread(planner, child->site);
    node->maybe = child->maybe;
    node->certain = child->certain;
    node->introduced = child->introduced;
    node->owner = child->owner;
    node->sorted = child->sorted;
    put_above(planner, node, child);
    return node;
}

void phd_node_add_second(phd_planner *planner, phd_plan_node *node, phd_plan_node *second) {
    node->children[node->child_count++] = second;
    put_above(planner, node, second);
}

phd_plan_node *phd_node_values(phd_planner *planner, const phd_values_spec *values, phd_vars certain,
                               const phd_setting *setting) {
    phd_plan_node *node = phd_node_leaf(planner, PHD_PLAN_VALUES, setting->pulls ? setting->site : 0);
    node->values = *values;
    node->rows = node->cost = values->row_count;
    node->maybe = phd_vars_of(planner, values->vars.items, values->vars.count);
    node->certain = certain;
    return node;
}

phd_plan_node *phd_node_rows(phd_planner *planner, phd_plan_node *input, const phd_setting *setting) {
    const phd_values_spec unit = {.row_count = 1, .split = PHD_NO_VAR};
    return input ? input : phd_node_values(planner, &unit, (phd_vars){0}, setting);
}

phd_plan_node *phd_node_input(phd_planner *planner, const phd_setting *setting, phd_vars vars) {
    const phd_plan_node *seed = setting->seed;
    phd_plan_node *node = phd_node_leaf(planner, PHD_PLAN_INPUT, seed->site);
    node->rows = seed->rows;
    node->maybe = phd_vars_with(planner, phd_vars_common(planner, vars, seed->maybe), setting->row);
    node->certain = phd_vars_with(planner, phd_vars_common(planner, vars, seed->certain), setting->row);
    if (phd_vars_has(vars, seed->owner)) node->owner = seed->owner;
    node->sorted = seed->sorted;
    return node;
}

phd_plan_node *phd_node_match(phd_planner *planner, phd_plan_node *input, const phd_cell at[PHD_POSITIONS],
                              const phd_graph_choice *graph, uint32_t site, phd_reach reach) {
    phd_plan_node *node = input ? phd_node_above(planner, PHD_PLAN_MATCH, input, 0)
                                : phd_node_leaf(planner, PHD_PLAN_MATCH, site);
    const bool holds_all = planner->inputs->workers == 1 && node->site != PHD_SITE_MASTER;
    node->match = (phd_match_spec){.access = phd_access_in(graph),
                                   .reach = holds_all ? PHD_REACH_LOCAL : reach,
                                   .in_current_graph = graph->is_current};
    phd_var vars[PHD_POSITIONS];
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        node->match.at[position] = at[position];
        vars[position] = at[position].var;
        if (phd_vars_has(node->certain, vars[position]))
            node->match.bound |= (uint8_t)(1u << position);
        else if (phd_vars_has(node->maybe, vars[position]))
            node->match.loose |= (uint8_t)(1u << position);
    }
    const phd_vars own = phd_vars_of(planner, vars, PHD_POSITIONS);
    node->maybe = phd_vars_union(planner, node->maybe, own);
    node->certain = phd_vars_union(planner, node->certain, own);
    return node;
}

bool phd_node_is_plain_scan(const phd_plan_node *node) {
    if (node->kind != PHD_PLAN_MATCH || node->child_count || node->match.path ||
        node->match.reach != PHD_REACH_LOCAL)
        return false;
    uint32_t variables = 0;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        variables += node->match.at[position].var != PHD_NO_VAR;
    return variables == node->maybe.count; /* a variable that stands twice is a filter */
}

double phd_plan_selectivity(const phd_expr *expr) {
    switch (expr->kind) {
    case PHD_EXPR_EQUAL:
    case PHD_EXPR_SAME_TERM:
    case PHD_EXPR_IN: return 0.05;
    case PHD_EXPR_NOT_EQUAL: return 0.95;
    case PHD_EXPR_NOT: return 1 - phd_plan_selectivity(expr->args[0]);
    default: return 0.3;
    }
}

bool phd_plan_is_cheap(const phd_expr *expr) {
    const phd_expr_kind kind = expr->kind;
    const bool is_date_part = kind >= PHD_EXPR_YEAR && kind <= PHD_EXPR_MINUTES;
    if (kind == PHD_EXPR_CALL || (kind > PHD_EXPR_IS_LITERAL && !is_date_part)) return false;
    for (uint32_t i = 0; i < expr->arg_count; i++)
        if (!phd_plan_is_cheap(expr->args[i])) return false;
    return true;
}

static double work_of(const phd_expr *expr) {
    return phd_plan_is_cheap(expr) ? 3 : 150;
}

phd_plan_node *phd_node_filter(phd_planner *planner, phd_plan_node *child, const phd_expr *expr) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_FILTER, child, work_of(expr));
    node->extend.expr = expr;
    node->rows = ceil(child->rows * phd_plan_selectivity(expr));
    return node;
}

phd_plan_node *phd_node_extend(phd_planner *planner, phd_plan_node *child, phd_var var,
                               const phd_expr *expr) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_EXTEND, child, work_of(expr));
    node->extend = (phd_extend_spec){var, expr, phd_vars_has(child->maybe, var)};
    node->maybe = phd_vars_with(planner, node->maybe, var);
    if (expr->kind == PHD_EXPR_TERM ||
        (expr->kind == PHD_EXPR_VAR && phd_vars_has(child->certain, expr->var)))
        node->certain = phd_vars_with(planner, node->certain, var);
    return node;
}

/* A branch at one worker simply gives no rows on the others. */
phd_plan_node *phd_node_union(phd_planner *planner, phd_plan_node **branches, uint32_t count) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_UNION, branches[0], 0);
    node->children = branches;
    node->child_count = count;
    node->sorted = PHD_NO_VAR;
    phd_vars *maybe = PHD_PLAN_NEW(planner, phd_vars, count);
    for (uint32_t i = 0; i < count; i++) maybe[i] = branches[i]->maybe;
    node->maybe = phd_vars_of_all(planner, maybe, count);
    for (uint32_t i = 1; i < count; i++) {
        put_above(planner, node, branches[i]);
        node->rows += branches[i]->rows;
        node->certain = phd_vars_common(planner, node->certain, branches[i]->certain);
        if (branches[i]->site != node->site) node->site = PHD_SITE_ALL;
        if (branches[i]->owner != node->owner) node->owner = PHD_NO_VAR;
    }
    return node;
}

phd_plan_node *phd_node_move(phd_planner *planner, phd_plan_node *node, uint32_t site, phd_vars keys,
                             bool for_join) {
    if (site != PHD_SITE_ALL) keys = (phd_vars){0};
    const phd_var owner = keys.count == 1 ? keys.items[0] : PHD_NO_VAR;
    if (node->site == site && (site != PHD_SITE_ALL || (owner != PHD_NO_VAR && owner == node->owner)))
        return node;

    phd_plan_node *moved;
    if (node->kind == PHD_PLAN_VALUES && node->site != PHD_SITE_ALL && keys.count <= 1) {
        /* The rows are in the plan, which every rank has. */
        moved = phd_node_leaf(planner, PHD_PLAN_VALUES, site);
        *moved = *node;
        moved->values.split = owner;
    } else {
        const phd_wire_costs wire = phd_plan_wire_costs(planner);
        const double copies = site == PHD_SITE_ALL && keys.count == 0 ? planner->inputs->workers : 1;
        moved = phd_node_above(planner, PHD_PLAN_EXCHANGE, node,
                               copies * (4 + wire.value * fmin(node->maybe.count, 4)));
        moved->cost += 2 * wire.message;
        moved->exchange.keys = (phd_vars){keys.count, PHD_PLAN_NEW(planner, phd_var, keys.count)};
        if (keys.count)
            memcpy((phd_var *)moved->exchange.keys.items, keys.items, keys.count * sizeof(phd_var));
        moved->exchange.for_join = for_join;
        moved->sorted = PHD_NO_VAR;
    }
    moved->site = site;
    /* A key that was unbound when its row moved may be bound later, to a value of any owner. */
    moved->owner = phd_vars_has(node->certain, owner) ? owner : PHD_NO_VAR;
    return moved;
}
