/* A worker's state for one load, from PHD_MSG_LOAD_BEGIN to PHD_MSG_LOAD_END or the end of the write. */
#pragma once

#include "dist/load/claims.h"
#include "dist/load/own_files.h"
#include "dist/load/term_set.h"
#include "dist/stage.h"
#include "rdf/scanner.h"
#include "storage/sort/sorter.h"

/* A statement, as the places of its terms in a phd_term_set. */
typedef struct {
    uint16_t at[PHD_POSITIONS];
} phd_placed_statement;

/* All that one thread needs to load a chunk. It is kept for the next one, which spares page faults. */
typedef struct phd_load_bench phd_load_bench;
struct phd_load_bench {
    phd_load_bench *next;
    phd_buf text;
    phd_buf base;
    uint64_t texts_received;
    phd_scanner *scanner;
    phd_term_set terms;
    phd_placed_statement *statements;
    size_t statement_capacity;
    phd_stager *stager;
    phd_claimer claimer;
};

typedef struct {
    uint64_t epoch;
    uint64_t first_scope; /* of blank node labels */
    phd_parser_choice parser;
    bool shares_labels;
    bool one_graph;
    phd_input_options reading;
    phd_own_files own_files;
    phd_arena strings;
    const char *graph;  /* NULL for the default graph */
    phd_sorter *claims; /* when adding under `local` */
    bool removes;
    pthread_mutex_t mutex; /* guards the rest */
    phd_load_bench *idle;
} phd_load_job;

/* Fails if no load has begun in this write. */
phd_status phd_load_job_of(phd_worker_write *write, phd_load_job **job);
/* Whether the write has a load that removes triples, and so adds no terms. */
bool phd_load_removes(const phd_worker_write *write);
phd_status phd_load_bench_take(phd_load_job *job, phd_worker *worker, phd_worker_write *write,
                               phd_load_bench **bench);
/* One that `failed` is freed, as it may have calls in flight. Keeps the thread's error as it is. */
void phd_load_bench_return(phd_load_job *job, phd_load_bench *bench, bool failed);
