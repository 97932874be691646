/* SPARQL evaluated as section 18 of the specification words it, by nested loops over terms. It shares only
 * the parser, phd_expr_evaluate and phd_order_key_put with the engine. */
#pragma once

#include "query/syntax/algebra.h"
#include "support/rows.h"

typedef enum {
    NAIVE_EXACT,
    NAIVE_ONE_OF_SEVERAL, /* SPARQL allows other answers too, as when LIMIT cuts through a tie */
    NAIVE_GAVE_UP         /* too much work */
} naive_outcome;

/* `quads` may hold repeats. The answer's ranks follow ORDER BY. Not for DESCRIBE or SERVICE. */
naive_outcome naive_answer(const phd_parsed_query *query, const test_rows *quads, bool union_default_graph,
                           test_rows *answer);
