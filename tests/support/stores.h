/* Stores and queries through the public interface, for end-to-end tests.
 * `flags` is NULL, or names and values of options in turn, as TEST_FLAGS makes them. */
#pragma once

#include "support/rows.h"

#define TEST_FLAGS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum { TEST_PLACEMENTS = 3 };
extern const char *const test_placements[TEST_PLACEMENTS];

typedef struct {
    phd_store *handle;
    const char *path;
} test_store;

typedef struct {
    bool parallel;
    uint64_t join_bytes;
} test_figures;

/* Puts scratch folders in memory where that is possible, since each commit syncs. Call it first. */
void test_use_memory_disk(void);

test_store test_store_create(unsigned workers, const char *placement);
void test_store_reopen(test_store *store);
/* Closes and removes it. Accepts a zeroed store. */
void test_store_destroy(test_store *store);
void test_store_configure(test_store *store, const char *key, const char *value);

phd_status test_store_load(test_store *store, const char *const *paths, size_t count,
                           const char *const *flags);
/* TriG, with the prefixes of TEST_PREFIXES. */
void test_store_load_text(test_store *store, const char *text);

/* Queries have a timeout, unless `flags` sets another. `figures` may be NULL. Free `rows` in any case. */
phd_status test_store_select(test_store *store, const char *query, const char *const *flags, test_rows *rows,
                             test_figures *figures);
/* The same, and appends what --analyze shows, unless `plan` is NULL. */
phd_status test_store_analyze(test_store *store, const char *query, const char *const *flags, test_rows *rows,
                              test_figures *figures, phd_buf *plan);
/* Appends the result's document. */
phd_status test_store_write(test_store *store, const char *query, const char *const *flags, phd_buf *out);
/* Every quad, with the columns of test_rows_of_quads. */
test_rows test_store_quads(test_store *store);
/* The plan, or the error, to standard error. */
void test_store_print_plan(test_store *store, const char *query, const char *const *flags);
/* Gives whether anything was redistributed. */
bool test_store_adapt(test_store *store);
