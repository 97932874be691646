/* Fails each allocation and each call in turn. The outcome is the right one, or an error that names the
 * fault; nothing stays held, and a write that fails changes nothing. */
#include <unistd.h>

#include "base/memory.h"
#include "dist/service.h"
#include "support/testing.h"
#include "support/writes.h"

enum { PEOPLE = 12 };

typedef enum { ALLOCATION, CALL, FAULT_KINDS } fault;

static bool arm(phd_store *store, fault kind, uint64_t nth) {
    return kind == CALL ? phd_network_fail_nth(store->master->network, nth) : phd_memory_fail_nth(nth);
}

/* Disarms the fault, and gives whether it fired. */
static bool judge(phd_store *store, fault kind, uint64_t nth, phd_status status, const char *what) {
    const bool fired = !arm(store, kind, 0);
    const bool named = kind == CALL ? status == PHD_ERR_PEER && strstr(phd_error_message(), "was lost")
                                    : status == PHD_ERR_MEMORY && strstr(phd_error_message(), "memory");
    if (status != PHD_OK && !(fired && named))
        fail_now("%s %d of %s: status %d, %s", kind == CALL ? "call" : "allocation", (int)nth, what, status,
                 phd_error_message());
    if (store) test_await_idle_workers(store);
    return fired;
}

static test_store loaded_store(unsigned workers, const char *placement) {
    test_store store = test_store_create(workers, placement);
    const char *file = test_people(0, PEOPLE);
    assert_ok(test_store_load(&store, &file, 1, NULL));
    return store;
}

static test_digest contents(phd_store *store) {
    test_digest digest;
    assert_ok(test_digest_store(store, &digest));
    return digest;
}

/* A creation that fails leaves a whole store or nothing. */
static void test_creating_and_opening(void **state) {
    phd_options *options = test_options(TEST_FLAGS("create", "true", "workers", "2"));
    const size_t before = phd_memory_used();
    const char *path = test_path("store");
    for (int exists = 0; exists < 2; exists++) {
        for (uint64_t nth = 1, fired = true; fired; nth += TEST_STRIDE) {
            if (!exists) test_remove_tree(path);
            phd_store *store;
            phd_memory_fail_nth(nth);
            const phd_status status = phd_store_open(path, options, &store);
            fired = judge(NULL, ALLOCATION, nth, status, "opening");
            if (!store && (exists || access(path, F_OK) == 0)) assert_ok(phd_store_open(path, NULL, &store));
            if (store) assert_ok(phd_store_check(store, NULL));
            phd_store_close(store);
            assert_int_equal(phd_memory_used(), before);
        }
    }
    phd_options_free(options);
}

static void disturb_query(phd_store *store, const char *query, test_digest wanted) {
    for (fault kind = 0; kind < FAULT_KINDS; kind++) {
        for (uint64_t nth = 1, fired = true; fired; nth += TEST_STRIDE * TEST_STRIDE) {
            test_digest got;
            arm(store, kind, nth);
            const phd_status status = test_digest_query(store, query, NULL, &got);
            fired = judge(store, kind, nth, status, query);
            if (status == PHD_OK && !test_digests_equal(got, wanted))
                fail_now("fault %d of kind %d gives a wrong answer to %s", (int)nth, kind, query);
        }
    }
}

static bool as_if_large;
static atomic_bool fetched_on_a_thread;

static phd_status serve_and_watch(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    if (type == PHD_MSG_FETCH && gettid() != getpid()) fetched_on_a_thread = true;
    return (as_if_large ? test_serve_as_if_large : phd_serve)(worker, type, request, reply);
}

static void disturb_queries(const char *placement, bool threaded) {
    const size_t before = phd_memory_used();
    test_store store = loaded_store(2, placement);
    test_store_reopen(&store);
    test_digest wanted[TEST_QUERIES];
    for (size_t i = 0; i < TEST_QUERIES; i++) {
        assert_ok(test_digest_query(store.handle, test_queries[i], NULL, &wanted[i]));
        assert_true(wanted[i].rows > 0);
    }
    test_store_reopen(&store);
    as_if_large = threaded;
    fetched_on_a_thread = false;
    test_serve_with(store.handle, serve_and_watch);
    for (size_t i = 0; i < TEST_QUERIES; i++) disturb_query(store.handle, test_queries[i], wanted[i]);
    assert_int_equal(fetched_on_a_thread, threaded);
    test_store_destroy(&store);
    assert_int_equal(phd_memory_used(), before);
}

static void test_small_plans(void **state) {
    disturb_queries("random", false);
}

static void test_threaded_plans(void **state) {
    disturb_queries("subject", true);
}

/* A fault that is absorbed lets the write through, so the next one needs a store without it again. */
static void disturb_write(test_write write, fault kind) {
    const test_rehearsal rehearsal = test_rehearse(write);
    phd_store *store = test_open(rehearsal.path);
    for (uint64_t nth = 1, fired = true; fired; nth += TEST_STRIDE) {
        arm(store, kind, nth);
        const phd_status status = test_write_run(store, write);
        fired = judge(store, kind, nth, status, test_write_names[write]);
        if (!test_states_equal(test_state_of(store), status == PHD_OK ? rehearsal.after : rehearsal.before))
            fail_now("fault %d of kind %d leaves %s half done", (int)nth, kind, test_write_names[write]);
        if (status != PHD_OK) continue;
        assert_ok(phd_store_check(store, NULL));
        phd_store_close(store);
        test_put_back(rehearsal.path);
        store = test_open(rehearsal.path);
    }
    phd_store_close(store);
}

/* Redistributions have theirs in adapt/test_redistribution.c. */
static void test_writes_beside_replicas(void **state) {
    const size_t before = phd_memory_used();
    for (test_write write = 0; write < TEST_REDISTRIBUTE; write++)
        for (fault kind = 0; kind < FAULT_KINDS; kind++) disturb_write(write, kind);
    assert_int_equal(phd_memory_used(), before);
}

static void test_checking(void **state) {
    const size_t before = phd_memory_used();
    test_store store = loaded_store(2, "local");
    for (fault kind = 0; kind < FAULT_KINDS; kind++) {
        for (uint64_t nth = 1, fired = true; fired; nth += TEST_STRIDE) {
            arm(store.handle, kind, nth);
            fired = judge(store.handle, kind, nth, phd_store_check(store.handle, NULL), "the check");
        }
    }
    test_store_destroy(&store);
    assert_int_equal(phd_memory_used(), before);
}

static uint32_t filling_message;

static phd_status serve_and_fill_heap(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    if (type == filling_message) phd_memory_set_limit(1);
    return test_serve_as_if_large(worker, type, request, reply);
}

/* Letting go takes messages, and those must not need the memory that is waiting to be let go. */
static void test_a_heap_that_stays_full(void **state) {
    test_store store = loaded_store(2, "subject");
    const size_t limit = phd_memory_limit();
    const char *file = test_people(PEOPLE, PEOPLE);
    test_serve_with(store.handle, serve_and_fill_heap);
    for (int writing = 0; writing < 2; writing++) {
        filling_message = writing ? PHD_MSG_APPLY : PHD_MSG_PLAN;
        test_digest digest;
        const phd_status status = writing ? phd_store_load(store.handle, &file, 1, NULL, NULL)
                                          : test_digest_query(store.handle, test_queries[1], NULL, &digest);
        assert_int_equal(status, PHD_ERR_MEMORY);
        test_await_idle_workers(store.handle);
        phd_memory_set_limit(limit);
    }
    assert_int_equal(contents(store.handle).rows, PEOPLE * TEST_TRIPLES_A_PERSON);
    test_store_destroy(&store);
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_creating_and_opening),
        cmocka_unit_test(test_small_plans),
        cmocka_unit_test(test_threaded_plans),
        cmocka_unit_test(test_writes_beside_replicas),
        cmocka_unit_test(test_checking),
        cmocka_unit_test(test_a_heap_that_stays_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
