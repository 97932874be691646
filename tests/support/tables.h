/* Tables of ids, as the input and output of operators, with a term source that needs no store. */
#pragma once

#include "query/exec/blocking.h"
#include "support/testing.h"

enum { TEST_TABLE_VARS = 24 };

typedef struct {
    phd_id at[TEST_TABLE_VARS];
} test_table_row;

/* A zeroed one is empty. free() its rows. */
typedef struct {
    test_table_row *rows;
    size_t count;
} test_table;

#define TEST_VARS(...) ((phd_vars){PHD_COUNT_OF(((phd_var[]){__VA_ARGS__})), (const phd_var[]){__VA_ARGS__}})

/* With a random batch size, and a budget that is often tiny. */
phd_exec test_table_exec(uint64_t *seed);
phd_id test_table_id(phd_term term);
/* The text lasts until the next call. */
phd_term test_table_term(phd_id id);
/* One of about `choices` terms: numbers of each type, or with `mixed` any kind, and 0. */
phd_id test_table_value(uint64_t *seed, uint32_t choices, bool mixed);

void test_table_add(test_table *table, test_table_row row);
/* Gives the borrowed table in batches of uneven size, some of them empty. NULL when memory is short. */
phd_op *test_table_op(const phd_exec *exec, const test_table *table, phd_vars out);
/* Appends the operator's rows, with 0 outside its `out`, and closes it. */
phd_status test_table_collect(phd_op *op, test_table *table);
test_table_row test_table_project(const test_table_row *row, phd_vars vars);
void test_table_sort(test_table *table);
/* In order. Frees both. */
void test_table_assert_equal(test_table *got, test_table *want);

static inline bool test_table_same(test_table_row a, test_table_row b) {
    return memcmp(&a, &b, sizeof a) == 0;
}

/* Runs the operator that `open` makes with each allocation failing in turn, then with a stop already set. */
void test_table_faults(phd_status (*open)(const phd_exec *exec, const test_table *input, phd_op **op));
