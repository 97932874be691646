/* A path with *, + or ? is walked from an end that is bound. If neither is, the nodes where it can start are
 * listed first. */
#include <math.h>

#include "query/plan/physical/join_order.h"

/* Guesses for one start: the nanoseconds of reaching a node, and how many times its first step it reaches. */
enum { NODE_WORK = 80, REACH = 4 };

static const phd_cell nothing = {.var = PHD_NO_VAR};

phd_plan_node *phd_node_walk(phd_planner *planner, phd_plan_node *input, phd_cell from, phd_step *walk,
                             phd_var to, const phd_graph_choice *graph, const phd_setting *setting) {
    const phd_cell at[] = {from, nothing, {.var = to}, graph->name};
    const uint32_t site = setting->pulls ? setting->site : phd_id_owner(from.id, planner->inputs->workers);
    phd_plan_node *node = phd_node_match(planner, input, at, graph, site, PHD_REACH_CLUSTER);
    node->match.path = walk;
    node->sorted = PHD_NO_VAR;
    return node;
}

static void scan_starts(phd_planner *planner, const phd_scope *path, const phd_step *link, phd_var start,
                        const phd_setting *setting, phd_plan_list *scans) {
    phd_edge edge = {.at = {nothing, nothing, nothing, path->graph->name}};
    edge.at[link->backward ? PHD_O : PHD_S].var = start;
    if (link->kind == PHD_PATH_LINK) edge.at[PHD_P].id = link->predicates[0];
    const phd_whereabouts place = setting->pulls ? (phd_whereabouts){setting->site, PHD_NO_VAR}
                                                 : phd_whereabouts_of_scan(planner, &edge);
    phd_plan_node *scan = phd_node_match(planner, NULL, edge.at, path->graph, place.site,
                                         setting->pulls ? PHD_REACH_CLUSTER : PHD_REACH_LOCAL);
    scan->match.object_leads = link->backward;
    scan->owner = place.owner;
    scan->rows = scan->cost = path->rows / REACH;
    PHD_PLAN_PUSH(planner, scans, phd_plan_node *) = scan;
}

static void scan_first_links(phd_planner *planner, const phd_scope *path, const phd_step *step,
                             const phd_setting *setting, phd_plan_list *scans) {
    if (step->kind == PHD_PATH_LINK || step->kind == PHD_PATH_NEGATED) {
        scan_starts(planner, path, step, path->ends[0].var, setting, scans);
        return;
    }
    for (uint32_t i = 0; i < step->count; i++) {
        scan_first_links(planner, path, &step->parts[i], setting, scans);
        if (step->kind == PHD_PATH_SEQUENCE && !phd_step_may_be_empty(&step->parts[i])) break;
    }
}

static phd_plan_node *plan_starts(phd_planner *planner, const phd_scope *path, const phd_setting *setting) {
    const phd_step either_way[] = {{.kind = PHD_PATH_NEGATED}, {.kind = PHD_PATH_NEGATED, .backward = true}};
    const phd_step every_node = {.kind = PHD_PATH_ALTERNATIVE, .count = 2, .parts = (phd_step *)either_way};
    phd_plan_list scans = {0};
    scan_first_links(planner, path, phd_step_may_be_empty(path->walks[0]) ? &every_node : path->walks[0],
                     setting, &scans);
    phd_plan_node *all = phd_node_union(planner, scans.items, scans.count);
    return phd_plan_distinct(planner, all, phd_vars_of(planner, &path->ends[0].var, 1), setting);
}

static double reach_from(const phd_scope *path, uint32_t end) {
    const phd_edge *first = &path->edges[end];
    const uint32_t position = first->at[PHD_S].var == path->ends[end].var ? PHD_S : PHD_O;
    const double starts = path->ends[end].id ? 1 : first->estimate.distinct[position];
    return 1 + REACH * first->estimate.matches / starts;
}

static phd_plan_node *walk_from(phd_planner *planner, const phd_scope *path, uint32_t end,
                                phd_plan_node *input, bool starts_at_node, const phd_setting *setting) {
    const phd_cell from = path->ends[end], far = path->ends[!end];
    const bool far_is_free = far.var != PHD_NO_VAR && !(input && phd_vars_has(input->maybe, far.var));
    const phd_var reached = far_is_free ? far.var : phd_plan_new_var(planner);
    phd_plan_node *node =
        phd_node_walk(planner, input, from, path->walks[end], reached, path->graph, setting);
    node->match.starts_at_node = starts_at_node && phd_step_may_be_empty(path->walks[end]);
    node->written_path = path->path;
    const double starts = node->rows;
    node->rows = ceil(starts * reach_from(path, end));
    node->cost += node->rows * NODE_WORK / phd_plan_spread(planner, node->site) +
                  REACH * phd_plan_wire_costs(planner).message;
    if (far_is_free) return node;

    const phd_expr *args[] = {phd_plan_var_expr(planner, reached), NULL};
    if (far.var != PHD_NO_VAR) {
        node = phd_node_extend(planner, node, far.var, args[0]);
    } else {
        args[1] = phd_plan_term_expr(planner, end ? &path->path->subject.term : &path->path->object.term);
        node = phd_node_filter(planner, node, phd_plan_call_expr(planner, PHD_EXPR_SAME_TERM, args, 2));
    }
    node->rows = ceil(starts / 2);
    /* Between two constants there is one row at most, and the walk can end there. */
    return input || far.var != PHD_NO_VAR ? node : phd_plan_slice(planner, node, 0, 1, setting);
}

phd_plan_node *phd_plan_path(phd_planner *planner, phd_scope *path, phd_plan_node *input,
                             const phd_setting *setting) {
    bool bound[2], fixed[2];
    for (uint32_t end = 0; end < 2; end++) {
        bound[end] = input && phd_vars_has(input->certain, path->ends[end].var);
        fixed[end] = path->ends[end].id || phd_vars_has(setting->outer_certain, path->ends[end].var);
    }
    const bool backward_is_shorter = reach_from(path, 1) < reach_from(path, 0);
    if (bound[0] || bound[1])
        return walk_from(planner, path, bound[1] && (!bound[0] || backward_is_shorter), input,
                         !fixed[0] && !fixed[1], setting);
    if (path->ends[0].id || path->ends[1].id)
        return walk_from(planner, path, path->ends[1].id && (!path->ends[0].id || backward_is_shorter), input,
                         false, setting);
    phd_plan_node *pairs = walk_from(planner, path, 0, plan_starts(planner, path, setting), false, setting);
    return input ? phd_plan_hash_join(planner, PHD_JOIN_INNER, input, pairs, NULL, setting) : pairs;
}
