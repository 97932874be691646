/* Tables of terms, and their comparison. A graph is a table of three columns, a set of quads one of four,
 * and the answer to ASK has no columns and one row or none. A zeroed table is empty and has no columns. */
#pragma once

#include "rdf/term.h"

typedef struct {
    phd_arena arena; /* owns all of it */
    size_t width;
    const char **names;
    size_t count;
    size_t capacity;
    phd_term *cells;
    uint32_t *ranks; /* neighbours of equal rank may come in any order; all are 0 at first */
} test_rows;

/* Fails the test when memory is short. */
void *test_alloc(phd_arena *arena, size_t count, size_t size);
/* A literal, normalised. `datatype` and `language` may be NULL. It borrows the first two strings. */
phd_term test_literal(phd_arena *arena, const char *text, const char *datatype, const char *language);
/* One term in the syntax of SPARQL, with the prefixes of TEST_PREFIXES. */
phd_term test_term(phd_arena *arena, const char *text);
#define TEST_PREFIXES "PREFIX : <x:> PREFIX xsd: <" PHD_XSD "> "

/* Only before the first row. */
void test_rows_add_column(test_rows *rows, const char *name);
test_rows test_rows_of_graph(void);
test_rows test_rows_of_quads(void);
/* `width` if there is none of that name. */
size_t test_rows_column(const test_rows *rows, const char *name);
/* Copies the terms; with NULL, the row is unbound. Gives the new row, which moves when another is added. */
phd_term *test_rows_add(test_rows *rows, const phd_term *row);

static inline phd_term *test_rows_at(const test_rows *rows, size_t row) {
    return rows->cells + row * rows->width;
}

bool test_terms_equal(const phd_term *a, const phd_term *b, size_t count);
void test_rows_drop_repeats(test_rows *rows);
/* As bags, up to the order of columns and the labels of blank nodes, in the order that want's ranks fix. */
bool test_rows_match(const test_rows *want, const test_rows *got);
/* To standard error. */
void test_rows_print(const char *title, const test_rows *rows);
void test_rows_free(test_rows *rows);
