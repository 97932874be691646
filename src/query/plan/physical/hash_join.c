/* A hash join, and how its two sides come together. */
#include <math.h>

#include "query/plan/physical/build.h"

double phd_plan_hash_work(double table_rows, double built, double looked_up) {
    enum { BUILD_ROW = 14, LOOK_UP_ROW = 5, CACHED_ROWS = 16384 };
    /* Each row costs more as the table outgrows one cache after another. */
    const double misses = 1 + 0.8 * log2(fmax(table_rows / CACHED_ROWS, 1));
    return (built * BUILD_ROW + looked_up * LOOK_UP_ROW) * misses;
}

phd_plan_node *phd_node_hash_join(phd_planner *planner, phd_join_kind kind, phd_plan_node *left,
                                  phd_plan_node *right, const phd_expr *condition) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_HASH_JOIN, left, 0);
    phd_node_add_second(planner, node, right);
    phd_join_spec *spec = &node->join;
    *spec = (phd_join_spec){.kind = kind,
                            .keys = phd_vars_common(planner, left->certain, right->certain),
                            .condition = condition};
    spec->loose = phd_vars_minus(planner, phd_vars_common(planner, left->maybe, right->maybe), spec->keys);
    const bool right_is_copied = right->kind == PHD_PLAN_EXCHANGE && right->exchange.keys.count == 0;
    const double spread = phd_plan_spread(planner, left->site);
    const double builders = right_is_copied && left->site == PHD_SITE_ALL ? planner->inputs->workers : 1;
    const double pairs = spec->keys.count ? fmax(left->rows, right->rows) : left->rows * right->rows;
    node->cost += (phd_plan_hash_work(right->rows, right->rows * builders, left->rows) + pairs * 4) / spread;
    if (spec->kind == PHD_JOIN_MINUS) return node;
    node->rows = fmin(spec->kind == PHD_JOIN_LEFT ? fmax(pairs, left->rows) : pairs, 1e30);
    node->maybe = phd_vars_union(planner, left->maybe, right->maybe);
    if (spec->kind == PHD_JOIN_INNER) node->certain = phd_vars_union(planner, left->certain, right->certain);
    return node;
}

phd_plan_node *phd_plan_hash_join(phd_planner *planner, phd_join_kind kind, phd_plan_node *left,
                                  phd_plan_node *right, const phd_expr *condition,
                                  const phd_setting *setting) {
    /* A side that is already in the plan costs nothing to copy, so it stays the one that is built. */
    const bool swaps = left->kind == PHD_PLAN_VALUES
                           ? right->kind != PHD_PLAN_VALUES
                           : right->kind != PHD_PLAN_VALUES && right->rows > left->rows;
    if (kind == PHD_JOIN_INNER && swaps) {
        phd_plan_node *larger = right;
        right = left;
        left = larger;
    }
    phd_vars keys = phd_vars_common(planner, left->certain, right->certain);
    if (setting->pulls || (left->owner == right->owner && phd_vars_has(keys, left->owner)))
        return phd_node_hash_join(planner, kind, left, right, condition);

    phd_plan_node *copied = phd_node_move(planner, right, left->site, (phd_vars){0}, true);
    phd_plan_node *copying = phd_node_hash_join(planner, kind, left, copied, condition);
    if (keys.count == 0 || planner->inputs->workers == 1) return copying;
    if (phd_vars_has(keys, left->owner))
        keys = (phd_vars){1, &left->owner};
    else if (phd_vars_has(keys, right->owner))
        keys = (phd_vars){1, &right->owner};
    left = phd_node_move(planner, left, PHD_SITE_ALL, keys, true);
    right = phd_node_move(planner, right, PHD_SITE_ALL, keys, true);
    return phd_plan_cheaper(planner, copying, phd_node_hash_join(planner, kind, left, right, condition));
}
