/* Many threads on one store: whole queries, queries cut short, redistributions and loads. */
#include "base/memory.h"
#include "dist/service.h"
#include "support/testing.h"
#include "support/workload.h"

enum { PEOPLE = 300, READERS = 4, ROUNDS = 40, LOADS = 12, LOAD_SIZE = 50 };

static const char endless[] =
    "SELECT (SUM(?n) AS ?sum) { ?a <x:age> ?n . ?b <x:knows> ?c . ?d <x:knows> ?e . "
    "?f <x:knows> ?g FILTER(?a != ?c || ?e != ?g) }";
static const char limited[] = "SELECT * { ?a <x:in> ?t . ?b <x:in> ?t . ?c <x:knows> ?b } LIMIT 5";

static struct {
    phd_store *store;
    phd_options *hasty;
    test_digest wanted[TEST_QUERIES];
    atomic_uint failures;
} shared;

static void expect(bool holds, const char *what) {
    if (holds) return;
    shared.failures++;
    fprintf(stderr, "wrong: %s (last error: %s)\n", what, phd_error_message());
}

static void leave_early(const char *query) {
    phd_result *result;
    expect(phd_store_query(shared.store, query, strlen(query), NULL, &result) == PHD_OK &&
               phd_result_next(result) == PHD_OK,
           query);
    phd_result_close(result);
}

static void *read_on(void *first_seed) {
    uint64_t seed = *(uint64_t *)first_seed;
    for (int round = 0; round < ROUNDS; round++) {
        const uint32_t which = test_below(&seed, TEST_QUERIES);
        const char *query = test_queries[which];
        test_digest got;
        switch (test_below(&seed, 8)) {
        case 0:
            expect(test_digest_query(shared.store, endless, shared.hasty, &got) == PHD_ERR_TIMEOUT, endless);
            break;
        case 1:
            expect(test_digest_query(shared.store, limited, NULL, &got) == PHD_OK && got.rows == 5, limited);
            break;
        case 2: leave_early(query); break;
        case 3:
            expect(test_digest_query(shared.store, "SELECT * { ?s <x:other> ?o }", NULL, &got) == PHD_OK &&
                       got.rows % LOAD_SIZE == 0,
                   "whole loads");
            break;
        default:
            expect(test_digest_query(shared.store, query, NULL, &got) == PHD_OK &&
                       test_digests_equal(got, shared.wanted[which]),
                   query);
            expect(phd_store_adapt(shared.store, NULL, NULL) == PHD_OK, "adapting");
        }
    }
    return NULL;
}

static const char *other_triples(unsigned number) {
    phd_buf text = {0};
    for (unsigned i = 0; i < LOAD_SIZE; i++)
        phd_buf_printf(&text, "<x:p%u> <x:other> <x:o%u> .\n", i, number);
    const char *path = test_file("other.nt", text.data, text.size);
    phd_buf_free(&text);
    return path;
}

static test_store loaded_store(const char *placement) {
    test_store store = test_store_create(3, placement);
    const char *file = test_people(0, PEOPLE);
    assert_ok(test_store_load(&store, &file, 1, NULL));
    return store;
}

static void crowd(const char *placement, phd_handler handler) {
    const size_t before = phd_memory_used();
    test_store store = loaded_store(placement);
    test_store_configure(&store, "patience", "0");
    shared.store = store.handle;
    shared.hasty = test_options(TEST_FLAGS("timeout", "0.01", "analyze", "true"));
    for (size_t i = 0; i < TEST_QUERIES; i++)
        assert_ok(test_digest_query(store.handle, test_queries[i], NULL, &shared.wanted[i]));
    test_await_idle_workers(store.handle);
    test_store_reopen(&store);
    shared.store = store.handle;
    test_serve_with(store.handle, handler);

    pthread_t readers[READERS];
    uint64_t seeds[READERS];
    for (size_t i = 0; i < READERS; i++) {
        seeds[i] = i;
        assert_int_equal(pthread_create(&readers[i], NULL, read_on, &seeds[i]), 0);
    }
    for (unsigned i = 0; i < LOADS; i++) {
        const char *file = other_triples(i);
        expect(phd_store_load(store.handle, &file, 1, NULL, NULL) == PHD_OK, "a load");
        if (i % 4 == 3) expect(phd_store_check(store.handle, NULL) == PHD_OK, "the check");
    }
    for (size_t i = 0; i < READERS; i++) pthread_join(readers[i], NULL);
    assert_int_equal(shared.failures, 0);
    test_await_idle_workers(store.handle);
    assert_ok(phd_store_check(store.handle, NULL));
    phd_options_free(shared.hasty);
    test_store_destroy(&store);
    assert_int_equal(phd_memory_used(), before);
}

static void test_small_plans(void **state) {
    crowd("random", phd_serve);
}

static void test_threaded_plans(void **state) {
    crowd("subject", test_serve_as_if_large);
    crowd("local", test_serve_as_if_large);
}

static void test_a_timeout_stops_the_workers_before_the_result_is_closed(void **state) {
    test_store store = loaded_store("subject");
    phd_options *options = test_options(TEST_FLAGS("timeout", "0.3"));
    phd_result *result;
    phd_status status = phd_store_query(store.handle, endless, strlen(endless), options, &result);
    if (status == PHD_OK) status = phd_result_next(result);
    assert_int_equal(status, PHD_ERR_TIMEOUT);
    test_await_idle_workers(store.handle);
    phd_result_close(result);
    phd_options_free(options);
    test_store_destroy(&store);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_small_plans),
        cmocka_unit_test(test_threaded_plans),
        cmocka_unit_test(test_a_timeout_stops_the_workers_before_the_result_is_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
