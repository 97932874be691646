/* Counting matches, by the sizes of their ranges where no row needs a check. */
#include "base/memory.h"
#include "storage/match/matcher.h"

typedef struct {
    bool exact; /* else a range's size will do */
    const phd_stop *stop;
    uint64_t count;
} counting;

static phd_status scan_range(phd_matcher *matcher, counting *total) {
    PHD_TRY(phd_matcher_enter_range(matcher));
    while (matcher->cursor) {
        phd_matches matches = {.capacity = UINT32_MAX};
        uint32_t effort = 0;
        PHD_TRY(phd_matcher_read_range(matcher, &matches, &effort));
        total->count += matches.count;
        PHD_TRY(phd_stop_check(total->stop));
    }
    return PHD_OK;
}

static phd_status count_range(phd_matcher *matcher, counting *total) {
    const phd_route *route = &matcher->route;
    if (total->exact && !phd_route_is_exact(route)) return scan_range(matcher, total);
    uint64_t size = matcher->guide_triples;
    if (matcher->pattern.is_bounded)
        size = matcher->left_in_bounds;
    else if (!size || route->order == PHD_BY_GRAPH || route->size != 2)
        PHD_TRY(phd_cursor_count(matcher->cursor, matcher->prefixes.constant, route->size, &size));
    total->count += size;
    return PHD_OK;
}

/* The manifest knows how many triples are in named graphs, and so how many are not. */
static bool count_whole_module(const phd_reduced *pattern, counting *total) {
    const phd_graph_mode mode = pattern->access.graph_mode;
    if (!pattern->module) return false;
    if (mode == PHD_GRAPHS_NAMED && !pattern->bound && !pattern->checks_list)
        total->count = pattern->module->named_triples;
    else if (mode == PHD_GRAPHS_DEFAULT && pattern->bound == PHD_BIT(PHD_G))
        total->count =
            phd_table_size(&pattern->module->pairs[PHD_AS_SUBJECT]) - pattern->module->named_triples;
    else
        return false;
    return true;
}

/* PHD_DONE if the count is known without reading the ranges. */
static phd_status count_at_once(phd_matcher *matcher, counting *total) {
    if (count_whole_module(&matcher->pattern, total)) return PHD_DONE;
    uint64_t listed = UINT64_MAX;
    if (!total->exact || !matcher->pattern.merges) PHD_TRY(phd_graph_list_size(matcher, &listed));
    if (listed == UINT64_MAX) return PHD_OK;
    total->count = listed;
    return PHD_DONE;
}

static phd_status count_matches(phd_snapshot *snapshot, const phd_access *access, counting *total) {
    if (access->key_count) return phd_fail(PHD_ERR_USAGE, "an access with keys cannot be counted");
    phd_matcher *matcher = NULL;
    PHD_TRY(phd_matcher_open(snapshot, access, &matcher));
    matcher->pattern.access.wanted = 0;
    matcher->pattern.access.by_object = false;
    phd_matcher_start(matcher, &(phd_keys){.count = 1});
    phd_status status = count_at_once(matcher, total);
    while (status == PHD_OK && (status = phd_matcher_next_range(matcher)) == PHD_OK)
        if (matcher->cursor) status = count_range(matcher, total);
    phd_matcher_close(matcher);
    if (access->first_only) total->count = PHD_MIN(total->count, 1);
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_snapshot_count(phd_snapshot *snapshot, const phd_access *access, const phd_stop *stop,
                              uint64_t *count) {
    counting total = {.exact = true, .stop = stop};
    const phd_status status = count_matches(snapshot, access, &total);
    *count = total.count;
    return status;
}

phd_status phd_snapshot_estimate(phd_snapshot *snapshot, const phd_access *access, uint64_t *count) {
    counting total = {0};
    const phd_status status = count_matches(snapshot, access, &total);
    *count = total.count;
    return status;
}
