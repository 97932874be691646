#include "storage/module/feed.h"

#include "base/memory.h"
#include "storage/table/run_writer.h"

phd_status phd_feed_new(phd_draft *draft, size_t budget, phd_feed **result) {
    phd_feed *feed = phd_alloc(1, sizeof *feed);
    if (!feed) return phd_fail_memory();
    feed->draft = draft;
    feed->budget = budget;
    feed->sorter = NULL;
    feed->count = 0;
    *result = feed;
    return PHD_OK;
}

void phd_feed_free(phd_feed *feed) {
    if (feed) phd_sorter_free(feed->sorter);
    phd_free(feed);
}

phd_status phd_feed_open_sorter(phd_feed *feed) {
    if (feed->sorter) return PHD_OK;
    return phd_sorter_new(PHD_FEED_WIDTH, feed->budget, phd_env_folder(phd_draft_env(feed->draft)),
                          phd_draft_stop(feed->draft), &feed->sorter);
}

phd_status phd_feed_add_all(phd_feed *feed, const phd_tuples *tuples) {
    if (tuples->count == 0) return PHD_OK;
    PHD_TRY(phd_feed_open_sorter(feed));
    return phd_sorter_add(feed->sorter, tuples->at, 1, tuples->count);
}

phd_status phd_feed_flush(phd_feed *feed) {
    phd_tuples tuples = {.count = feed->count};
    for (uint32_t i = 0; i < PHD_FEED_WIDTH; i++) tuples.at[i] = feed->columns[i];
    feed->count = 0;
    return phd_feed_add_all(feed, &tuples);
}

phd_status phd_feed_next(phd_feed *feed, phd_tuples *tuples) {
    tuples->count = 0;
    PHD_TRY(phd_feed_flush(feed));
    if (!feed->sorter) return PHD_DONE;
    PHD_TRY(phd_stop_check(phd_draft_stop(feed->draft)));
    const phd_status status = phd_sorter_next(feed->sorter, tuples);
    if (status == PHD_DONE) {
        phd_sorter_free(feed->sorter);
        feed->sorter = NULL;
    }
    return status;
}

phd_status phd_feed_write(phd_feed *feed, phd_db db, phd_run *run) {
    phd_run_writer *writer = NULL;
    phd_status status = phd_run_writer_new(feed->draft, db, &writer);
    for (phd_tuples tuples; status == PHD_OK && (status = phd_feed_next(feed, &tuples)) == PHD_OK;)
        status = phd_run_writer_add(writer, &tuples);
    if (status == PHD_DONE) status = phd_run_writer_finish(writer, run);
    phd_run_writer_free(writer);
    return status;
}
