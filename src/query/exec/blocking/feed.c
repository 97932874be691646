#include "query/exec/blocking/feed.h"

#include "base/memory.h"

phd_status phd_feed_init(phd_feed *feed, phd_op *child, phd_vars vars, const phd_spill *spill) {
    *feed = (phd_feed){.vars = vars, .child = child, .spill = spill};
    feed->columns = phd_alloc(vars.count, sizeof *feed->columns);
    return feed->columns ? PHD_OK : phd_fail_memory();
}

void phd_feed_free(phd_feed *feed) {
    phd_free(feed->run.pages);
    phd_buf_free(&feed->page);
    phd_free(feed->columns);
    phd_free(feed->zeros);
}

void phd_feed_take(phd_feed *feed, phd_spill_run *run) {
    phd_spill_drop(feed->spill, &feed->run);
    feed->run = *run;
    *run = (phd_spill_run){0};
    feed->child = NULL;
    phd_feed_rewind(feed);
}

void phd_feed_rewind(phd_feed *feed) {
    feed->next_page = feed->page_rows = feed->next_row = 0;
}

static phd_status next_of_child(phd_feed *feed, uint32_t *count) {
    phd_batch batch;
    PHD_TRY(phd_op_next(feed->child, &batch));
    for (uint32_t i = 0; i < feed->vars.count; i++) {
        const phd_id *column = batch.columns[feed->vars.items[i]];
        if (!column && feed->zero_count <= batch.count) {
            phd_free(feed->zeros);
            feed->zeros = phd_zalloc((size_t)batch.count + 1, sizeof *feed->zeros);
            feed->zero_count = feed->zeros ? (size_t)batch.count + 1 : 0;
            if (!feed->zeros) return phd_fail_memory();
        }
        feed->columns[i] = column ? column : feed->zeros;
    }
    *count = batch.count;
    return PHD_OK;
}

static phd_status next_of_run(phd_feed *feed, uint32_t *count) {
    if (feed->next_row == feed->page_rows) {
        if (feed->next_page == feed->run.page_count) return PHD_DONE;
        const phd_spill_page *page = &feed->run.pages[feed->next_page++];
        PHD_TRY(phd_spill_read(feed->spill, page, &feed->page));
        feed->page_rows = page->rows;
        feed->next_row = 0;
    }
    const phd_id *ids = (const void *)feed->page.data;
    for (size_t i = 0; i < feed->vars.count; i++)
        feed->columns[i] = ids + i * feed->page_rows + feed->next_row;
    *count = PHD_MIN(feed->page_rows - feed->next_row, feed->spill->exec->batch_rows);
    feed->next_row += *count;
    return PHD_OK;
}

phd_status phd_feed_next(phd_feed *feed, phd_block *block) {
    *block = (phd_block){0, feed->columns};
    return feed->child ? next_of_child(feed, &block->count) : next_of_run(feed, &block->count);
}
