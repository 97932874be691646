/* max-replication through the programs, each run a process of its own. */
#include "base/buf.h"
#include "support/shell.h"
#include "support/stores.h"

/* Three chains, a to c, of 80 triples each; redistributing one copies all of it. */
static const char *chain_store(const char *max_replication) {
    phd_buf data = {0};
    for (int chain = 'a'; chain <= 'c'; chain++)
        for (unsigned i = 0; i < 40; i++)
            phd_buf_printf(&data, "<x:%cx%u> <x:%c1> <x:h%u> .\n<x:%cy%u> <x:%c2> <x:%cx%u> .\n", chain, i,
                           chain, i % 4, chain, i, chain, chain, i);
    const char *store = test_path("store");
    shell_expect(0, "phd-load %s %s --workers 2 --placement random && phd-admin config %s max-replication %s",
                 store, test_file("chains.nt", data.data, data.size), store, max_replication);
    phd_buf_free(&data);
    return store;
}

/* Gives the lines of --stats. */
static const char *run_chain(const char *store, char chain, unsigned times) {
    const char *stats = shell_expect(0,
                                     "yes 'SELECT * { ?x <x:%c1> ?h . ?y <x:%c2> ?x }' | head -%u > %s.rq; "
                                     "phd-query %s --workload %s.rq",
                                     chain, chain, times, store, store, store)
                            .err;
    assert_int_equal(count_occurrences(stats, "\"rows\":40,"), times);
    return stats;
}

static bool ends_parallel(const char *stats) {
    return strstr(strrchr(stats, '{'), "\"parallel\"") != NULL;
}

static void assert_replicas(const char *store, const char *count) {
    assert_has_text(
        shell_expect(0, "phd-admin info %s --json | grep -o '\"replica_triples\":[0-9]*,' | head -1", store)
            .out,
        count);
}

static void test_the_replicas_follow_a_workload_that_shifts(void **state) {
    const char *store = chain_store("0.7");
    for (const char *chain = "abca"; *chain; chain++) assert_true(ends_parallel(run_chain(store, *chain, 6)));
    assert_replicas(store, ":160,");
    assert_true(ends_parallel(run_chain(store, 'c', 1)));
    assert_false(ends_parallel(run_chain(store, 'b', 1)));
}

static void test_two_patterns_stop_evicting_each_other(void **state) {
    const char *store = chain_store("0.5");
    size_t early = 0, late = 0;
    for (unsigned turn = 0; turn < 14; turn++)
        *(turn < 8 ? &early : &late) +=
            count_occurrences(run_chain(store, turn % 2 ? 'b' : 'a', 10), "\"redistributed\":true");
    assert_in_range(early, 2, 6);
    assert_int_equal(late, 0);
    assert_replicas(store, ":120,"); /* one chain, and the first link of the other */
}

static void test_a_costly_pattern_displaces_a_cheap_one_that_is_in_use(void **state) {
    enum { CHEAP = 4000, COSTLY = 20000 };
    phd_buf data = {0};
    for (unsigned i = 0; i < CHEAP; i++)
        phd_buf_printf(&data, "<x:x%u> <x:a1> <x:h%u> .\n<x:y%u> <x:a2> <x:x%u> .\n", i, i, i, i);
    for (unsigned i = 0; i < COSTLY; i++)
        phd_buf_printf(&data, "<x:u%u> <x:b1> <x:g%u> .\n<x:v%u> <x:b2> <x:u%u> .\n", i, i, i,
                       i * 7919 % COSTLY);
    const char *store = test_path("store");
    shell_expect(0,
                 "phd-load %s %s --workers 2 --placement random && phd-admin config %s max-replication 0.85",
                 store, test_file("two.nt", data.data, data.size), store);
    phd_buf_free(&data);
    const char *cheap = "SELECT * { ?x <x:a1> ?h . ?y <x:a2> ?x FILTER(?h = <x:h1>) }";
    const char *costly = "SELECT * { ?x <x:b1> ?h . ?y <x:b2> ?x }";
    for (unsigned run = 0; run < 5; run++) shell_expect(0, "phd-query %s '%s'", store, cheap);
    assert_replicas(store, ":4001,");
    const char *stats = shell_expect(0,
                                     "for i in $(seq 40); do echo '%s'; echo '%s'; done > %s.rq; "
                                     "phd-query %s --workload %s.rq",
                                     cheap, costly, store, store, store)
                            .err;
    assert_int_equal(count_occurrences(stats, "\"redistributed\":true"), 1);
    assert_true(ends_parallel(stats));
    assert_replicas(store, ":40001,"); /* the one triple of the first link may stay */
}

static void test_only_the_end_of_a_request_must_be_within_the_limit(void **state) {
    const char *store = chain_store("0.34");
    assert_true(ends_parallel(run_chain(store, 'a', 5)));
    shell_expect(
        0, "phd-query %s 'DELETE { ?y <x:c2> ?x } INSERT { ?x <x:c3> ?y } WHERE { ?y <x:c2> ?x }' --no-adapt",
        store);
    assert_true(ends_parallel(run_chain(store, 'a', 1)));
    shell_expect(0, "phd-query %s 'DELETE WHERE { ?x <x:c3> ?y }' && phd-admin check %s", store, store);
    assert_false(ends_parallel(run_chain(store, 'a', 1)));
    assert_replicas(store, ":40,");
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_replicas_follow_a_workload_that_shifts),
        cmocka_unit_test(test_two_patterns_stop_evicting_each_other),
        cmocka_unit_test(test_a_costly_pattern_displaces_a_cheap_one_that_is_in_use),
        cmocka_unit_test(test_only_the_end_of_a_request_must_be_within_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
