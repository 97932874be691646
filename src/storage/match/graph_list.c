/* A few small graphs among many: their rows of the graph table, merged, give the predicates and subjects to
 * look up, in the order that a scan would find them. */
#include "base/memory.h"
#include "storage/match/matcher.h"

phd_status phd_graph_list_size(phd_matcher *matcher, uint64_t *size) {
    const phd_reduced *pattern = &matcher->pattern;
    const phd_access *access = &pattern->access;
    *size = UINT64_MAX;
    if (!pattern->module || access->module != PHD_MAIN_MODULE || !pattern->checks_list || pattern->keyed ||
        pattern->bound & ~PHD_BIT(PHD_P) || access->graph_count > PHD_GUIDING_GRAPHS ||
        access->graphs[0] == 0)
        return PHD_OK;
    if (!matcher->graphs)
        PHD_TRY(phd_cursor_open(matcher->snapshot, &phd_snapshot_manifest(matcher->snapshot)->graphs,
                                &matcher->graphs));
    *size = 0;
    for (uint32_t i = 0; i < access->graph_count; i++) {
        const uint64_t prefix[] = {access->graphs[i], access->constant[PHD_P]};
        uint64_t count = 0;
        PHD_TRY(phd_cursor_count(matcher->graphs, prefix, pattern->bound ? 2 : 1, &count));
        *size += count;
    }
    return PHD_OK;
}

static phd_status seek_head(phd_matcher *matcher, uint32_t which, phd_id predicate, phd_id subject) {
    const phd_access *access = &matcher->pattern.access;
    const uint64_t start[] = {access->graphs[which], predicate, subject};
    uint64_t row[PHD_MAX_WIDTH] = {0};
    PHD_TRY(phd_cursor_seek_from(matcher->graphs, start, PHD_COUNT_OF(start)));
    const phd_status status = phd_cursor_next(matcher->graphs, row);
    if (!phd_is_read(status)) return status;
    const bool is_live =
        status == PHD_OK && phd_tuple_compare(row, start, access->constant[PHD_P] ? 2 : 1) == 0;
    matcher->heads[which] = (phd_graph_head){{is_live ? row[1] : 0, row[2]}};
    return PHD_OK;
}

phd_status phd_graph_list_start(phd_matcher *matcher) {
    const phd_access *access = &matcher->pattern.access;
    if (!matcher->heads) matcher->heads = phd_alloc(access->graph_count, sizeof *matcher->heads);
    if (!matcher->heads) return phd_fail_memory();
    for (uint32_t i = 0; i < access->graph_count; i++)
        PHD_TRY(seek_head(matcher, i, access->constant[PHD_P], 0));
    return PHD_OK;
}

phd_status phd_graph_list_next(phd_matcher *matcher) {
    const uint32_t count = matcher->pattern.access.graph_count;
    phd_graph_head least = {0};
    for (uint32_t i = 0; i < count; i++) {
        const phd_graph_head *head = &matcher->heads[i];
        if (head->at[0] && (!least.at[0] || phd_tuple_compare(head->at, least.at, 2) < 0)) least = *head;
    }
    if (!least.at[0]) return PHD_DONE;
    matcher->values[PHD_P] = least.at[0];
    matcher->values[PHD_S] = least.at[1];
    for (uint32_t i = 0; i < count; i++)
        if (phd_tuple_compare(matcher->heads[i].at, least.at, 2) == 0)
            PHD_TRY(seek_head(matcher, i, least.at[0], least.at[1] + 1));
    return PHD_OK;
}
