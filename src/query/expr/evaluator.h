/* Evaluating one expression over batches. It decides from ids alone where it can, fetches text only for the
 * rest, and computes once for each distinct combination of terms in a batch. For one thread at a time.
 * A SPARQL error is a value; a status other than PHD_OK ends the query. */
#pragma once

#include "query/batch.h"
#include "query/terms.h"

typedef struct {
    phd_term_source terms;
    const phd_stop *stop;
    const char *base;  /* for IRI(); may be NULL */
    int64_t now;       /* microseconds since 1970, the same on every rank */
    uint64_t query_id; /* random; keeps the labels of BNODE() apart from the store's and other queries' */
} phd_expr_context;

typedef struct phd_evaluator phd_evaluator;

/* Borrows both arguments. The planner has replaced each EXISTS with a variable. BNODE(label) has a second
 * argument here: a variable whose value is unique to the solution. */
phd_status phd_evaluator_new(const phd_expr *expr, const phd_expr_context *context,
                             phd_evaluator **evaluator);
void phd_evaluator_free(phd_evaluator *evaluator);

/* Lists, in order, the rows whose effective boolean value is true. `rows` has room for all. */
phd_status phd_evaluator_select(phd_evaluator *evaluator, const phd_batch *batch, uint32_t *rows,
                                uint32_t *count);
/* One id for each row; 0 for an error. */
phd_status phd_evaluator_ids(phd_evaluator *evaluator, const phd_batch *batch, phd_id *ids);
/* One term for each row, without interning it; PHD_TERM_NONE for an error. The text lives in `arena`. */
phd_status phd_evaluator_terms(phd_evaluator *evaluator, const phd_batch *batch, phd_arena *arena,
                               phd_term *terms);

/* Evaluates on one row of terms, indexed by variable, with none of the short cuts above and no term source:
 * the plain path that they are tested against. */
phd_status phd_expr_evaluate(const phd_expr *expr, const phd_expr_context *context, const phd_term *row,
                             phd_arena *arena, phd_term *value);
/* The effective boolean value, with false for an error. */
bool phd_term_is_true(const phd_term *term);
