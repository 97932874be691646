/* The rows that an operator works on: first its child's, and later those that it spilled. */
#pragma once

#include "query/exec/blocking/block.h"
#include "query/exec/blocking/spill.h"

typedef struct {
    phd_vars vars;
    phd_op *child; /* borrowed; NULL once it reads runs */
    const phd_spill *spill;
    phd_spill_run run;
    size_t next_page;
    uint32_t page_rows, next_row;
    phd_buf page;
    const phd_id **columns;
    phd_id *zeros;
    size_t zero_count;
} phd_feed;

/* Gives the columns of `vars`, which it borrows. With no child, only their number matters. */
phd_status phd_feed_init(phd_feed *feed, phd_op *child, phd_vars vars, const phd_spill *spill);
void phd_feed_free(phd_feed *feed);
/* Turns to a run that phd_scatter wrote, and takes it. */
void phd_feed_take(phd_feed *feed, phd_spill_run *run);
void phd_feed_rewind(phd_feed *feed);
/* At most a batch of rows, perhaps none, valid until the next call; or PHD_DONE. */
phd_status phd_feed_next(phd_feed *feed, phd_block *block);
