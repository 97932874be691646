#include "storage/match/pattern.h"

static const uint8_t positions_of[PHD_ORDERS][PHD_POSITIONS] = {
    [PHD_BY_SUBJECT] = {PHD_P, PHD_S, PHD_O, PHD_G},
    [PHD_BY_OBJECT] = {PHD_P, PHD_O, PHD_S, PHD_G},
    [PHD_BY_GRAPH] = {PHD_G, PHD_P, PHD_S, PHD_O},
};

bool phd_access_lists(const phd_access *access, phd_id graph) {
    uint32_t low = 0;
    for (uint32_t high = access->graph_count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (access->graphs[middle] < graph)
            low = middle + 1;
        else
            high = middle;
    }
    return low < access->graph_count && access->graphs[low] == graph;
}

static bool bind_positions(phd_reduced *pattern) {
    const phd_access *access = &pattern->access;
    if (access->key_count > PHD_POSITIONS || access->graph_mode >= PHD_GRAPH_MODES) return false;
    for (unsigned position = 0; position < PHD_POSITIONS; position++)
        if (access->constant[position]) pattern->bound |= PHD_BIT(position);
    for (uint8_t key = 0; key < access->key_count; key++) {
        const unsigned position = access->key_position[key];
        if (position >= PHD_POSITIONS || pattern->bound & PHD_BIT(position)) return false;
        pattern->bound |= PHD_BIT(position);
        pattern->keyed |= PHD_BIT(position);
        pattern->key_of[position] = key;
    }
    const bool has_graphs = access->graph_mode == PHD_GRAPHS_NAMED || access->graph_mode == PHD_GRAPHS_EVERY;
    return access->wanted < PHD_BIT(PHD_POSITIONS) && !(access->wanted & pattern->bound) &&
           (has_graphs || !((access->wanted | pattern->bound) & PHD_BIT(PHD_G)));
}

static void fix_graph(phd_reduced *pattern, phd_id graph) {
    pattern->bound |= PHD_BIT(PHD_G);
    pattern->access.constant[PHD_G] = graph;
    pattern->checks_list = pattern->merges = false;
}

static bool admits(const phd_reduced *pattern, phd_id graph) {
    return (graph || !pattern->checks_named) &&
           (!pattern->checks_list || phd_access_lists(&pattern->access, graph));
}

/* Drops the conditions on graphs that the module meets anyway. False if it cannot meet them. */
static bool reduce_graphs(phd_reduced *pattern) {
    const phd_access *access = &pattern->access;
    const phd_graph_mode mode = access->graph_mode;
    const uint64_t named = pattern->module->named_triples;
    const bool has_default = phd_table_size(&pattern->module->pairs[PHD_AS_SUBJECT]) != named;
    pattern->checks_named = mode == PHD_GRAPHS_NAMED && has_default;
    pattern->checks_list = access->has_graph_list && (mode == PHD_GRAPHS_MERGED || mode == PHD_GRAPHS_NAMED);
    pattern->merges = mode == PHD_GRAPHS_MERGED && named && !access->first_only;
    if (pattern->checks_list && access->graph_count == 0) return false;
    if (named == 0) {
        const bool can_match = !access->constant[PHD_G] && admits(pattern, 0);
        pattern->checks_list = false;
        return can_match;
    }
    const bool is_sole =
        pattern->checks_list && access->graph_count == 1 && !(pattern->bound & PHD_BIT(PHD_G));
    if (mode != PHD_GRAPHS_DEFAULT && !is_sole && !access->constant[PHD_G]) return true;
    const phd_id graph = is_sole ? access->graphs[0] : access->constant[PHD_G];
    if (!admits(pattern, graph) || (graph == 0 && !has_default)) return false;
    pattern->checks_named = false;
    fix_graph(pattern, graph);
    return true;
}

/* With both ends bound, a constant goes before a key, so that the keys probe one dense range. */
static phd_end choose_end(const phd_reduced *pattern) {
    if (!phd_reduced_has_end(pattern)) return pattern->access.by_object ? PHD_AS_OBJECT : PHD_AS_SUBJECT;
    if (!(pattern->bound & PHD_BIT(PHD_O))) return PHD_AS_SUBJECT;
    if (!(pattern->bound & PHD_BIT(PHD_S))) return PHD_AS_OBJECT;
    if (!(pattern->bound & PHD_BIT(PHD_P)) || !(pattern->keyed & PHD_BIT(PHD_S))) return PHD_AS_SUBJECT;
    if (!(pattern->keyed & PHD_BIT(PHD_O))) return PHD_AS_OBJECT;
    return pattern->key_of[PHD_S] < pattern->key_of[PHD_O] ? PHD_AS_SUBJECT : PHD_AS_OBJECT;
}

phd_status phd_access_reduce(phd_snapshot *snapshot, const phd_access *access, phd_reduced *pattern) {
    *pattern = (phd_reduced){.access = *access};
    if (!bind_positions(pattern)) return phd_fail(PHD_ERR_USAGE, "an access to storage contradicts itself");
    pattern->module = phd_manifest_module(phd_snapshot_manifest(snapshot), access->module);
    if (pattern->module && !reduce_graphs(pattern)) pattern->module = NULL;
    pattern->end = choose_end(pattern);
    pattern->only_counts = !(access->wanted & ~PHD_BIT(PHD_P)) && !access->first_only;
    pattern->is_bounded = phd_bounds_exist(access->bounds) && access->by_object && access->constant[PHD_P] &&
                          !pattern->keyed && !phd_reduced_has_end(pattern) && !access->first_only;
    return PHD_OK;
}

phd_route phd_route_by(const phd_reduced *pattern, phd_table_order order, unsigned bound) {
    phd_route route = {.order = order,
                       .positions = positions_of[order],
                       .unsettled = bound,
                       .checks_list = pattern->checks_list,
                       .checks_named = pattern->checks_named && order != PHD_BY_GRAPH,
                       .merges = pattern->merges};
    while (route.size < PHD_POSITIONS && bound & PHD_BIT(route.positions[route.size]))
        route.unsettled &= ~PHD_BIT(route.positions[route.size++]);
    return route;
}

bool phd_route_follows_keys(const phd_reduced *pattern, const phd_route *route) {
    uint8_t seen = 0;
    for (uint32_t i = 0; i < route->size; i++)
        if (pattern->keyed & PHD_BIT(route->positions[i]) && pattern->key_of[route->positions[i]] != seen++)
            return false;
    return seen == pattern->access.key_count;
}

bool phd_reduced_may_go_by_graph(const phd_reduced *pattern) {
    const bool is_named = pattern->keyed & PHD_BIT(PHD_G) || pattern->access.constant[PHD_G];
    const bool needs_object_order = !phd_reduced_has_end(pattern) && pattern->access.by_object;
    const unsigned ends = PHD_BIT(PHD_S) | PHD_BIT(PHD_O);
    return pattern->access.module == PHD_MAIN_MODULE && is_named && !needs_object_order &&
           (pattern->bound & ends) != ends;
}
