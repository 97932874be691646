/* When a store adapts, and what it keeps. */
#include <pthread.h>
#include <unistd.h>

#include "support/adapting.h"

/* Each of these chains copies 80 of the store's 240 triples. */
#define CHAIN_A "?x a1 ?h . ?y a2 ?x"
#define CHAIN_B "?x b1 ?h . ?y b2 ?x"
#define CHAIN_C "?x c1 ?h . ?y c2 ?x"

static test_bench chain_store(uint32_t workers, phd_placement placement) {
    phd_buf data = {0};
    for (int chain = 'a'; chain <= 'c'; chain++)
        for (uint32_t i = 0; i < 40; i++)
            phd_buf_printf(&data, "%cx%u %c1 h%u\n%cy%u %c2 %cx%u\n", chain, i, chain, i % 4, chain, i, chain,
                           chain, i);
    const test_bench bench = test_bench_new(workers, placement, phd_buf_terminated(&data));
    phd_buf_free(&data);
    return bench;
}

static int open_chains(void **state) {
    static test_bench bench;
    bench = chain_store(3, PHD_PLACE_RANDOM);
    *state = &bench;
    return 0;
}

static int check_and_close(void **state) {
    assert_ok(test_bench_check(*state));
    test_bench_close(*state);
    return 0;
}

static uint64_t replicas(test_bench *bench) {
    return test_bench_measure(bench).totals.replica_triples;
}

static void set_limit(test_bench *bench, uint32_t triples) {
    phd_settings settings = test_bench_settings(bench);
    settings.max_replication = (triples + 0.5) / 240;
    test_bench_configure(bench, settings);
}

static void set_mode(test_bench *bench, phd_adapt_mode mode) {
    phd_settings settings = test_bench_settings(bench);
    settings.adapt = mode;
    test_bench_configure(bench, settings);
}

static void assert_described(test_bench *bench, const char *words) {
    phd_session *session = NULL;
    phd_buf out = {0};
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    assert_ok(phd_adapter_describe(bench->adapter, session, true, &out));
    if (!strstr(phd_buf_terminated(&out), words)) fail_now("no %s in %s", words, out.data);
    phd_buf_free(&out);
    phd_session_close(session);
}

static void test_counts_replicas_and_hits_outlive_the_process(void **state) {
    test_bench *bench = *state;
    for (uint32_t run = 1; run <= 6; run++) {
        assert_int_equal(test_bench_serves(bench, CHAIN_A), run > 4);
        assert_int_equal(test_bench_run(bench, run % 2 ? CHAIN_A : "?b a2 ?a . ?a a1 ?c", 1), run == 4);
        test_bench_reopen(bench);
    }
    assert_described(bench, "\"size\":80,\"hits\":2}]");
}

static void test_evicting_drops_replicas_and_counts_everywhere(void **state) {
    test_bench *bench = *state;
    assert_int_equal(test_bench_run(bench, CHAIN_A, 4) + test_bench_run(bench, CHAIN_B, 3), 1);
    test_bench other = test_bench_open(bench->path);
    assert_ok(phd_adapter_evict(other.adapter, &(phd_lock_options){0}));
    test_bench_close(&other);
    assert_int_equal(replicas(bench), 0);
    assert_described(bench, "[]");
    assert_int_equal(test_bench_run(bench, CHAIN_B, 3), 0);
    assert_int_equal(test_bench_run(bench, CHAIN_B, 1), 1);
}

static const char *chain_from(uint32_t x) {
    static char text[64];
    snprintf(text, sizeof text, "ay%u a2 ?x . ?x a1 ?h", x);
    return text;
}

static void test_a_template_widens(void **state) {
    test_bench *bench = *state;
    for (uint32_t x = 1; x <= 12; x++) {
        assert_false(test_bench_serves(bench, chain_from(30)));
        assert_int_equal(test_bench_run(bench, chain_from(x), 1), x % 4 == 0);
        assert_int_equal(test_bench_serves(bench, chain_from(x)), x % 4 == 0);
    }
    assert_true(test_bench_serves(bench, chain_from(30)));
    assert_true(test_bench_serves(bench, CHAIN_A));
}

static void test_reactive_mode_counts_exact_queries(void **state) {
    test_bench *bench = *state;
    set_mode(bench, PHD_ADAPT_REACTIVE);
    for (uint32_t x = 1; x <= 20; x++) assert_int_equal(test_bench_run(bench, chain_from(x), 3), 0);
    assert_int_equal(test_bench_run(bench, chain_from(7), 1), 1);
    assert_true(test_bench_serves(bench, chain_from(7)));
    assert_false(test_bench_serves(bench, chain_from(8)));
}

static void test_what_is_never_redistributed(void **state) {
    test_bench *bench = *state;
    phd_buf long_chain = {0};
    for (uint32_t i = 0; i <= PHD_MOTIF_EDGES; i++) phd_buf_printf(&long_chain, "?x%u a1 ?x%u ", i, i + 1);
    assert_int_equal(test_bench_run(bench, phd_buf_terminated(&long_chain), 5), 0);
    phd_buf_free(&long_chain);
    assert_int_equal(test_bench_run(bench, "?x a1 ?h", 5), 0);
    assert_int_equal(test_bench_run(bench, "?x a1 ?h . ?y ?p ?x", 5), 0);
    set_mode(bench, PHD_ADAPT_OFF);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 5), 0);
    set_mode(bench, PHD_ADAPT_PROACTIVE);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 3), 0);

    test_bench single = chain_store(1, PHD_PLACE_RANDOM), by_subject = chain_store(3, PHD_PLACE_SUBJECT);
    assert_int_equal(test_bench_run(&single, CHAIN_A, 5), 0);
    assert_int_equal(test_bench_run(&by_subject, "?x a1 ?h . ?x a2 ?y", 5), 0);
    test_bench_close(&single);
    test_bench_close(&by_subject);
}

static void test_the_limit_is_exact_and_failures_back_off(void **state) {
    test_bench *bench = *state;
    set_limit(bench, 79);
    const uint64_t epoch = test_bench_measure(bench).epoch;
    assert_int_equal(test_bench_run(bench, CHAIN_A, 4 + 8), 0);
    assert_int_equal(test_bench_measure(bench).epoch, epoch);
    set_limit(bench, 80);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 3), 0);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 1), 1);
    assert_int_equal(replicas(bench), 80);
}

static void test_the_least_recently_used_pattern_makes_room(void **state) {
    test_bench *bench = *state;
    set_limit(bench, 160);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 4) + test_bench_run(bench, CHAIN_B, 4), 2);
    test_bench_run(bench, CHAIN_A, 1);
    test_bench_reopen(bench);
    assert_int_equal(test_bench_run(bench, CHAIN_C, 4), 1);
    assert_true(test_bench_serves(bench, CHAIN_A) && test_bench_serves(bench, CHAIN_C));
    assert_int_equal(replicas(bench), 160);

    set_limit(bench, 100);
    assert_true(test_bench_serves(bench, CHAIN_C));
    assert_int_equal(replicas(bench), 80);
    set_limit(bench, 0);
    assert_described(bench, "[]");
}

static void test_a_pattern_in_use_is_not_evicted(void **state) {
    test_bench *bench = *state;
    set_limit(bench, 120);
    uint32_t redistributions = 0;
    for (uint32_t i = 0; i < 50; i++)
        redistributions += test_bench_run(bench, CHAIN_A, 1) + test_bench_run(bench, CHAIN_B, 1);
    assert_int_equal(redistributions, 1);
    assert_true(test_bench_serves(bench, CHAIN_A));
    assert_int_equal(test_bench_run(bench, CHAIN_B, 100), 1); /* until the workload has really moved on */
    assert_true(test_bench_serves(bench, CHAIN_B));
}

static void test_patterns_that_take_turns_stop_evicting_each_other(void **state) {
    test_bench *bench = *state;
    set_limit(bench, 120);
    uint32_t early = 0, late = 0;
    for (uint32_t turn = 0; turn < 40; turn++)
        *(turn < 10 ? &early : &late) += test_bench_run(bench, turn % 2 ? CHAIN_B : CHAIN_A, 10);
    assert_in_range(early, 2, 6);
    assert_int_equal(late, 0);
}

/* In a complete graph, every worker gets all 4,096 triples at each level: 1.2 million, weighed as 0.6 MB. */
static void test_a_large_redistribution_waits_for_its_traffic(void **state) {
    phd_buf data = {0}, chain = {0};
    for (uint32_t i = 0; i < 64 * 64; i++) phd_buf_printf(&data, "v%u p v%u\n", i / 64, i % 64);
    for (uint32_t i = 0; i < 60; i++) phd_buf_printf(&chain, "?x%u p ?x%u ", i, i + 1);
    test_bench bench = test_bench_new(5, PHD_PLACE_RANDOM, phd_buf_terminated(&data));
    phd_settings settings = test_bench_settings(&bench);
    settings.max_replication = 1000;
    test_bench_configure(&bench, settings);
    assert_int_equal(test_bench_run(&bench, phd_buf_terminated(&chain), 10), 0);
    test_bench_observe(&bench, chain.data, 500000);
    assert_int_equal(test_bench_run(&bench, chain.data, 1), 0);
    test_bench_observe(&bench, chain.data, 200000);
    assert_int_equal(test_bench_run(&bench, chain.data, 1), 1);
    assert_in_range(replicas(&bench), 58 * 5 * 4096, 60 * 5 * 4096);
    phd_buf_free(&data);
    phd_buf_free(&chain);
    test_bench_close(&bench);
}

static void test_terms_may_enter_the_store_later(void **state) {
    test_bench *bench = *state;
    assert_int_equal(test_bench_run(bench, "?x a1 ?h . ?x later ?y", 4), 1);
    assert_int_equal(test_bench_run(bench, "?x b1 unborn . ?y b2 ?x", 4), 1);
    const uint64_t before = replicas(bench);
    test_bench_load(bench, "unborn c1 h0");
    assert_int_equal(replicas(bench), before);
    test_bench_load(bench, "ax0 later h0\nbx0 b1 unborn");
    assert_true(test_bench_serves(bench, "?x a1 ?h . ?x later ?y"));
    assert_true(test_bench_serves(bench, "?x b1 unborn . ?y b2 ?x"));
    assert_true(replicas(bench) >= before + 2);
}

/* `count` triples like those of a chain's second link, which hang below the first link's x0. */
static void change_chain(test_bench *bench, phd_change change, char chain, uint32_t count) {
    phd_buf data = {0};
    for (uint32_t i = 0; i < count; i++) phd_buf_printf(&data, "more%u %c2 %cx0\n", i, chain, chain);
    test_bench_change(bench, change, phd_buf_terminated(&data));
    phd_buf_free(&data);
}

static void test_an_insert_past_the_limit_evicts_the_coldest(void **state) {
    test_bench *bench = *state;
    phd_settings settings = test_bench_settings(bench);
    settings.max_replication = 0.75;
    test_bench_configure(bench, settings);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 4) + test_bench_run(bench, CHAIN_B, 4), 2);
    test_bench_run(bench, CHAIN_A, 1);
    change_chain(bench, PHD_CHANGE_ADD, 'a', 80); /* 240 of 320: just at the limit */
    assert_true(test_bench_serves(bench, CHAIN_A) && test_bench_serves(bench, CHAIN_B));
    const uint64_t epoch = test_bench_measure(bench).epoch;
    change_chain(bench, PHD_CHANGE_ADD, 'a', 81);
    assert_true(test_bench_serves(bench, CHAIN_A) && !test_bench_serves(bench, CHAIN_B));
    assert_int_equal(replicas(bench), 201);
    assert_int_equal(test_bench_measure(bench).epoch, epoch + 1);
}

static void test_a_main_index_that_shrinks_evicts_too(void **state) {
    test_bench *bench = *state;
    set_limit(bench, 160);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 4) + test_bench_run(bench, CHAIN_B, 4), 2);
    test_bench_change(bench, PHD_CHANGE_REMOVE, "cx0 c1 h0");
    assert_true(!test_bench_serves(bench, CHAIN_A) && test_bench_serves(bench, CHAIN_B));
    assert_int_equal(replicas(bench), 120);
}

static void test_it_skips_while_another_writer_works(void **state) {
    test_bench *bench = *state;
    phd_write *write = NULL;
    assert_ok(phd_write_begin(bench->master, &(phd_lock_options){0}, &write));
    assert_int_equal(test_bench_run(bench, CHAIN_A, 6), 0);
    phd_write_close(write);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 1), 1);
}

typedef struct {
    phd_master *master;
    pthread_t thread;
    bool started;
    phd_status status;
} rival;

static void *wait_for_the_lock(void *context) {
    rival *r = context;
    phd_write *write = NULL;
    r->status = phd_write_begin(r->master, &(phd_lock_options){.wait = true}, &write);
    phd_write_close(write);
    return NULL;
}

static void start_rival(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples) {
    rival *r = context;
    if (r->started) return;
    r->started = pthread_create(&r->thread, NULL, wait_for_the_lock, r) == 0;
    for (uint32_t i = 0; i < 10000 && !phd_lock_is_wanted(phd_env_folder(r->master->env)); i++) usleep(1000);
}

static void test_it_yields_to_a_waiting_writer(void **state) {
    test_bench *bench = *state;
    rival r = {.master = bench->master};
    bool redistributed;
    for (uint32_t i = 0; i < 4; i++) test_bench_observe(bench, CHAIN_A, 0);
    assert_ok(phd_adapter_run(bench->adapter, NULL, &(phd_listener){.progress = start_rival, .context = &r},
                              &redistributed));
    assert_true(r.started);
    pthread_join(r.thread, NULL);
    assert_ok(r.status);
    assert_false(redistributed);
    assert_int_equal(replicas(bench), 0);
    assert_int_equal(test_bench_run(bench, CHAIN_A, 1), 1);
}

static void test_work_that_another_process_did_is_not_repeated(void **state) {
    test_bench *bench = *state;
    test_bench other = test_bench_open(bench->path);
    for (uint32_t i = 0; i < 4; i++) test_bench_observe(bench, CHAIN_A, 0);
    assert_int_equal(test_bench_run(&other, CHAIN_A, 4), 1);
    test_bench_close(&other);
    const uint64_t epoch = test_bench_measure(bench).epoch;
    assert_int_equal(test_bench_run(bench, CHAIN_A, 1), 0);
    assert_int_equal(test_bench_measure(bench).epoch, epoch);
}

typedef struct {
    test_bench *bench;
    test_pattern pattern;
    uint32_t redistributions;
    phd_status status;
} client;

static void *keep_asking(void *context) {
    client *c = context;
    for (uint32_t i = 0; i < 200 && c->status == PHD_OK; i++) {
        phd_session *session = NULL;
        bool redistributed = false;
        c->status = phd_session_begin(c->bench->master, NULL, &session);
        if (c->status != PHD_OK) break;
        phd_adapter_observe(c->bench->adapter, session, c->pattern.triples, c->pattern.count, 0);
        phd_session_close(session);
        c->status = phd_adapter_run(c->bench->adapter, NULL, NULL, &redistributed);
        c->redistributions += redistributed;
    }
    return NULL;
}

static void test_threads_redistribute_each_pattern_once(void **state) {
    static client clients[4];
    pthread_t threads[PHD_COUNT_OF(clients)];
    const uint64_t epoch = test_bench_measure(*state).epoch;
    for (size_t i = 0; i < PHD_COUNT_OF(clients); i++)
        clients[i] = (client){.bench = *state, .pattern = test_pattern_of(i % 2 ? CHAIN_A : CHAIN_B)};
    for (size_t i = 0; i < PHD_COUNT_OF(clients); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, keep_asking, &clients[i]), 0);
    for (size_t i = 0; i < PHD_COUNT_OF(clients); i++) pthread_join(threads[i], NULL);
    uint32_t redistributions = test_bench_run(*state, CHAIN_A, 1) + test_bench_run(*state, CHAIN_B, 1);
    for (size_t i = 0; i < PHD_COUNT_OF(clients); i++) {
        assert_ok(clients[i].status);
        redistributions += clients[i].redistributions;
    }
    assert_int_equal(test_bench_measure(*state).epoch, epoch + 2);
    assert_in_range(redistributions, 1, 2); /* one call may do both */
    assert_int_equal(replicas(*state), 160);
}

static void assert_explained(test_bench *bench, const char *text, const char *expected) {
    const test_pattern pattern = test_pattern_of(text);
    phd_session *session = NULL;
    phd_buf out = {0};
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    assert_ok(
        phd_adapter_explain(bench->adapter, session, &pattern.query, pattern.triples, pattern.count, &out));
    assert_string_equal(phd_buf_terminated(&out), expected);
    phd_buf_free(&out);
    phd_session_close(session);
}

static void test_explaining(void **state) {
    test_bench *bench = *state;
    assert_explained(bench, CHAIN_A,
                     "core vertex: ?h\nredistribution tree (if it were redistributed):\n?h\n"
                     "└─ ?x :a1 ?h  [not copied yet]\n   └─ ?y :a2 ?x  [not copied yet]\n");
    test_bench_run(bench, CHAIN_A, 4);
    assert_explained(bench, "?b a2 ?a . ?a a1 h1",
                     "core vertex: :h1\nredistribution tree (in place):\n:h1\n"
                     "└─ ?a :a1 :h1  [module 2, 40 triples]\n   └─ ?b :a2 ?a  [module 3, 40 triples]\n");
    assert_explained(bench, "?x ?p ?h . ?y a2 ?x",
                     "core vertex: none, since a variable predicate is never redistributed\n");
}

#define ON_CHAINS(test) cmocka_unit_test_setup_teardown(test, open_chains, check_and_close)

int main(void) {
    const struct CMUnitTest tests[] = {
        ON_CHAINS(test_counts_replicas_and_hits_outlive_the_process),
        ON_CHAINS(test_evicting_drops_replicas_and_counts_everywhere),
        ON_CHAINS(test_a_template_widens),
        ON_CHAINS(test_reactive_mode_counts_exact_queries),
        ON_CHAINS(test_what_is_never_redistributed),
        ON_CHAINS(test_the_limit_is_exact_and_failures_back_off),
        ON_CHAINS(test_the_least_recently_used_pattern_makes_room),
        ON_CHAINS(test_a_pattern_in_use_is_not_evicted),
        ON_CHAINS(test_patterns_that_take_turns_stop_evicting_each_other),
        cmocka_unit_test(test_a_large_redistribution_waits_for_its_traffic),
        ON_CHAINS(test_an_insert_past_the_limit_evicts_the_coldest),
        ON_CHAINS(test_a_main_index_that_shrinks_evicts_too),
        ON_CHAINS(test_terms_may_enter_the_store_later),
        ON_CHAINS(test_it_skips_while_another_writer_works),
        ON_CHAINS(test_it_yields_to_a_waiting_writer),
        ON_CHAINS(test_work_that_another_process_did_is_not_repeated),
        ON_CHAINS(test_threads_redistribute_each_pattern_once),
        ON_CHAINS(test_explaining),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
