/* What the master and a worker tell each other about one chunk of input. */
#pragma once

#include "rdf/input.h"
#include "rdf/scanner.h"

/* Either a range of a plain file, which the worker reads, or (with no facts.path) text that follows it. */
typedef struct {
    uint32_t file; /* its place among the load's files */
    phd_input_facts facts;
    uint64_t from;
    uint64_t to;
    bool ends_file;
} phd_chunk_task;

typedef enum {
    PHD_CHUNK_LOADED,
    PHD_CHUNK_FAULTY, /* it has a syntax error, at report.error */
    PHD_CHUNK_ABSENT, /* the worker's host does not have the file */
    PHD_CHUNK_VERDICTS
} phd_chunk_verdict;

typedef struct {
    phd_chunk_verdict verdict;
    uint64_t statements;
    phd_scan_report report;
} phd_chunk_outcome;

/* `ends_file` is the last byte, so that it can be set once the text has been read. */
void phd_buf_chunk_task(phd_buf *buf, const phd_chunk_task *task);
/* Borrows from the wire's bytes. */
phd_chunk_task phd_wire_chunk_task(phd_wire *wire);

/* Speed only: readies the heap for this many bytes of requests that come and go. */
void phd_expect_chunk_text(size_t bytes);

/* A faulty chunk's outcome carries the thread's error, and reading it sets that error. */
void phd_buf_chunk_outcome(phd_buf *buf, const phd_chunk_outcome *outcome);
phd_chunk_outcome phd_wire_chunk_outcome(phd_wire *wire);
