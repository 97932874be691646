/* Sorted runs of records on disk, and reading them back as one. */
#pragma once

#include "base/wire.h"
#include "query/exec/blocking/records.h"
#include "query/exec/blocking/spill.h"

enum { PHD_MERGE_WAYS = 32 };

typedef struct {
    phd_spill_run run;
    size_t next_page;
    phd_buf page;
    phd_wire rest;
    phd_record record;
} phd_merge_way;

/* A zeroed one with `spill` set is empty and ready. */
typedef struct {
    phd_spill *spill;
    phd_spill_run *runs; /* those from `first_run` on wait to be merged */
    size_t first_run, run_count, run_capacity;
    phd_spill_run writing;
    phd_buf page;
    phd_merge_way *ways; /* a heap, least record first */
    size_t way_count;
    bool top_given;
} phd_merge;

/* Records are put in order, until their run is ended. */
phd_status phd_merge_put(phd_merge *merge, phd_record record);
phd_status phd_merge_end_run(phd_merge *merge);
/* After the last run. */
phd_status phd_merge_start(phd_merge *merge);
/* The next record, valid until the next call; or PHD_DONE. */
phd_status phd_merge_next(phd_merge *merge, phd_record *record);
void phd_merge_free(phd_merge *merge);
