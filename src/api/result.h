/* The result behind the public handle: a running query, or the figures of a change. */
#pragma once

#include "api/store.h"
#include "dist/load/load.h"
#include "dist/query/run.h"
#include "query/results/printer.h"

typedef struct phd_answer phd_answer;

struct phd_result {
    phd_shape shape;
    uint64_t started;
    uint64_t nanoseconds;
    phd_load_counts loaded;
    uint64_t added;
    uint64_t removed;

    phd_task *task;
    phd_parsed_query *query;
    phd_buf allowed_urls;
    phd_run *run;
    phd_answer *answer; /* in place of `run`, while rows come from a URL */
    bool is_unmeasured; /* that URL gave no figures */
    phd_buf plans;      /* an update's, where they were asked for */
    phd_run_stats stats;
    uint32_t columns;
    const char **names;
    phd_arena name_text; /* of those that a URL gave */

    phd_page page;
    size_t next_row;      /* of the page */
    const phd_term *row;  /* NULL unless phd_result_next has just given one */
    phd_printer *printer; /* while a document is being written */
    bool was_read;
    phd_status state; /* PHD_OK while rows may follow, then PHD_DONE or the failure */
    phd_error error;
};

/* Gives it the three columns of a graph. */
phd_status phd_result_name_positions(phd_result *result);
