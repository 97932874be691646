/* What the parts of the naive evaluator share. */
#pragma once

#include "support/naive.h"
#include "support/testing.h"

typedef struct {
    phd_term *terms; /* by variable; read-only once the solution is in a bag */
    uint32_t rank;
} solution;

typedef struct {
    solution *at;
    size_t count;
    size_t capacity;
} bag;

typedef struct {
    phd_term name;
    test_rows triples;
} named_graph;

typedef struct {
    phd_arena arena;
    const phd_parsed_query *query;
    size_t width;
    named_graph *named;
    size_t named_count;
    size_t work;
    naive_outcome outcome;
} evaluation;

/* Where a pattern is evaluated. */
typedef struct {
    evaluation *run;
    const test_rows *graph;
    const phd_term *substituted; /* by variable: what the EXISTS around it has replaced */
} setting;

static inline bool is_bound(const phd_term *term) {
    return term->kind != PHD_TERM_NONE;
}

/* False once the evaluation has given up. */
bool naive_spend(evaluation *run, size_t work);
void naive_note_choice(evaluation *run);
/* A copy of `terms`, or the empty solution for NULL. */
phd_term *naive_row(evaluation *run, const phd_term *terms);
void naive_add(evaluation *run, bag *rows, phd_term *terms, uint32_t rank);
/* Binds a variable, or checks it or a constant against `term`. */
bool naive_unify(const setting *where, phd_term *row, const phd_operand *operand, const phd_term *term);
bool naive_compatible(const evaluation *run, const phd_term *a, const phd_term *b);

bag naive_evaluate(const setting *where, const phd_algebra *node);
/* `place` tells the solution from the others of its bag, for BNODE. */
phd_term naive_value(const setting *where, const phd_expr *expr, const phd_term *row, size_t place);
phd_term naive_integer(evaluation *run, size_t value);
bag naive_match_path(const setting *where, const phd_path_pattern *pattern);
bag naive_group(const setting *where, const phd_algebra *node);
bag naive_select(const setting *where, const phd_algebra *node);
int naive_compare(const phd_term *a, const phd_term *b);
