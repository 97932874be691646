/* Grouping, DISTINCT, ORDER BY and LIMIT. Each does its first half where the rows are. */
#include <math.h>

#include "query/plan/physical/build.h"

enum { HASH_WORK = 15, SORT_WORK = 150, FEW_ROWS = 20000 };

static phd_plan_node *gather(phd_planner *planner, phd_plan_node *rows, const phd_setting *setting) {
    if (setting->pulls || rows->site != PHD_SITE_ALL) return rows;
    return phd_node_move(planner, rows, phd_plan_meeting_site(setting), (phd_vars){0}, false);
}

static bool is_together(const phd_plan_node *rows, phd_vars keys, const phd_setting *setting) {
    return setting->pulls || rows->site != PHD_SITE_ALL || phd_vars_has(keys, rows->owner);
}

/* Brings rows with equal keys to one rank: few that are on their way out anyway, to the master. */
static phd_plan_node *bring_together(phd_planner *planner, phd_plan_node *rows, phd_vars keys,
                                     const phd_setting *setting) {
    if (keys.count == 0 || (setting->on_top && rows->rows <= FEW_ROWS)) return gather(planner, rows, setting);
    return phd_node_move(planner, rows, PHD_SITE_ALL, keys, false);
}

static void keep_only(phd_planner *planner, phd_plan_node *node, phd_vars vars) {
    node->maybe = phd_vars_common(planner, node->maybe, vars);
    node->certain = phd_vars_common(planner, node->certain, vars);
    if (!phd_vars_has(vars, node->owner)) node->owner = PHD_NO_VAR;
}

static phd_plan_node *node_distinct(phd_planner *planner, phd_plan_node *rows, phd_vars vars,
                                    bool best_effort) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_DISTINCT, rows, HASH_WORK);
    node->best_effort = best_effort;
    keep_only(planner, node, vars);
    return node;
}

phd_plan_node *phd_plan_distinct(phd_planner *planner, phd_plan_node *rows, phd_vars vars,
                                 const phd_setting *setting) {
    vars = phd_vars_common(planner, vars, rows->maybe);
    if (!is_together(rows, vars, setting))
        rows = bring_together(planner, node_distinct(planner, rows, vars, true), vars, setting);
    return node_distinct(planner, rows, vars, false);
}

static phd_plan_node *node_group(phd_planner *planner, phd_plan_node *rows, phd_group_spec spec,
                                 phd_group_phase phase) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_GROUP, rows, spec.keys.count ? HASH_WORK : 1);
    spec.phase = phase;
    node->group = spec;
    node->sorted = PHD_NO_VAR;
    if (phase != PHD_GROUP_FINAL) node->rows = ceil(rows->rows / 10);
    if (spec.keys.count == 0) node->rows = 1;
    keep_only(planner, node, spec.keys);
    for (uint32_t i = 0; i < spec.aggregate_count; i++) {
        const phd_group_aggregate *aggregate = &spec.aggregates[i];
        node->maybe = phd_vars_with(planner, node->maybe, aggregate->result);
        if (phase == PHD_GROUP_PARTIAL) node->maybe = phd_vars_with(planner, node->maybe, aggregate->extra);
    }
    return node;
}

static bool is_countable(const phd_plan_node *rows, const phd_group_spec *spec) {
    if (!phd_node_is_plain_scan(rows) || spec->aggregate_count == 0) return false;
    const phd_cell *at = rows->match.at;
    if (spec->keys.count > 1 ||
        (spec->keys.count == 1 && (spec->keys.items[0] != at[PHD_P].var || at[PHD_S].id || at[PHD_O].id)))
        return false;
    for (uint32_t i = 0; i < spec->aggregate_count; i++) {
        const phd_group_aggregate *aggregate = &spec->aggregates[i];
        if (aggregate->kind != PHD_AGGREGATE_COUNT || aggregate->distinct) return false;
        if (aggregate->argument != PHD_NO_VAR && !phd_vars_has(rows->certain, aggregate->argument))
            return false;
    }
    return true;
}

/* Each worker reads its count from the index, and the counts are summed. */
static phd_plan_node *count_from_index(phd_planner *planner, const phd_plan_node *scan, phd_group_spec spec,
                                       phd_group_aggregate *aggregates, const phd_setting *setting) {
    phd_plan_node *counts = phd_node_leaf(planner, PHD_PLAN_COUNT, scan->site);
    counts->match = scan->match;
    counts->match.count = phd_plan_new_var(planner);
    counts->triple = scan->triple;
    counts->maybe = counts->certain = phd_vars_with(planner, spec.keys, counts->match.count);
    for (uint32_t i = 0; i < spec.aggregate_count; i++) {
        aggregates[i].kind = PHD_AGGREGATE_SUM;
        aggregates[i].argument = counts->match.count;
    }
    return node_group(planner, gather(planner, counts, setting), spec, PHD_GROUP_WHOLE);
}

static phd_plan_node *group_across_workers(phd_planner *planner, phd_plan_node *rows, phd_group_spec spec,
                                           const phd_setting *setting) {
    phd_vars read = spec.keys, unique = {0};
    bool repeats_count = false, whole_rows = false;
    phd_group_aggregate *second_half = PHD_PLAN_NEW(planner, phd_group_aggregate, spec.aggregate_count);
    for (uint32_t i = 0; i < spec.aggregate_count; i++) {
        const phd_group_aggregate *aggregate = &spec.aggregates[i];
        read = phd_vars_with(planner, read, aggregate->argument);
        if (aggregate->distinct) unique = phd_vars_with(planner, unique, aggregate->argument);
        whole_rows |= aggregate->distinct && aggregate->argument == PHD_NO_VAR;
        repeats_count |= !aggregate->distinct && !phd_aggregate_ignores_repeats(aggregate->kind);
        second_half[i] = *aggregate;
        second_half[i].distinct = false;
    }
    const bool splits = !whole_rows && unique.count <= 1;
    if (!splits || (unique.count && unique.items[0] != rows->owner)) {
        if (whole_rows) read = phd_vars_union(planner, read, spec.scope);
        if (!repeats_count) rows = node_distinct(planner, rows, read, true);
        if (!splits)
            return node_group(planner, bring_together(planner, rows, spec.keys, setting), spec,
                              PHD_GROUP_WHOLE);
        rows = phd_node_move(planner, rows, PHD_SITE_ALL, unique, false);
    }
    rows = bring_together(planner, node_group(planner, rows, spec, PHD_GROUP_PARTIAL), spec.keys, setting);
    spec.aggregates = second_half;
    return node_group(planner, rows, spec, PHD_GROUP_FINAL);
}

static phd_plan_node *plan_group(phd_planner *planner, phd_scope *group, phd_plan_node *input,
                                 const phd_setting *setting) {
    const phd_algebra *written = group->grouping;
    phd_setting below = *setting;
    below.on_top = false;
    phd_plan_node *rows = phd_plan_scope(planner, group->children[0], input, &below);
    phd_group_aggregate *aggregates = PHD_PLAN_NEW(planner, phd_group_aggregate, written->aggregate_count);
    phd_group_spec spec = {.keys = phd_vars_of(planner, written->vars, written->var_count),
                           .aggregate_count = written->aggregate_count,
                           .aggregates = aggregates};
    if (input) spec.keys = phd_vars_with(planner, spec.keys, setting->row);
    for (uint32_t i = 0; i < written->aggregate_count; i++) {
        const phd_aggregate *aggregate = &written->aggregates[i];
        const phd_formula *argument = group->arguments[i];
        phd_var var = PHD_NO_VAR;
        if (argument) {
            rows = phd_plan_prepare(planner, argument, rows, &below);
            var = argument->expr->kind == PHD_EXPR_VAR ? argument->expr->var : phd_plan_new_var(planner);
            if (argument->expr->kind != PHD_EXPR_VAR)
                rows = phd_node_extend(planner, rows, var, argument->expr);
        } else if (aggregate->distinct) {
            spec.scope = phd_vars_of(planner, written->scope, written->scope_count);
        }
        aggregates[i] =
            (phd_group_aggregate){aggregate->kind,
                                  aggregate->distinct && !phd_aggregate_ignores_repeats(aggregate->kind),
                                  var,
                                  aggregate->result,
                                  phd_plan_new_var(planner),
                                  aggregate->separator};
    }
    if (is_countable(rows, &spec))
        rows = count_from_index(planner, rows, spec, aggregates, setting);
    else if (is_together(rows, spec.keys, setting))
        rows = node_group(planner, rows, spec, PHD_GROUP_WHOLE);
    else
        rows = group_across_workers(planner, rows, spec, setting);
    rows->certain = phd_vars_union(planner, rows->certain, group->certain);
    return rows;
}

static uint64_t rows_needed(uint64_t offset, uint64_t limit) {
    return limit > PHD_NO_LIMIT - offset ? PHD_NO_LIMIT : offset + limit;
}

static phd_plan_node *node_slice(phd_planner *planner, phd_plan_node *rows, uint64_t offset, uint64_t limit) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_SLICE, rows, 0);
    node->slice.offset = offset;
    node->slice.limit = limit;
    node->rows = fmin(rows->rows, (double)limit);
    return node;
}

phd_plan_node *phd_plan_slice(phd_planner *planner, phd_plan_node *rows, uint64_t offset, uint64_t limit,
                              const phd_setting *setting) {
    if (!is_together(rows, (phd_vars){0}, setting) && limit != PHD_NO_LIMIT)
        rows = node_slice(planner, rows, 0, rows_needed(offset, limit));
    return node_slice(planner, gather(planner, rows, setting), offset, limit);
}

static phd_plan_node *node_order(phd_planner *planner, phd_plan_node *rows, const phd_modifiers *modifiers,
                                 bool distinct) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_ORDER, rows, SORT_WORK);
    node->order = (phd_order_spec){modifiers->key_count, modifiers->keys,
                                   rows_needed(modifiers->offset, modifiers->limit), distinct};
    node->rows = fmin(rows->rows, (double)node->order.limit);
    node->sorted = PHD_NO_VAR;
    return node;
}

static phd_plan_node *plan_select(phd_planner *planner, phd_scope *select, const phd_setting *setting) {
    const phd_modifiers *modifiers = &select->modifiers;
    phd_plan_node *rows = phd_plan_standalone(planner, select->children[0], setting);
    phd_vars sorted_by = {0};
    for (uint32_t i = 0; i < modifiers->key_count; i++)
        sorted_by = phd_vars_union(planner, sorted_by, phd_vars_of_expr(planner, modifiers->keys[i].expr));

    /* Where a hidden variable orders the rows, which of two repeats comes first is known only after sorting.
     */
    const bool sort_first = !phd_vars_within(phd_vars_common(planner, sorted_by, rows->maybe), select->maybe);
    if (modifiers->distinct && !sort_first) rows = phd_plan_distinct(planner, rows, select->maybe, setting);
    if (modifiers->reduced && !sort_first) rows = node_distinct(planner, rows, select->maybe, true);
    if (modifiers->key_count) {
        const bool distinct = modifiers->distinct && sort_first;
        if (!is_together(rows, (phd_vars){0}, setting) && modifiers->limit != PHD_NO_LIMIT && !distinct)
            rows = node_order(planner, rows, modifiers, false);
        rows = node_order(planner, gather(planner, rows, setting), modifiers, distinct);
        keep_only(planner, rows, select->maybe);
    }
    if (modifiers->offset || modifiers->limit != PHD_NO_LIMIT) {
        rows = phd_plan_slice(planner, rows, modifiers->offset, modifiers->limit, setting);
        keep_only(planner, rows, select->maybe);
    }
    return rows;
}

phd_plan_node *phd_plan_subquery(phd_planner *planner, phd_scope *subquery, phd_plan_node *input,
                                 const phd_setting *setting) {
    /* It does not see the values of an enclosing EXISTS. */
    phd_setting own = *setting;
    own.outer = own.outer_certain = (phd_vars){0};
    if (subquery->kind == PHD_SCOPE_GROUP) return plan_group(planner, subquery, input, &own);
    if (!input) return plan_select(planner, subquery, &own);
    return phd_plan_distinct(planner, phd_plan_scope(planner, subquery->children[0], input, &own),
                             phd_vars_with(planner, subquery->maybe, setting->row), &own);
}
