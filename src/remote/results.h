/* Reading the results of SELECT and ASK, in JSON or XML, as they arrive and in bounded memory.
 * I1. PHD_DONE comes only after the whole document, and the end of the source, have been seen.
 * I2. Terms keep the invariants of rdf/term.h, and a blank node's label is one that N-Triples can hold.
 * A document that is malformed, cut short or past a limit is PHD_ERR_REMOTE. */
#pragma once

#include "rdf/term.h"

#define PHD_RESULTS_ACCEPT "application/sparql-results+json, application/sparql-results+xml;q=0.9"

enum { PHD_MAX_RESULT_COLUMNS = 16384, PHD_MAX_RESULT_ROW = 64 << 20 };

/* All is borrowed. */
typedef struct {
    /* Gives some bytes, valid until its next call; or PHD_DONE, again and again. */
    phd_status (*read)(void *context, const char **bytes, size_t *size);
    void *context;
    const char *name; /* of the source, in messages */
    /* The columns wanted; others are passed over. NULL for those that the document names. */
    const char *const *columns;
    uint32_t column_count;
    const char *label_prefix; /* for blank nodes; may be NULL */
} phd_results_options;

typedef struct {
    bool is_boolean; /* then it has no columns, and one row for true or none for false */
    uint32_t column_count;
    const char *const *columns;
} phd_results_head;

typedef struct phd_results phd_results;

/* Reads as far as the first row. Close `results` in any case. */
phd_status phd_results_open(const phd_results_options *options, phd_results **results);
const phd_results_head *phd_results_describe(const phd_results *results);
/* At least one row, one after the other, valid until the next call; or PHD_DONE. */
phd_status phd_results_next(phd_results *results, const phd_term **terms, size_t *count);
void phd_results_close(phd_results *results);
