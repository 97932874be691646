/* The planner's samples: their figures against real counts, and an order that only a sample can find. */
#include "api/store.h"
#include "dist/query/sampling.h"
#include "support/stores.h"
#include "support/testing.h"

enum { NONE = PHD_SAMPLE_SLOTS };

static double count_of(test_store *store, const char *pattern) {
    char query[256];
    phd_buf out = {0};
    snprintf(query, sizeof query, TEST_PREFIXES "SELECT (COUNT(*) AS ?n) { %s }", pattern);
    assert_ok(test_store_write(store, query, TEST_FLAGS("no-adapt", "true"), &out));
    const double count = strtod(strchr(phd_buf_terminated(&out), '\n'), NULL);
    phd_buf_free(&out);
    return count;
}

static void check_triangle(unsigned workers, const char *placement, uint32_t nodes, uint32_t triples,
                           double error) {
    test_store store = test_store_create(workers, placement);
    phd_buf text = {0};
    uint64_t seed = triples;
    for (uint32_t i = 0; i < 3 * triples; i++) {
        const uint32_t subject = test_below(&seed, nodes);
        phd_buf_printf(&text, ":n%u :p%u :n%u .\n", subject, i % 3, test_below(&seed, nodes));
    }
    test_store_load_text(&store, phd_buf_terminated(&text));

    phd_session *session;
    phd_id ids[3];
    const phd_term predicates[] = {phd_term_of(PHD_TERM_IRI, "x:p0"), phd_term_of(PHD_TERM_IRI, "x:p1"),
                                   phd_term_of(PHD_TERM_IRI, "x:p2")};
    assert_ok(phd_session_begin(store.handle->master, NULL, &session));
    assert_ok(session->source.terms.intern(session, predicates, 3, ids));
    phd_sample_chain chain = {.site = workers, .reach = PHD_REACH_CLUSTER, .count = 3};
    for (uint8_t i = 0; i < 3; i++)
        chain.links[i] =
            (phd_sample_link){.access.constant[PHD_P] = ids[i],
                              .slots = {[PHD_S] = i, [PHD_P] = NONE, [PHD_O] = (i + 1) % 3, [PHD_G] = NONE}};
    double rows[PHD_SAMPLE_LINKS];
    assert_ok(phd_session_sample(session, &chain, rows));
    phd_session_close(session);

    static const char *const patterns[] = {"?a :p0 ?b", "?a :p0 ?b . ?b :p1 ?c",
                                           "?a :p0 ?b . ?b :p1 ?c . ?c :p2 ?a"};
    for (size_t i = 0; i < 3; i++) {
        const double real = count_of(&store, patterns[i]);
        assert_true(real > 0);
        if (rows[i] < real * (1 - error) || rows[i] > real * (1 + error))
            fail_now("%s has %.0f rows, not %.1f", patterns[i], real, rows[i]);
    }
    phd_buf_free(&text);
    test_store_destroy(&store);
}

static void test_a_sample_of_everything_is_exact(void **state) {
    for (size_t i = 0; i < 2; i++) check_triangle(2, test_placements[i], 8, 16, 1e-9);
}

static void test_a_sample_is_near(void **state) {
    for (size_t i = 0; i < 2; i++) check_triangle(3, test_placements[i], 100, 8000, 0.3);
}

/* Statistics promise 3 links for each thing, and so 30,000 for the hubs, which have 210,000. */
static void test_a_misleading_order_is_left(void **state) {
    enum { THINGS = 100000, HUBS = 10000 };
    test_store store = test_store_create(1, "subject");
    phd_buf text = {0};
    for (uint32_t i = 0; i < THINGS; i++) {
        phd_buf_printf(&text, ":t%u :link :t%u .\n", i, i);
        for (uint32_t more = 1; i < HUBS && more <= 20; more++)
            phd_buf_printf(&text, ":t%u :link :t%u .\n", i, (i + more * 4001) % THINGS);
        if (i < HUBS) phd_buf_printf(&text, ":t%u a :Hub .\n", i);
        if (i % 5 == 0) phd_buf_printf(&text, ":t%u a :Marked .\n", i);
    }
    test_store_load_text(&store, phd_buf_terminated(&text));
    phd_buf_clear(&text);
    test_rows rows;
    assert_ok(test_store_analyze(
        &store, TEST_PREFIXES "SELECT (COUNT(*) AS ?n) { ?h a :Hub ; :link ?t . ?t a :Marked }", NULL, &rows,
        NULL, &text));
    if (!strstr(phd_buf_terminated(&text), "scan ?t ")) fail_now("%s", text.data);
    test_rows_free(&rows);
    phd_buf_free(&text);
    test_store_destroy(&store);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_a_sample_of_everything_is_exact),
                                       cmocka_unit_test(test_a_sample_is_near),
                                       cmocka_unit_test(test_a_misleading_order_is_left)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
