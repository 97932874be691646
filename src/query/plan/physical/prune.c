/* The last pass, from the root down: each node gives only the columns that something above it reads. */
#include "query/plan/physical/build.h"

typedef struct {
    phd_planner *planner;
    phd_plan_list nodes;
    phd_vars input_reads; /* what the INPUT nodes of the nearest APPLY give */
    uint32_t draws;       /* nodes so far whose outcome for a row is a matter of chance */
} pruning;

static phd_vars with_expr(phd_planner *planner, phd_vars vars, const phd_expr *expr) {
    return phd_vars_union(planner, vars, phd_vars_of_expr(planner, expr));
}

static phd_vars read_by_group(phd_planner *planner, const phd_group_spec *spec) {
    phd_vars vars = spec->keys;
    if (spec->phase != PHD_GROUP_FINAL) vars = phd_vars_union(planner, vars, spec->scope);
    for (uint32_t i = 0; i < spec->aggregate_count; i++) {
        const phd_group_aggregate *aggregate = &spec->aggregates[i];
        if (spec->phase == PHD_GROUP_FINAL)
            vars = phd_vars_with(planner, phd_vars_with(planner, vars, aggregate->result), aggregate->extra);
        else
            vars = phd_vars_with(planner, vars, aggregate->argument);
    }
    return vars;
}

static phd_vars read_by(phd_planner *planner, const phd_plan_node *node) {
    phd_vars vars = node->out;
    switch (node->kind) {
    case PHD_PLAN_MATCH:
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            vars = phd_vars_with(planner, vars, node->match.at[position].var);
        return vars;
    case PHD_PLAN_SERVICE: {
        const phd_algebra *service = node->service.algebra;
        vars = phd_vars_union(planner, vars, phd_vars_of(planner, service->vars, service->var_count));
        return phd_vars_with(planner, phd_vars_union(planner, vars, node->service.keys), service->target.var);
    }
    case PHD_PLAN_FILTER: return with_expr(planner, vars, node->extend.expr);
    case PHD_PLAN_EXTEND:
        return with_expr(planner, phd_vars_with(planner, vars, node->extend.var), node->extend.expr);
    case PHD_PLAN_TEMPLATE:
        for (uint32_t i = 0; i < node->shape.row_count * node->shape.vars.count; i++)
            vars = phd_vars_with(planner, vars, node->shape.cells[i].var);
        return vars;
    case PHD_PLAN_EXCHANGE: return phd_vars_union(planner, vars, node->exchange.keys);
    case PHD_PLAN_GROUP: return read_by_group(planner, &node->group);
    case PHD_PLAN_ORDER:
        for (uint32_t i = 0; i < node->order.key_count; i++)
            vars = with_expr(planner, vars, node->order.keys[i].expr);
        return vars;
    case PHD_PLAN_HASH_JOIN:
        vars = phd_vars_union(planner, vars, phd_vars_union(planner, node->join.keys, node->join.loose));
        return with_expr(planner, vars, node->join.condition);
    default: return vars;
    }
}

static bool counts_repeats(const phd_group_spec *spec) {
    for (const phd_group_aggregate *at = spec->aggregates; at < spec->aggregates + spec->aggregate_count;
         at++)
        if (!at->distinct && !phd_aggregate_ignores_repeats(at->kind)) return true;
    return false;
}

/* Each repeat of a row is then one more chance. */
static bool draws(const phd_plan_node *node) {
    const bool computes = node->kind == PHD_PLAN_FILTER || node->kind == PHD_PLAN_EXTEND;
    const phd_expr *expr = computes                           ? node->extend.expr
                           : node->kind == PHD_PLAN_HASH_JOIN ? node->join.condition
                                                              : NULL;
    return expr && phd_plan_expr_varies(expr);
}

/* Whether repeated rows from the children make no difference, given that about the node itself. */
static bool ignores_repeats(const phd_plan_node *node, bool above) {
    switch (node->kind) {
    case PHD_PLAN_DISTINCT: return !node->best_effort || above;
    case PHD_PLAN_EXTEND: return above && node->extend.expr->kind <= PHD_EXPR_TERM;
    case PHD_PLAN_GROUP: return !counts_repeats(&node->group);
    case PHD_PLAN_NUMBER:
    case PHD_PLAN_ORDER:
    case PHD_PLAN_SLICE: return false;
    default: return above;
    }
}

static phd_plan_node *prune(pruning *pass, phd_plan_node *node, phd_vars needed, bool as_set);

static void prune_apply(pruning *pass, phd_plan_node *node, bool as_set) {
    phd_planner *planner = pass->planner;
    phd_apply_spec *spec = &node->apply;
    const bool only_tests = spec->kind != PHD_APPLY_JOIN && spec->kind != PHD_APPLY_OPTIONAL;
    spec->binds = phd_vars_common(planner, spec->binds, node->out);
    const phd_vars outer_reads = pass->input_reads;
    const uint32_t draws_before = pass->draws;
    pass->input_reads = (phd_vars){0};
    node->children[1] =
        prune(pass, node->children[1], phd_vars_with(planner, spec->binds, spec->row), as_set || only_tests);
    const phd_vars read = phd_vars_union(planner, node->out, pass->input_reads);
    pass->input_reads = outer_reads;
    node->children[0] = prune(pass, node->children[0], read, as_set && pass->draws == draws_before);
}

/* Whether all that is needed of a scan is in the index's counts for each predicate. */
static bool lists_predicates(const phd_plan_node *node) {
    return phd_node_is_plain_scan(node) && node->out.count == 1 &&
           node->out.items[0] == node->match.at[PHD_P].var && !node->match.at[PHD_S].id &&
           !node->match.at[PHD_O].id;
}

static void note_mode(phd_planner *planner, const phd_plan_node *node) {
    const bool pulls = node->kind == PHD_PLAN_MATCH && node->match.reach == PHD_REACH_CLUSTER;
    const bool sends = node->kind == PHD_PLAN_EXCHANGE && node->exchange.for_join;
    if ((pulls || sends) && planner->inputs->workers > 1) planner->plan->parallel = false;
}

static phd_plan_node *prune(pruning *pass, phd_plan_node *node, phd_vars needed, bool as_set) {
    phd_planner *planner = pass->planner;
    while (node->kind == PHD_PLAN_EXTEND && !node->extend.merges && !phd_vars_has(needed, node->extend.var))
        node = node->children[0];
    if (pass->nodes.count % 64 == 63) phd_plan_check(planner, phd_stop_check(planner->inputs->stop));
    node->index = pass->nodes.count;
    PHD_PLAN_PUSH(planner, &pass->nodes, phd_plan_node *) = node;
    note_mode(planner, node);
    /* The columns of a DISTINCT are part of its meaning. */
    const bool keeps_all =
        node->kind == PHD_PLAN_DISTINCT || (node->kind == PHD_PLAN_ORDER && node->order.distinct);
    node->out = keeps_all ? node->maybe : phd_vars_common(planner, needed, node->maybe);
    if (node->kind == PHD_PLAN_MATCH) node->match.access.first_only = as_set;
    if (as_set && lists_predicates(node)) {
        node->kind = PHD_PLAN_COUNT;
        node->match.count = phd_plan_new_var(planner);
    }
    if (node->kind == PHD_PLAN_INPUT)
        pass->input_reads = phd_vars_union(planner, pass->input_reads, node->out);
    if (node->kind == PHD_PLAN_APPLY) {
        prune_apply(pass, node, as_set);
        return node;
    }
    const phd_vars read = read_by(planner, node);
    const bool by_chance = draws(node);
    pass->draws += by_chance;
    for (uint32_t i = 0; i < node->child_count; i++) {
        const bool only_removes =
            i == 1 && node->kind == PHD_PLAN_HASH_JOIN && node->join.kind == PHD_JOIN_MINUS;
        node->children[i] = prune(pass, node->children[i], read,
                                  !by_chance && (only_removes || ignores_repeats(node, as_set)));
    }
    return node;
}

static void note_full_batches(phd_plan_node *node, bool may_end_early) {
    enum { MANY_ROWS = 300 };
    node->fills_batches = !may_end_early && node->child_count && node->children[0]->rows > MANY_ROWS;
    if (node->kind == PHD_PLAN_SLICE) may_end_early = true;
    if (node->kind == PHD_PLAN_GROUP || node->kind == PHD_PLAN_ORDER) may_end_early = false;
    for (uint32_t i = 0; i < node->child_count; i++)
        note_full_batches(node->children[i], may_end_early || (i && node->kind == PHD_PLAN_APPLY &&
                                                               node->apply.kind > PHD_APPLY_OPTIONAL));
}

void phd_plan_finish(phd_planner *planner, phd_plan_node *root, phd_vars needed) {
    pruning pass = {.planner = planner};
    planner->plan->parallel = true;
    prune(&pass, root, needed, false);
    phd_plan_choose_scan_orders(root);
    note_full_batches(root, false);
    planner->plan->nodes = pass.nodes.items;
    planner->plan->node_count = pass.nodes.count;
}
