/* One write of every kind, on a small store with a redistributed pattern, for tests that disturb them.
 * Running a write asserts nothing, so it suits a child process and any fault. */
#pragma once

#include "support/workload.h"

typedef enum { TEST_LOAD, TEST_DELETE, TEST_UPDATE, TEST_EVICT, TEST_REDISTRIBUTE, TEST_WRITES } test_write;
extern const char *const test_write_names[TEST_WRITES];

/* PHD_DONE if the store declined a redistribution, as it may after a fault that a query absorbed. */
phd_status test_write_run(phd_store *store, test_write write);

typedef struct {
    test_digest contents;
    test_digest answer; /* to the redistributed pattern */
    uint64_t replica_triples;
} test_state;

test_state test_state_of(phd_store *store);
/* Opens the store, and checks it too. */
test_state test_state_at(const char *path);
bool test_states_equal(test_state a, test_state b);

typedef struct {
    const char *path; /* of the store to disturb, which has 2 workers */
    test_state before, after;
} test_rehearsal;

/* Runs the write undisturbed, and puts the store back. */
test_rehearsal test_rehearse(test_write write);
/* Replaces whatever is at `path` with the store as it is before any of the writes. */
void test_put_back(const char *path);
phd_store *test_open(const char *path);
