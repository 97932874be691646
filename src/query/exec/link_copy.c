#include "query/exec/link_copy.h"

#include "base/memory.h"
#include "base/sort.h"
#include "query/exec/rows.h"
#include "query/match_page.h"
#include "query/scramble.h"

/* BYTES_A_TRIPLE is the most, while it is sorted. */
enum { TRIPS_A_PAGE = 128, PAGE = 256 * TRIPS_A_PAGE, BYTES_A_TRIPLE = 48 };

void phd_link_copy_free(phd_link_copy *copy) {
    phd_probe_close(copy->scan);
    phd_matches_free(&copy->page);
    phd_free(copy->starts);
    phd_free(copy->ends);
    *copy = (phd_link_copy){.dropped = true, .bytes = copy->bytes};
}

static phd_status open_scan(phd_link_copy *copy, const phd_exec *exec, phd_access access) {
    static const phd_keys no_keys = {.count = 1};
    access.key_count = 0;
    access.wanted = 1 << PHD_S | 1 << PHD_O;
    PHD_TRY(phd_matches_reserve(&copy->page, access.wanted, PHD_MIN(exec->batch_rows, PAGE)));
    PHD_TRY(exec->source->open_probe(exec->source, &access, PHD_REACH_CLUSTER, &copy->scan));
    return copy->scan->start(copy->scan, &no_keys);
}

static phd_status put_in_order(phd_id **column, const uint32_t *rows, uint32_t count) {
    phd_id *ordered = phd_alloc(count, sizeof *ordered);
    if (!ordered) return phd_fail_memory();
    if (count) phd_gather(ordered, *column, rows, count);
    phd_free(*column);
    *column = ordered;
    return PHD_OK;
}

static phd_status complete(phd_link_copy *copy) {
    const uint32_t count = (uint32_t)copy->count;
    uint32_t *rows = phd_alloc(count, sizeof *rows);
    if (!rows) return phd_fail_memory();
    for (uint32_t i = 0; i < count; i++) rows[i] = i;
    phd_row_sort sort = {0};
    phd_status status = phd_sort_rows(&sort, copy->starts, rows, count);
    phd_row_sort_free(&sort);
    if (status == PHD_OK) status = put_in_order(&copy->starts, rows, count);
    if (status == PHD_OK) status = put_in_order(&copy->ends, rows, count);
    phd_free(rows);
    copy->complete = status == PHD_OK;
    phd_scramble_note(PHD_SEEN_LINK_COPY);
    return status;
}

static phd_status keep_page(phd_link_copy *copy, uint32_t start_position) {
    const phd_matches *page = &copy->page;
    if (page->count == 0) return PHD_OK;
    if (!PHD_RESERVE(copy->starts, copy->start_capacity, copy->count + page->count) ||
        !PHD_RESERVE(copy->ends, copy->end_capacity, copy->count + page->count))
        return phd_fail_memory();
    phd_gather(copy->starts + copy->count, page->at[start_position], NULL, page->count);
    phd_gather(copy->ends + copy->count, page->at[start_position == PHD_S ? PHD_O : PHD_S], NULL,
               page->count);
    copy->count += page->count;
    return PHD_OK;
}

phd_status phd_link_copy_note_trip(phd_link_copy *copy, const phd_exec *exec, const phd_access *link) {
    if (copy->dropped || ++copy->trips % phd_scrambled_size(TRIPS_A_PAGE, 8)) return PHD_OK;
    if (!copy->scan) PHD_TRY(open_scan(copy, exec, *link));
    const size_t most = PHD_MIN(exec->operator_budget / BYTES_A_TRIPLE, UINT32_MAX / 2);
    for (const size_t enough = copy->count + PAGE; copy->count < enough && copy->count <= most;) {
        PHD_TRY(phd_stop_check(exec->expr.stop));
        const phd_status status = copy->scan->next(copy->scan, &copy->page);
        if (status != PHD_DONE) PHD_TRY(status);
        copy->bytes += copy->scan->bytes;
        copy->scan->bytes = 0;
        PHD_TRY(keep_page(copy, link->key_position[0]));
        if (status == PHD_DONE) return complete(copy);
    }
    if (copy->count > most) phd_link_copy_free(copy);
    return PHD_OK;
}
