/* What a query must not cost, shown by the counts of --analyze and of the heap, and never by a clock. */
#include "base/memory.h"
#include "support/shell.h"
#include "support/stores.h"

/* A chain by :next, with a :ring of its first nodes. Each node has a :name, and is :in one of the classes. */
enum { NODES = 30000, RING = 100, CLASSES = 50 };

static test_store store;
static phd_buf text, plan;

static int open_store(void **state) {
    (void)state;
    for (int i = 0; i < NODES; i++) {
        phd_buf_printf(&text, "<x:n%d> <x:next> <x:n%d> .\n<x:n%d> <x:name> \"name %d\" .\n", i, i + 1, i, i);
        phd_buf_printf(&text, "<x:n%d> <x:in> <x:c%d> .\n", i, i % CLASSES);
        if (i < RING) phd_buf_printf(&text, "<x:n%d> <x:ring> <x:n%d> .\n", i, (i + 1) % RING);
    }
    const char *path = test_file("nodes.nt", text.data, text.size);
    store = test_store_create(3, "subject");
    assert_ok(test_store_load(&store, &path, 1, NULL));
    return 0;
}

static int close_store(void **state) {
    (void)state;
    test_store_destroy(&store);
    phd_buf_free(&text);
    phd_buf_free(&plan);
    return 0;
}

static const char *prefixed(const char *query) {
    phd_buf_clear(&text);
    phd_buf_printf(&text, TEST_PREFIXES "%s", query);
    return phd_buf_terminated(&text);
}

/* Gives the number of rows, and leaves the plan. */
static size_t analyze(test_store *asked, const char *query, const char *const *flags) {
    test_rows rows;
    phd_buf_clear(&plan);
    assert_ok(test_store_analyze(asked, prefixed(query), flags, &rows, NULL, &plan));
    const size_t count = rows.count;
    test_rows_free(&rows);
    return count;
}

static uint64_t most_rows_of_an_operator(void) {
    uint64_t most = 0;
    for (char *line = strstr(plan.data, "operator\n"); (line = strchr(line, '\n')) && *++line;) {
        (void)strtod(line, &line);
        const uint64_t rows = strtoull(line, NULL, 10);
        most = PHD_MAX(most, rows);
    }
    return most;
}

static void test_no_needless_rows(void **state) {
    (void)state;
    enum { FEW = NODES / 5 };
    static const struct {
        const char *query;
        size_t rows, most;
    } cases[] = {
        {"SELECT * { ?s ?p ?o } LIMIT 3", 3, FEW * 3},
        {"SELECT * { ?a :next ?b . ?c :next ?d } LIMIT 3", 3, NODES * 4},
        {"SELECT * { ?a :next+ ?b } LIMIT 3", 3, NODES},
        {"ASK { ?a :ring ?b FILTER EXISTS { :n0 :next* :n7 } }", 1, FEW},
        {"SELECT * { ?a :ring ?b . ?c :in ?d . ?e :name ?f . ?b :next ?c . ?c :next ?e }", RING, FEW},
        {"SELECT * { ?a :ring ?b . ?c :name ?d FILTER(?b = ?c) }", RING, FEW},
        {"SELECT * { ?a :name ?b . ?c :name ?d FILTER(UCASE(?b) = UCASE(?d)) }", NODES, NODES * 3},
        {"SELECT * { ?a :name ?b OPTIONAL { ?c :name ?d FILTER(?b = ?d) } }", NODES, NODES * 3},
        {"SELECT * { ?s ?p ?o FILTER(?s IN (:n500, :n600, :n500)) }", 6, FEW},
        {"SELECT * { ?s :name ?o FILTER(?o = 'name 1' || ?o = 'name 2') }", 2, FEW},
        {"SELECT * { ?a :ring* ?b FILTER(?b = :n3) }", RING, FEW},
        {"SELECT * { { SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s } FILTER(?s = :n3) }", 1, FEW},
        {"SELECT * { ?s :ring :n3 { SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s } }", 1, FEW},
        {"SELECT * { ?s :ring :n3 OPTIONAL { SELECT DISTINCT ?s ?p { ?s ?p ?o } } }", 4, FEW},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        assert_int_equal(analyze(&store, cases[i].query, TEST_FLAGS("no-adapt", "true")), cases[i].rows);
        if (most_rows_of_an_operator() > cases[i].most) fail_now("%s\n%s", cases[i].query, plan.data);
    }
}

static void test_paths_end(void **state) {
    (void)state;
    assert_int_equal(analyze(&store, "SELECT * { :n0 :next+ ?b }", NULL), NODES);
    assert_int_equal(analyze(&store, "SELECT * { ?a :next* :n20000 }", NULL), 20001);
    assert_int_equal(analyze(&store, "SELECT * { ?a :ring+ ?b }", NULL), RING * RING);
    assert_int_equal(analyze(&store, "SELECT * { ?a :ring+ ?a }", NULL), RING);
}

/* With a round trip for each node, it would move several times as much. */
static void test_long_chain_under_mpi(void **state) {
    (void)state;
    const shell_result result = shell_expect(
        0, "phd-query --mpi %s 'SELECT (COUNT(*) AS ?n) { <x:n0> <x:next>+ ?b }' --stats --format csv",
        store.path);
    assert_has_text(result.out, "30000");
    const char *bytes = strstr(result.err, "\"join_bytes\":");
    assert_non_null(bytes);
    assert_in_range(strtoull(strchr(bytes, ':') + 1, NULL, 10), 1, NODES * 8);
}

/* The whole result has 900 million rows. */
static void test_rows_stream(void **state) {
    (void)state;
    const char *query = prefixed("SELECT * { ?a :next ?b . ?c :name ?d }");
    const size_t before = phd_memory_used();
    phd_result *result;
    assert_ok(phd_store_query(store.handle, query, strlen(query), NULL, &result));
    for (int row = 0; row < 500000; row++) assert_ok(phd_result_next(result));
    assert_true(phd_memory_used() < before + 40 * PHD_MIB);
    phd_result_close(result);
}

static void test_operators_spill(void **state) {
    (void)state;
#define MANY "?a :name ?b . ?c :ring ?d FILTER(?c IN (:n1, :n2, :n3, :n4, :n5, :n6, :n7, :n8, :n9, :n10))"
    static const char *const cases[][2] = {
        {"{ SELECT * { " MANY " } ORDER BY ?b }", "spilled"},
        {"{ SELECT (COUNT(*) AS ?m) { " MANY " } GROUP BY ?b ?d }", "spilled"},
        {"{ { SELECT * { " MANY " } LIMIT 999999 } { SELECT * { " MANY " } LIMIT 999999 } }", "spilled"},
        {"{ { SELECT ?c (STRLEN(GROUP_CONCAT(?b)) AS ?m) { " MANY
         " } GROUP BY ?c } ?a :name ?e FILTER(?m = 318889) }",
         "group"},
        {"{ SELECT DISTINCT (CONCAT(?b, STR(?d), ' is a term that the store does not have, and there are too "
         "many for the heap') AS ?t) { " MANY " } }",
         "distinct"}};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        prefixed("SELECT * { { SELECT (COUNT(*) AS ?n) ");
        phd_buf_printf(&text, "%s } FILTER(?n = %d) }", cases[i][0], NODES * 10);
        const shell_result result = shell_expect(0, "phd-query %s --no-adapt --memory 32M --analyze -f %s",
                                                 store.path, test_file("q.rq", text.data, text.size));
        assert_has_text(result.out, cases[i][1]);
        const char *root = strstr(result.out, "operator\n");
        assert_non_null(root);
        char *rows;
        (void)strtod(root + strlen("operator"), &rows);
        assert_int_equal(strtoull(rows, NULL, 10), 1);
    }
}

/* Each would run for hours. */
static void test_timeout_stops_each_operator(void **state) {
    (void)state;
#define PAIRS "?a :name ?b . ?c :name ?d . ?e :ring ?f"
    static const char *const queries[] = {
        "SELECT (COUNT(*) AS ?n) { " PAIRS " }",
        "SELECT * { " PAIRS " } ORDER BY ?b ?d LIMIT 1",
        "SELECT (COUNT(DISTINCT *) AS ?n) { " PAIRS " }",
        "ASK { " PAIRS " FILTER REGEX(CONCAT(?b, ?d, STR(?e)), '(.*)*y') }",
        "SELECT (COUNT(*) AS ?n) { ?a (:next|^:next|:in|^:in)+/:next+ ?b }",
        "ASK { ?a :name ?b FILTER EXISTS { ?c :name ?d . ?e :name ?f FILTER(CONCAT(?d, ?f) = ?b) } }"};
    for (size_t i = 0; i < PHD_COUNT_OF(queries); i++) {
        test_rows rows;
        assert_int_equal(
            test_store_select(&store, prefixed(queries[i]), TEST_FLAGS("timeout", "0.03"), &rows, NULL),
            PHD_ERR_TIMEOUT);
        test_rows_free(&rows);
    }
}

static void test_each_pattern_adapts(void **state) {
    (void)state;
#define PATTERN "{ ?a :p ?b . ?b :q ?c }"
    static const char *const queries[] = {"SELECT * { ?b :r ?x OPTIONAL " PATTERN " }",
                                          "SELECT * { { ?a :r ?x } UNION " PATTERN " }",
                                          "SELECT * { ?b :r ?x FILTER EXISTS " PATTERN " }",
                                          "SELECT * { ?b :r ?x MINUS " PATTERN " }",
                                          "SELECT * { ?a :r ?x { SELECT ?a (COUNT(*) AS ?n) " PATTERN
                                          " GROUP BY ?a } }",
                                          "SELECT * { GRAPH :g " PATTERN " }",
                                          "SELECT * { GRAPH ?g " PATTERN " }"};
    test_store small = test_store_create(3, "random");
#define TRIPLES ":a :p :b, :c . :b :p :c . :b :q :c, :d . :c :q :a . :a :r 1 . :b :r 2 . :d :r 3 ."
    test_store_load_text(&small, TRIPLES " :g { " TRIPLES " }");
    test_store_configure(&small, "patience", "0");
    test_store_configure(&small, "max-replication", "1000");
    for (size_t i = 0; i < PHD_COUNT_OF(queries); i++) {
        assert_ok(phd_store_evict(small.handle, NULL));
        const size_t rows = analyze(&small, queries[i], NULL);
        assert_null(strstr(plan.data, "in replica"));
        for (int run = 0; run < 5; run++) {
            assert_int_equal(analyze(&small, queries[i], NULL), rows);
            test_store_adapt(&small);
        }
        if (!strstr(plan.data, "in replica")) fail_now("%s\n%s", queries[i], plan.data);
    }
    test_store_destroy(&small);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_needless_rows),     cmocka_unit_test(test_paths_end),
        cmocka_unit_test(test_long_chain_under_mpi), cmocka_unit_test(test_rows_stream),
        cmocka_unit_test(test_operators_spill),      cmocka_unit_test(test_timeout_stops_each_operator),
        cmocka_unit_test(test_each_pattern_adapts)};
    return cmocka_run_group_tests(tests, open_store, close_store);
}
