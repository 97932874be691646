#include "query/exec/blocking/merge.h"

#include "base/memory.h"

static phd_status write_page(phd_merge *merge) {
    PHD_TRY(phd_buf_status(&merge->page));
    if (merge->page.size)
        PHD_TRY(phd_spill_write(merge->spill, &merge->writing, merge->page.data, merge->page.size, 0));
    phd_buf_clear(&merge->page);
    return PHD_OK;
}

phd_status phd_merge_put(phd_merge *merge, phd_record record) {
    phd_buf_sized(&merge->page, record.bytes, record.size);
    return merge->page.size >= phd_spill_page_size(merge->spill) ? write_page(merge) : PHD_OK;
}

phd_status phd_merge_end_run(phd_merge *merge) {
    PHD_TRY(write_page(merge));
    if (!PHD_RESERVE(merge->runs, merge->run_capacity, merge->run_count + 1)) return phd_fail_memory();
    merge->runs[merge->run_count++] = merge->writing;
    merge->writing = (phd_spill_run){0};
    return PHD_OK;
}

static void sift_down(phd_merge *merge, size_t at) {
    phd_merge_way *ways = merge->ways;
    for (size_t child; (child = 2 * at + 1) < merge->way_count; at = child) {
        child += child + 1 < merge->way_count &&
                 phd_record_compare(ways[child + 1].record, ways[child].record) < 0;
        if (phd_record_compare(ways[at].record, ways[child].record) <= 0) return;
        const phd_merge_way moved = ways[at];
        ways[at] = ways[child];
        ways[child] = moved;
    }
}

/* Moves a way to its next record. If it has none, the last way takes its place. */
static phd_status advance(phd_merge *merge, phd_merge_way *way) {
    if (way->rest.left == 0 && way->next_page == way->run.page_count) {
        phd_spill_drop(merge->spill, &way->run);
        phd_buf_free(&way->page);
        *way = merge->ways[--merge->way_count];
        return PHD_OK;
    }
    if (way->rest.left == 0) {
        PHD_TRY(phd_spill_read(merge->spill, &way->run.pages[way->next_page++], &way->page));
        way->rest = phd_wire_over(&way->page);
    }
    way->record.bytes = phd_wire_sized(&way->rest, &way->record.size);
    return way->rest.failed ? phd_fail(PHD_ERR_IO, "a query's temporary file is damaged") : PHD_OK;
}

static phd_status open_ways(phd_merge *merge) {
    while (merge->way_count < PHD_MERGE_WAYS && merge->first_run < merge->run_count) {
        phd_merge_way *way = &merge->ways[merge->way_count++];
        *way = (phd_merge_way){.run = merge->runs[merge->first_run++]};
        PHD_TRY(advance(merge, way));
    }
    for (size_t at = merge->way_count / 2; at-- > 0;) sift_down(merge, at);
    merge->top_given = false;
    return PHD_OK;
}

phd_status phd_merge_start(phd_merge *merge) {
    merge->ways = phd_alloc(PHD_MERGE_WAYS, sizeof *merge->ways);
    if (!merge->ways) return phd_fail_memory();
    for (;;) {
        PHD_TRY(open_ways(merge));
        if (merge->first_run == merge->run_count) return PHD_OK;
        phd_record record;
        phd_status status;
        while ((status = phd_merge_next(merge, &record)) == PHD_OK) PHD_TRY(phd_merge_put(merge, record));
        PHD_TRY(status == PHD_DONE ? phd_merge_end_run(merge) : status);
    }
}

phd_status phd_merge_next(phd_merge *merge, phd_record *record) {
    if (merge->top_given && merge->way_count) {
        PHD_TRY(advance(merge, &merge->ways[0]));
        sift_down(merge, 0);
    }
    if (merge->way_count == 0) return PHD_DONE;
    merge->top_given = true;
    *record = merge->ways[0].record;
    return PHD_OK;
}

void phd_merge_free(phd_merge *merge) {
    for (size_t i = merge->first_run; i < merge->run_count; i++) phd_free(merge->runs[i].pages);
    for (size_t i = 0; i < merge->way_count; i++) {
        phd_free(merge->ways[i].run.pages);
        phd_buf_free(&merge->ways[i].page);
    }
    phd_free(merge->runs);
    phd_free(merge->writing.pages);
    phd_buf_free(&merge->page);
    phd_free(merge->ways);
    *merge = (phd_merge){.spill = merge->spill};
}
