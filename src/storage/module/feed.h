/* A sorter of four columns that takes tuples one at a time. */
#pragma once

#include "storage/draft.h"
#include "storage/sort/sorter.h"

enum { PHD_FEED_WIDTH = 4, PHD_FEED_BATCH = 512 };

typedef struct {
    phd_draft *draft;
    size_t budget;
    phd_sorter *sorter; /* made for the first batch */
    uint32_t count;
    uint64_t columns[PHD_FEED_WIDTH][PHD_FEED_BATCH];
} phd_feed;

phd_status phd_feed_new(phd_draft *draft, size_t budget, phd_feed **feed);
void phd_feed_free(phd_feed *feed);
/* Makes `sorter`, for a caller that adds to it from several threads. */
phd_status phd_feed_open_sorter(phd_feed *feed);
phd_status phd_feed_flush(phd_feed *feed);
phd_status phd_feed_add_all(phd_feed *feed, const phd_tuples *tuples);

static inline phd_status phd_feed_add(phd_feed *feed, const uint64_t tuple[PHD_FEED_WIDTH]) {
    const uint32_t row = feed->count++;
    for (uint32_t i = 0; i < PHD_FEED_WIDTH; i++) feed->columns[i][row] = tuple[i];
    return feed->count == PHD_FEED_BATCH ? phd_feed_flush(feed) : PHD_OK;
}

/* As phd_sorter_next. The sorter's memory goes with the last tuple. */
phd_status phd_feed_next(phd_feed *feed, phd_tuples *tuples);
/* Writes all its tuples as a run. */
phd_status phd_feed_write(phd_feed *feed, phd_db db, phd_run *run);
