/* A small data set with queries for every way that rows travel, for tests that disturb the engine.
 * Running a query asserts nothing and allocates nothing itself, so it suits any thread and any fault. */
#pragma once

#include "api/store.h"
#include "support/stores.h"

/* People `first` to `first + count`, who know each other in a ring. Each has TEST_TRIPLES_A_PERSON. */
const char *test_people(unsigned first, unsigned count);
enum { TEST_TRIPLES_A_PERSON = 6, TEST_QUERIES = 10 };
extern const char *const test_queries[TEST_QUERIES];

/* Opening a store costs many times more under ASan, so there these tests take only a sample of their cases.
 */
#ifdef __SANITIZE_ADDRESS__
enum { TEST_STRIDE = 5 };
#else
enum { TEST_STRIDE = 1 };
#endif

/* Equal for equal bags of rows. */
typedef struct {
    uint64_t rows;
    uint64_t hash;
} test_digest;

phd_status test_digest_rows(phd_result *result, test_digest *digest);
phd_status test_digest_query(phd_store *store, const char *query, const phd_options *options,
                             test_digest *digest);
/* Of all triples and quads. */
phd_status test_digest_store(phd_store *store, test_digest *digest);

static inline bool test_digests_equal(test_digest a, test_digest b) {
    return a.rows == b.rows && a.hash == b.hash;
}

phd_options *test_options(const char *const *flags);

/* Puts a handler in place of phd_serve, while no call is running. */
void test_serve_with(phd_store *store, phd_handler handler);
/* phd_serve, but it overstates the data, so that the planner chooses threads and exchanges. */
phd_status test_serve_as_if_large(void *worker, uint32_t type, phd_wire *request, phd_buf *reply);
/* Fails unless the workers soon hold no session and no write. */
void test_await_idle_workers(phd_store *store);
