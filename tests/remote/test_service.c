/* The answers of SERVICE. They must be those of GRAPH, on a store that holds the endpoint's data as a graph.
 */
#include "query/scramble.h"
#include "remote/federation.h"

enum { RANDOM_QUERIES = 150 };

static test_store here, there, both;
static mock_server *endpoint;

static void put_triples(phd_buf *out, uint64_t seed) {
    static const char *const objects[] = {":a", ":b", ":c", ":d", ":e", "1", "01", "'a'@en"};
    for (unsigned i = 0; i < 18; i++) {
        const char *subject = objects[test_below(&seed, 5)], *predicate = test_below(&seed, 2) ? ":p" : ":q";
        phd_buf_printf(out, "%s %s %s .\n", subject, predicate,
                       objects[test_below(&seed, PHD_COUNT_OF(objects))]);
    }
}

#define ODD_TERMS                                                                                            \
    ":t :odd '\"} \\\\u0022 \\\\U0000005C\\\\', '\\n\\r\\t\\u0001 # \\U0001F600', '', 'x'^^:t, 1.0, true, "  \
    "<x:\xc3\xa9> . "                                                                                        \
    ":t :worse <x:a\\u0020b>, :a . "

static int set_up(void **state) {
    test_use_memory_disk();
    here = test_store_create(3, "random");
    there = test_store_create(1, "subject");
    both = test_store_create(1, "subject");
    endpoint = mock_start(mock_answer_query, there.handle);
    phd_buf local = {0}, remote = {0}, all = {0};
    put_triples(&local, 1);
    phd_buf_text(&local,
                 ODD_TERMS "_:n :p :a . :b :q _:n . :a :at <URL/json> . :b :at <URL/xml>, <URL/json> . "
                           ":g1 { :a :p :b } :g2 { :c :p :a } ");
    put_triples(&remote, 2);
    phd_buf_text(&remote, ODD_TERMS ":a :anonymous _:n . :b :anonymous _:n . ");
    assert_true(phd_buf_terminated(&local) && phd_buf_terminated(&remote));
    phd_buf_printf(&all, "%s <URL/json> { %s } <URL/xml> { %s }", local.data,
                   replaced(remote.data, "_:n", "_:j"), replaced(remote.data, "_:n", "_:x"));
    test_store_load_text(&here, replaced(local.data, "URL", mock_url(endpoint)));
    test_store_load_text(&there, remote.data);
    test_store_load_text(&both, replaced(phd_buf_terminated(&all), "URL", mock_url(endpoint)));
    phd_buf_free(&local);
    phd_buf_free(&remote);
    phd_buf_free(&all);
    return 0;
}

static int tear_down(void **state) {
    mock_stop(endpoint);
    test_store_destroy(&here);
    test_store_destroy(&there);
    test_store_destroy(&both);
    return 0;
}

/* The number of rows; or -1 for a use of EXISTS that is refused. */
static long compare(const char *query, uint64_t seed) {
    test_rows want, got;
    assert_ok(ask(&both, endpoint, replaced(replaced(query, "SILENT", ""), "SERVICE", "GRAPH"), &want));
    phd_scramble(seed);
    const phd_status status = ask(&here, endpoint, query, &got);
    phd_scramble(0);
    const bool refused = status == PHD_ERR_UNSUPPORTED && strstr(query, "EXISTS");
    if (!refused && (status != PHD_OK || !test_rows_match(&want, &got))) {
        test_rows_print("wanted", &want);
        test_rows_print("got", &got);
        fail_now("%s\n%s\n%s", query, status == PHD_OK ? "" : phd_error_message(), mock_take_log(endpoint));
    }
    const long count = refused ? -1 : (long)want.count;
    test_rows_free(&want);
    test_rows_free(&got);
    return count;
}

static void test_chosen_queries(void **state) {
    static const char *const queries[] = {
        "SELECT * { SERVICE <URL/json> { ?s ?p ?o } }",
        "SELECT * { SERVICE <URL/xml> { ?s :p|:anonymous ?o } }",
        "ASK { SERVICE <URL/json> {} }",
        "SELECT (COUNT(*) AS ?n) { ?s :p ?o SERVICE <URL/json> { [] :p [] } }",
        "SELECT * { :t :odd ?o SERVICE <URL/json> { ?s :odd ?o } }",
        "SELECT * { :t :worse ?o SERVICE <URL/json> { ?s :worse ?o } }",
        "SELECT * { SERVICE <URL/json> { ?s :odd '\"} \\\\u0022 \\\\U0000005C\\\\', '''\n\\r\t\\u0001 # "
        "\\U0001F600''', 'x'^^:t, 1.0, TRUE } }",
        "BASE <x:/b/> PREFIX : <c/> SELECT * { SERVICE <URL/json> { # }\n VALUES $v { <d> :e\\.f -1 +.5e0 "
        "'a'@EN } BIND(IRI('g') AS ?w) } }",
        "SELECT * { SERVICE <URL/json> { ?s (:p/^:q)*|!a ?o ; :p? _:b FILTER(?s!=?o&&1<2||1<=-1) } }",
        "SELECT * { SERVICE ?e { ?s :p ?o } ?s :at ?e }",
        "SELECT * { ?s :at ?e OPTIONAL { SERVICE ?e { ?s :q ?o } } }",
        "SELECT * { { SERVICE ?e { ?x :p ?y } } UNION { SERVICE ?e { ?x :q ?y } } ?s :at ?e FILTER(?e != :a) "
        "}",
        "SELECT * { ?s :at ?e FILTER EXISTS { SERVICE ?e { ?s ?p ?o } } }",
        "SELECT * { ?s :p ?o FILTER EXISTS { ?s :p ?x SERVICE <URL/json> { ?y :q ?z FILTER(?y = ?s) } "
        "FILTER(!isBlank(?s)) } VALUES ?s { :a :b :c } }",
        "SELECT * { VALUES ?n { 0 1 2 } FILTER NOT EXISTS { SERVICE <URL/json> { ?s ?p ?o FILTER(?o < ?n) } "
        "} }",
        "SELECT * { ?s :p ?o SERVICE <URL/json> { SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s } }",
        "SELECT * { ?s :p ?o SERVICE <URL/json> { SELECT DISTINCT ?s { ?s :p ?o } ORDER BY ?s LIMIT 3 } }",
        "SELECT * { { SELECT ?x { ?x :p ?s SERVICE <URL/json> { ?s ?p ?o } } } ?x :q ?s }",
        "SELECT * { SERVICE <URL/json> { ?s :p ?o } ?s :p+ ?x . ?x ^:q* ?y }",
        "SELECT * { VALUES ?g { :g1 :g2 } GRAPH ?g { ?s :p ?o SERVICE <URL/json> { ?s ?p ?x } } }",
        "SELECT * { SERVICE <URL/json> { ?s :anonymous ?b } SERVICE <URL/xml> { ?s :anonymous ?c } ?n :p :a "
        "FILTER(?b != ?c && ?b != ?n) }",
        "SELECT ?s (SUM(IF(EXISTS { SERVICE <URL/json> { ?o :p ?x } }, 1, 0)) AS ?n) { ?s :p ?o } GROUP BY "
        "?s",
        "CONSTRUCT { ?s :r ?x } { ?s :p ?o SERVICE <URL/json> { ?o :q ?x } }",
        "DESCRIBE :b ?s { SERVICE <URL/json> { ?s :p ?o } }",
    };
    for (size_t i = 0; i < PHD_COUNT_OF(queries); i++)
        for (uint64_t seed = 0; seed < 3; seed++)
            if (compare(queries[i], seed) <= 0) fail_now("%s gave no rows", queries[i]);
}

static void put_group(phd_buf *out, uint64_t *seed, unsigned depth, bool is_remote) {
    static const char *const leads[] = {"", "OPTIONAL ", "MINUS ", "FILTER EXISTS ", "FILTER NOT EXISTS "};
    phd_buf_text(out, "{ ");
    for (unsigned parts = 1 + test_below(seed, 3); parts; parts--) {
        const unsigned a = test_below(seed, 3), b = (a + 1 + test_below(seed, 3)) % 4,
                       kind = test_below(seed, depth ? 10 : 4);
        if (kind < 3) {
            phd_buf_printf(out, "?v%u %s ?v%u . ", a, kind ? ":p" : ":q", b);
        } else if (kind == 3) {
            phd_buf_printf(out,
                           a ? "FILTER(!BOUND(?v%u) || ?v%u != :a) "
                             : "VALUES (?v%u ?v%u) { (:a UNDEF) (UNDEF :b) } ",
                           a, b);
        } else if (kind < 7 && !is_remote) {
            phd_buf_printf(out, "SERVICE %s<URL/%s> ", a ? "" : "SILENT ", b & 1 ? "xml" : "json");
            put_group(out, seed, depth - 1, true);
        } else {
            phd_buf_text(out, kind == 9 ? "" : leads[test_below(seed, PHD_COUNT_OF(leads))]);
            put_group(out, seed, depth - 1, is_remote);
            if (kind == 9) phd_buf_text(out, "UNION ");
            if (kind == 9) put_group(out, seed, depth - 1, is_remote);
        }
    }
    phd_buf_text(out, "} ");
}

static void test_random_queries(void **state) {
    const char *wanted = getenv("PHD_TEST_ROUNDS");
    const unsigned rounds = wanted ? strtoul(wanted, NULL, 10) : RANDOM_QUERIES;
    unsigned answered = 0, sent_values = 0;
    for (uint64_t round = 1, done = 0; done < rounds; round++) {
        uint64_t seed = round;
        phd_buf query = {0};
        phd_buf_text(&query, "SELECT * ");
        put_group(&query, &seed, 2 + round % 2, false);
        if (strstr(phd_buf_terminated(&query), "SERVICE")) {
            answered += compare(query.data, done++ % 3 ? round : 0) > 0;
            sent_values += strstr(mock_take_log(endpoint), "WHERE { VALUES ( ") != NULL;
        }
        phd_buf_free(&query);
    }
    assert_true(answered > rounds / 2 && sent_values > rounds / 8);
}

static void test_what_is_sent(void **state) {
    phd_buf query = {0};
    phd_buf_text(&query, "SELECT ?s { VALUES ?o { 1 ");
    for (unsigned i = 1; i <= 1200; i++) phd_buf_printf(&query, "%u ", i);
    phd_buf_text(&query, "} SERVICE <URL/json> { ?s ?p ?o } }");
    mock_take_log(endpoint);
    assert_true(compare(phd_buf_terminated(&query), 0) > 0);
    phd_buf_free(&query);
    const char *log = mock_take_log(endpoint);
    assert_int_equal(count_occurrences(log, "query=SELECT ?s ?o WHERE { VALUES ( ?o ) {"), 3);
    assert_int_equal(count_occurrences(log, "#integer>)"), 1200);

    compare("SELECT * { ?s :p ?x SERVICE <URL/json> { ?s :q ?o } }", 0);
    log = mock_take_log(endpoint);
    assert_has_text(log, "VALUES");
    assert_null(strstr(log, "_:"));
    assert_int_equal(compare("SELECT * { ?s :p :a FILTER isBlank(?s) SERVICE <URL/json> { ?s :q ?o } }", 0),
                     0);
    assert_string_equal(mock_take_log(endpoint), "");
    compare("SELECT * { ?s :p ?o OPTIONAL { SERVICE <URL/json> { ?s :q ?x FILTER(RAND() < 2) } } }", 1);
    log = mock_take_log(endpoint);
    assert_int_equal(count_occurrences(log, "POST"), 1);
    assert_null(strstr(log, "VALUES"));
}

static void test_blank_nodes_across_batches(void **state) {
    phd_buf query = {0};
    phd_buf_text(&query, "SELECT (COUNT(DISTINCT ?b) AS ?n) { { ?s :at [] } UNION { VALUES ?k { ");
    for (unsigned i = 0; i < 600; i++) phd_buf_printf(&query, "%u ", i);
    phd_buf_text(&query, "} VALUES ?s { :a :b } } OPTIONAL { SERVICE <URL/json> { ?s :anonymous ?b } } }");
    compare(phd_buf_terminated(&query), 0);
    compare(replaced(replaced(query.data, "{ ?s :at [] } UNION", ""), "?s :anonymous ?b",
                     "?s :anonymous ?b VALUES ?k { 0 599 }"),
            0);
    phd_buf_free(&query);
}

static void test_what_cannot_be_asked(void **state) {
    static const struct {
        const char *query;
        phd_status status;
        const char *message;
    } cases[] = {
        {"ASK { SERVICE ?e {} }", PHD_ERR_UNSUPPORTED, "is not bound"},
        {"ASK { VALUES ?e { 'URL' } SERVICE ?e {} }", PHD_ERR_UNSUPPORTED, "needs an IRI"},
        {"ASK { SERVICE <URL> { <relative> ?p ?o } }", PHD_ERR_SYNTAX, "must be absolute"},
        {"SELECT * { ?s :p ?o FILTER EXISTS { SERVICE <URL> { ?a :p ?b { FILTER(?s = ?a) } } } }",
         PHD_ERR_UNSUPPORTED, "cannot use ?s"},
        {"SELECT * { ?s :p :a FILTER EXISTS { SERVICE SILENT <URL> { ?a :p ?b FILTER(?s != ?a) } } }",
         PHD_ERR_UNSUPPORTED, "cannot be sent"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        assert_int_equal(ask(&here, endpoint, cases[i].query, NULL), cases[i].status);
        assert_has_text(phd_error_message(), cases[i].message);
    }
}

static void test_updates(void **state) {
    test_store store = test_store_create(2, "subject");
    const char *copy = "INSERT { ?s ?p ?o } WHERE { SERVICE <URL/json> { ?s ?p ?o } }";
    const size_t all = count_rows(&there, endpoint, "SELECT * { ?s ?p ?o }");
    assert_ok(ask(&store, endpoint, copy, NULL));
    assert_int_equal(count_rows(&store, endpoint, "SELECT * { ?s ?p ?o }"), all);
    assert_ok(ask(&store, endpoint, copy, NULL));
    assert_ok(ask(&store, endpoint, "DELETE { ?s ?p ?o } WHERE { ?s ?p ?o SERVICE <URL/json> { ?s ?p ?o } }",
                  NULL));
    assert_int_equal(count_rows(&store, endpoint, "SELECT * { ?s ?p ?o }"), 4);
    assert_int_equal(count_rows(&store, endpoint, "SELECT DISTINCT ?o { ?s :anonymous ?o }"), 2);
    test_store_destroy(&store);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_chosen_queries),
                                       cmocka_unit_test(test_random_queries),
                                       cmocka_unit_test(test_what_is_sent),
                                       cmocka_unit_test(test_what_cannot_be_asked),
                                       cmocka_unit_test(test_blank_nodes_across_batches),
                                       cmocka_unit_test(test_updates)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
