/* Running one query from the master: plan it, start it on the workers, and pull its rows as terms. */
#pragma once

#include "dist/adapt/adapter.h"

typedef struct {
    bool no_adapt;
    bool analyze;
    bool explain_only; /* plan it, but run and count nothing */
    bool union_default_graph;
    bool plain_default_graph; /* whatever the store's setting */
    uint32_t memory_share;    /* see phd_plan */
    bool keeps_ids;           /* see phd_page */
    phd_write *write; /* if not NULL, it reads what this has applied, and neither uses replicas nor counts */
    const phd_buf *allowed_urls; /* for SERVICE, as phd_url_check takes them */
    const phd_stop *stop;
    const phd_listener *listener;
} phd_run_options;

/* Rows of terms, row by row. SELECT has the query's columns. ASK has no columns, and one row for true or none
 * for false. CONSTRUCT and DESCRIBE have three columns, of valid triples without repeats. */
typedef struct {
    size_t count;
    uint32_t width;
    const phd_term *terms;
    const phd_id
        *ids; /* with keeps_ids: that of each cell that the store has an id for, in place of its term */
} phd_page;

typedef struct {
    bool parallel;
    uint64_t rows;
    uint64_t join_bytes;
    uint64_t term_bytes;
    uint64_t row_bytes;
} phd_run_stats;

typedef struct phd_run phd_run;

/* Borrows the query, and what the options point to. */
phd_status phd_run_start(phd_master *master, phd_adapter *adapter, const phd_parsed_query *query,
                         const phd_run_options *options, phd_run **run);
phd_session *phd_run_session(const phd_run *run);
/* At least one row, valid until the next call; or PHD_DONE. */
phd_status phd_run_next(phd_run *run, phd_page *page);
/* Passes over the remaining rows without fetching their text. */
phd_status phd_run_skip(phd_run *run);
/* After a failure: ends its work on all workers, and keeps the thread's error as it is. */
void phd_run_abandon(phd_run *run);
/* Ends the query on all workers, wherever it is, and counts it towards adapting. */
phd_status phd_run_finish(phd_run *run, phd_run_stats *stats);
/* Appends the plan: before finishing, with its mode, core and tree; after finishing an analysed run, with
 * rows, time and bytes. */
phd_status phd_run_explain(phd_run *run, phd_buf *out);
void phd_run_close(phd_run *run);
