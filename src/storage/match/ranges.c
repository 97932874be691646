/* Which ranges of which tables a matcher reads. */
#include "base/memory.h"
#include "storage/match/matcher.h"
#include "storage/module/layout.h"

/* A graph with this share of a predicate's pairs is as well read through them. */
enum { LARGE_GRAPH_SHARE = 4 };
/* Looking up a subject costs what scanning this many pairs does. */
enum { PAIRS_PER_LOOK_UP = 128 };
enum { KEYS_FOR_MANY_CURSORS = 16 };

static phd_status cursor_for(phd_matcher *matcher, const phd_table *table, phd_cursor **slot) {
    return *slot ? PHD_OK : phd_cursor_open(matcher->snapshot, table, slot);
}

static phd_status take_route(phd_matcher *matcher, phd_table_order order, unsigned bound) {
    const phd_reduced *pattern = &matcher->pattern;
    const phd_route route = matcher->route = phd_route_by(pattern, order, bound);
    matcher->prefixes.size = route.size;
    for (uint32_t i = 0; i < route.size; i++)
        matcher->prefixes.constant[i] = matcher->values[route.positions[i]];
    phd_cursor **slot = &matcher->graphs;
    if (order == PHD_BY_GRAPH) {
        PHD_TRY(cursor_for(matcher, &phd_snapshot_manifest(matcher->snapshot)->graphs, slot));
    } else {
        slot = &matcher->pairs[phd_hash_below(phd_mix(matcher->values[PHD_P]), matcher->pair_count)];
        PHD_TRY(cursor_for(matcher, &pattern->module->pairs[order], slot));
    }
    matcher->cursor = *slot;
    return PHD_OK;
}

static phd_status measure_route(phd_matcher *matcher, phd_table_order order, unsigned bound, uint64_t *size) {
    PHD_TRY(take_route(matcher, order, bound));
    return phd_cursor_count(matcher->cursor, matcher->prefixes.constant, matcher->route.size, size);
}

/* No table leads with both a graph and an object, so for those take the shorter of the two ranges. */
static phd_status choose_route(phd_matcher *matcher, unsigned bound) {
    const phd_table_order by_end = (phd_table_order)matcher->pattern.end;
    if (!matcher->values[PHD_G] || !phd_reduced_may_go_by_graph(&matcher->pattern))
        return take_route(matcher, by_end, bound);
    if (!(bound & PHD_BIT(PHD_O))) return take_route(matcher, PHD_BY_GRAPH, bound);
    uint64_t in_graph = 0;
    uint64_t at_object = 0;
    PHD_TRY(measure_route(matcher, PHD_BY_GRAPH, bound, &in_graph));
    if (in_graph) PHD_TRY(measure_route(matcher, by_end, bound, &at_object));
    return in_graph < at_object ? take_route(matcher, PHD_BY_GRAPH, bound) : PHD_OK;
}

/* The order that suits every key, or PHD_ORDERS if each must choose for itself. */
static phd_status order_for_all(phd_matcher *matcher, phd_table_order *order) {
    const phd_reduced *pattern = &matcher->pattern;
    *order = (phd_table_order)pattern->end;
    if (!phd_reduced_may_go_by_graph(pattern)) return PHD_OK;
    if (!(pattern->bound & PHD_BIT(PHD_O))) {
        const bool may_be_default =
            pattern->keyed & PHD_BIT(PHD_G) && pattern->access.graph_mode == PHD_GRAPHS_EVERY;
        *order = may_be_default ? PHD_ORDERS : PHD_BY_GRAPH;
        return PHD_OK;
    }
    uint64_t in_graph = 0;
    uint64_t in_all = 1;
    if (pattern->keyed == PHD_BIT(PHD_O) && pattern->bound & PHD_BIT(PHD_P)) {
        PHD_TRY(measure_route(matcher, PHD_BY_GRAPH, PHD_BIT(PHD_G) | PHD_BIT(PHD_P), &in_graph));
        PHD_TRY(measure_route(matcher, *order, PHD_BIT(PHD_P), &in_all));
        matcher->cursor = NULL;
    }
    if (in_graph * LARGE_GRAPH_SHARE < in_all) *order = PHD_ORDERS;
    return PHD_OK;
}

static bool needs_guide(const phd_reduced *pattern) {
    return !(pattern->bound & PHD_BIT(PHD_P)) && phd_reduced_has_end(pattern);
}

/* Takes all the keys as one range, if they follow a table's order. */
static phd_status try_batch(phd_matcher *matcher) {
    const phd_reduced *pattern = &matcher->pattern;
    phd_table_order order = PHD_ORDERS;
    if (!needs_guide(pattern)) PHD_TRY(order_for_all(matcher, &order));
    if (order == PHD_ORDERS) return PHD_OK;
    const phd_route route = phd_route_by(pattern, order, pattern->bound);
    if (!phd_route_follows_keys(pattern, &route)) return PHD_OK;
    matcher->prefixes = (phd_prefixes){
        .count = matcher->keys.count, .first_only = pattern->access.first_only && phd_route_is_exact(&route)};
    for (uint32_t i = 0; i < route.size; i++)
        if (pattern->keyed & PHD_BIT(route.positions[i]))
            matcher->prefixes.columns[i] = matcher->keys.columns[pattern->key_of[route.positions[i]]];
    matcher->is_batch = true;
    matcher->next_key = matcher->keys.count;
    return take_route(matcher, order, pattern->bound);
}

/* Many keys may have many predicates between them. */
static phd_status add_cursors(phd_matcher *matcher) {
    phd_cursor **pairs = phd_zalloc(PHD_MANY_CURSORS, sizeof *pairs);
    if (!pairs) return phd_fail_memory();
    memcpy(pairs, matcher->few_pairs, sizeof matcher->few_pairs);
    matcher->pairs = pairs;
    matcher->pair_count = PHD_MANY_CURSORS;
    return PHD_OK;
}

static phd_status start_guide(phd_matcher *matcher) {
    if (matcher->key == KEYS_FOR_MANY_CURSORS && matcher->pairs == matcher->few_pairs)
        PHD_TRY(add_cursors(matcher));
    const phd_reduced *pattern = &matcher->pattern;
    const bool has_vertices = pattern->access.module == PHD_MAIN_MODULE;
    const phd_table *table =
        has_vertices ? &phd_snapshot_manifest(matcher->snapshot)->vertices : &pattern->module->predicates;
    const uint64_t vertex[] = {matcher->values[pattern->end == PHD_AS_SUBJECT ? PHD_S : PHD_O], pattern->end};
    PHD_TRY(cursor_for(matcher, table, &matcher->guide));
    matcher->is_guided = true;
    return phd_cursor_seek(matcher->guide, vertex, has_vertices ? PHD_COUNT_OF(vertex) : 0);
}

static phd_status follow_guide(phd_matcher *matcher) {
    const bool has_vertices = matcher->pattern.access.module == PHD_MAIN_MODULE;
    uint64_t row[PHD_MAX_WIDTH];
    const phd_status status = phd_cursor_next(matcher->guide, row);
    matcher->is_guided = status == PHD_OK;
    if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
    matcher->values[PHD_P] = row[has_vertices ? PHD_VERTEX_PREDICATE : PHD_STATS_PREDICATE];
    matcher->guide_triples = has_vertices ? row[PHD_VERTEX_TRIPLES] : 0;
    return choose_route(matcher, matcher->pattern.bound | PHD_BIT(PHD_P));
}

static phd_status try_graph_list(phd_matcher *matcher) {
    uint64_t listed = UINT64_MAX;
    uint64_t all = 0;
    if (matcher->pattern.end == PHD_AS_SUBJECT) PHD_TRY(phd_graph_list_size(matcher, &listed));
    if (listed == UINT64_MAX) return PHD_OK;
    PHD_TRY(measure_route(matcher, PHD_BY_SUBJECT, matcher->pattern.bound, &all));
    matcher->cursor = NULL;
    matcher->is_guided = listed <= all / PAIRS_PER_LOOK_UP;
    return matcher->is_guided ? phd_graph_list_start(matcher) : PHD_OK;
}

static phd_status follow_graph_list(phd_matcher *matcher) {
    PHD_TRY(phd_graph_list_next(matcher));
    return take_route(matcher, PHD_BY_SUBJECT, PHD_BIT(PHD_P) | PHD_BIT(PHD_S));
}

phd_status phd_matcher_next_range(phd_matcher *matcher) {
    const phd_reduced *pattern = &matcher->pattern;
    matcher->cursor = NULL;
    if (matcher->is_guided) return matcher->heads ? follow_graph_list(matcher) : follow_guide(matcher);
    if (!pattern->module || matcher->next_key == matcher->keys.count) return PHD_DONE;
    if (pattern->is_bounded) {
        PHD_TRY(take_route(matcher, PHD_BY_OBJECT, pattern->bound));
        return phd_bounded_next_range(matcher);
    }
    if (matcher->next_key == 0 && pattern->keyed) {
        PHD_TRY(try_batch(matcher));
        if (matcher->is_batch) return PHD_OK;
    }
    matcher->key = matcher->next_key++;
    for (uint8_t i = 0; i < pattern->access.key_count; i++)
        matcher->values[pattern->access.key_position[i]] = matcher->keys.columns[i][matcher->key];
    if (needs_guide(pattern)) return start_guide(matcher);
    if (pattern->checks_list) PHD_TRY(try_graph_list(matcher));
    return matcher->is_guided ? PHD_OK : choose_route(matcher, pattern->bound);
}

phd_status phd_matcher_enter_range(phd_matcher *matcher) {
    const phd_reduced *pattern = &matcher->pattern;
    const phd_route *route = &matcher->route;
    const bool is_counted =
        pattern->only_counts && route->order != PHD_BY_GRAPH && route->size == 2 && phd_route_is_exact(route);
    matcher->left_counted = is_counted ? matcher->guide_triples : 0;
    if (matcher->is_batch || pattern->is_bounded || matcher->left_counted) return PHD_OK;
    return phd_cursor_seek(matcher->cursor, matcher->prefixes.constant, matcher->route.size);
}
