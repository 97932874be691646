/* What the master and a worker tell each other about one chunk of input. */
#pragma once

#include "base/wire.h"
#include "rdf/input.h"

typedef enum {
    PHD_CHUNK_TEXT,  /* it follows the task */
    PHD_CHUNK_RANGE, /* the lines that begin in bytes [from, to) of the plain file at facts.path */
    PHD_CHUNK_FIRST, /* the worker opens facts.path, if it has that stamp or the stamp is 0, and reads `to`
                        bytes */
    PHD_CHUNK_NEXT,  /* it reads as many more from the file that it has open */
    PHD_CHUNK_KINDS
} phd_chunk_kind;

typedef struct {
    phd_chunk_kind kind;
    uint32_t file; /* its place among the load's files */
    phd_input_facts facts;
    uint64_t from;
    uint64_t to;
} phd_chunk_task;

typedef enum {
    PHD_CHUNK_LOADED,
    PHD_CHUNK_FAULTY,     /* it has a syntax error, at report.error */
    PHD_CHUNK_UNREADABLE, /* with an error that names the file, and any place */
    PHD_CHUNK_ABSENT,     /* the worker's host does not have the file */
    PHD_CHUNK_NONE,       /* the file had ended */
    PHD_CHUNK_VERDICTS
} phd_chunk_verdict;

/* Whoever cuts a chunk from its file knows these. */
typedef struct {
    uint64_t sequence; /* from 0 within the file */
    uint64_t bytes;    /* of the file that it took */
    bool ends_file;
    bool misnamed;
    bool rewritten;
    bool garbled; /* said by the chunk that ends the file */
} phd_chunk_origin;

/* It owns its last two fields. */
typedef struct {
    phd_chunk_verdict verdict;
    phd_chunk_origin origin;
    uint64_t statements;
    uint64_t strange_labels; /* statements to remove that have a blank node label which the store lacks */
    phd_scan_report report;  /* of a rewritten file, it passes no lines, and its places are the file's */
    phd_buf rejects;
    phd_error *error; /* if it is faulty or unreadable */
} phd_chunk_outcome;

void phd_buf_chunk_task(phd_buf *buf, const phd_chunk_task *task);
/* Borrows from the wire's bytes. */
phd_chunk_task phd_wire_chunk_task(phd_wire *wire);

/* Speed only: readies the heap for this many bytes of requests that come and go. */
void phd_expect_chunk_text(size_t bytes);

void phd_buf_chunk_outcome(phd_buf *buf, const phd_chunk_outcome *outcome);
/* Reads all the rest of the wire. Free the outcome even after a failure. */
phd_status phd_wire_chunk_outcome(phd_wire *wire, phd_chunk_outcome *outcome);
void phd_chunk_outcome_free(phd_chunk_outcome *outcome);
