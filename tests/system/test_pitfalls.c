/* Mistakes that engines are known to make, terms that must come back as written, and the limits. */
#include <jansson.h>

#include "query/scramble.h"
#include "support/stores.h"
#include "support/testing.h"

#define TYPED(text, type) "\"" text "\"^^<" PHD_XSD type ">"

static const char data[] =
    ":s1 :p 1 ; :q 2 . :s2 :p 5 ; :q 3 . :s3 :p 7 . :padded :n \"01\"^^xsd:integer . :plain :n 1 .\n"
    ":text :t \"\\U0001F600\\t\\u0000.\" . :answer :is 42 .";

static test_store store;
static phd_buf text;

static int open_store(void **state) {
    store = test_store_create(3, *state);
    test_store_load_text(&store, data);
    return 0;
}

static int close_store(void **state) {
    (void)state;
    test_store_destroy(&store);
    phd_buf_free(&text);
    return 0;
}

static const char *prefixed(const char *query) {
    phd_buf_clear(&text);
    phd_buf_printf(&text, TEST_PREFIXES "%s", query);
    return phd_buf_terminated(&text);
}

/* `cells` holds the terms of all rows, each before a space; "-" is unbound. */
static void assert_rows(const char *query, const char *cells) {
    test_rows got, want = {0};
    assert_ok(test_store_select(&store, query, NULL, &got, NULL));
    for (size_t i = 0; i < got.width; i++) test_rows_add_column(&want, got.names[i]);
    for (size_t column = 0; *cells && want.width; column = (column + 1) % want.width) {
        const size_t size = strcspn(cells, " ");
        const char *cell = memcpy(test_alloc(&want.arena, size + 1, 1), cells, size);
        if (column == 0) test_rows_add(&want, NULL);
        if (strcmp(cell, "-") != 0)
            test_rows_at(&want, want.count - 1)[column] = test_term(&want.arena, cell);
        cells += size + (cells[size] == ' ');
    }
    if (!got.width || !test_rows_match(&want, &got)) {
        test_rows_print("wanted", &want);
        test_rows_print("got", &got);
        fail_now("%.300s", query);
    }
    test_rows_free(&want);
    test_rows_free(&got);
}

static void test_answers(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"SELECT ?s ?b { ?s :p ?a OPTIONAL { ?s :q ?b FILTER(?b > ?a) } }", ":s1 2 :s2 - :s3 -"},
        {"SELECT ?s ?b { ?s :p ?a OPTIONAL { { ?s :q ?b FILTER(?b > ?a) } } }", ":s1 - :s2 - :s3 -"},
        {"SELECT (COUNT(*) AS ?n) { ?s :absent ?o }", "0"},
        {"SELECT (COUNT(*) AS ?n) { ?s :p ?o . ?o :q ?x }", "0"},
        {"SELECT (COUNT(*) AS ?n) (SUM(?o) AS ?t) (MAX(?o) AS ?m) { ?s :p ?o FILTER(false) }", "0 0 -"},
        {"SELECT (COUNT(*) AS ?n) { ?s :absent ?o } GROUP BY ?s", ""},
        {"SELECT (COUNT(*) AS ?n) { ?s :p ?o . ?o :q ?x } GROUP BY ?s", ""},
        {"SELECT ?s ?p { ?s ?p ?o FILTER(?p = :q) }", ":s1 :q :s2 :q"},
        {"SELECT ?s ?p { VALUES ?p { UNDEF } ?s ?p ?o FILTER(?p = :q) }", ":s1 :q :s2 :q"},
        {"SELECT ?s ?p { ?s ?p ?o FILTER(?p = :q) VALUES ?p { UNDEF } }", ":s1 :q :s2 :q"},
        {"SELECT ?s ?p { ?s ?p ?o FILTER(?p = :q) } VALUES ?p { UNDEF }", ":s1 :q :s2 :q"},
        {"CONSTRUCT { ?o :r ?s . ?s ?o ?s . ?s :r ?unbound . ?s :r ?o } { ?s :is ?o }", ":answer :r 42"},
        {"SELECT ?s { ?s :n ?o FILTER(?o = 1) }", ":padded :plain"},
        {"SELECT ?s { ?s :n ?o FILTER(?o IN (1)) }", ":padded :plain"},
        {"SELECT ?s { ?s :n ?o . :plain :n ?one FILTER(?o = ?one) }", ":padded :plain"},
        {"SELECT ?s { ?s :n ?o FILTER(sameTerm(?o, 1)) }", ":plain"},
        {"SELECT ?s { ?s :n 1 }", ":plain"},
        {"SELECT ?s { ?s :n '01'^^xsd:integer }", ":padded"},
        {"SELECT ?o { :absent :p* ?o }", ":absent"},
        /* In EXISTS, an outer variable is a constant only for the rows that bind it. */
        {"SELECT ?s { ?s :p ?a OPTIONAL { ?s :q ?b } FILTER EXISTS { ?x :q ?b MINUS { ?y :q ?b } } }",
         ":s1 :s2"},
        {"SELECT ?x { VALUES ?x { :absent UNDEF } FILTER EXISTS { ?x :p* ?y } }", ":absent -"},
        {"SELECT ?s { ?s :p ?a OPTIONAL { ?s :q ?b } FILTER EXISTS { ?x :q ?b OPTIONAL { { ?x :p ?c "
         "FILTER(BOUND(?b)) } } FILTER(!BOUND(?c)) } }",
         ":s3"},
        {"SELECT ?s { ?s :is ?a FILTER EXISTS { :s3 :p ?c OPTIONAL { :s3 :q ?b } MINUS { ?x :q ?b FILTER(?b "
         "< ?a) } } }",
         ":answer"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) assert_rows(prefixed(cases[i][0]), cases[i][1]);
}

/* Each has one answer only if its inner part runs once, not for each batch or on each worker. */
static void test_arbitrary_parts_run_once(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"SELECT (COUNT(?b) AS ?n) { ?s :many ?a OPTIONAL { SELECT * { ?s :many ?b } LIMIT 2 } }", "2"},
        {"SELECT (COUNT(*) AS ?n) { ?s :many ?a MINUS { SELECT ?s { ?s :many ?b } LIMIT 2 } }", "10"},
        {"SELECT (COUNT(*) AS ?n) { ?s :many ?a { SELECT ?s { ?s :many ?b } LIMIT 2 } UNION { ?s :p ?b } }",
         "2"},
        {"SELECT (COUNT(DISTINCT ?u) AS ?n) { ?s :many ?a OPTIONAL { BIND(UUID() AS ?u) } }", "1"},
        {"SELECT (COUNT(DISTINCT ?u) AS ?n) { ?s :many ?a { BIND(BNODE() AS ?u) } UNION { ?s :p ?b } }", "1"},
        {"SELECT (COUNT(DISTINCT ?x) AS ?n) { ?s :many ?a OPTIONAL { SELECT (SAMPLE(?b) AS ?x) { ?t :many ?b "
         "} } }",
         "1"},
    };
    test_store_load_text(&store,
                         ":a :many 1 . :b :many 2 . :c :many 3 . :d :many 4 . :e :many 5 . :f :many 6 . "
                         ":g :many 7 . :h :many 8 . :i :many 9 . :j :many 10 . :k :many 11 . :l :many 12 .");
    for (uint64_t seed = 0; seed < 10; seed++) {
        phd_scramble(seed);
        for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) assert_rows(prefixed(cases[i][0]), cases[i][1]);
    }
    phd_scramble(0);
}

/* A value with 500 rows fails all its draws once in 10^11 runs. With one draw it would mostly fail. */
static void test_each_repeat_has_its_own_chance(void **state) {
    (void)state;
    static const char *const patterns[] = {
        "GRAPH :lots { ?s ?v ?o FILTER(RAND() < 0.05) }",
        "GRAPH :lots { ?s :lot0 ?v FILTER(RAND() < 0.05) }",
        "GRAPH :lots { ?s :lot0 ?v . ?s :lot1 ?o FILTER(RAND() < 0.05) }",
        "GRAPH :lots { ?s :lot0 ?v OPTIONAL { :t0 :lot0 ?o FILTER(RAND() < 0.05) } FILTER(BOUND(?o)) }",
    };
    phd_buf lots = {0};
    phd_buf_text(&lots, ":lots {");
    for (unsigned i = 0; i < 3000; i++)
        phd_buf_printf(&lots, " :t%u :lot0 %u ; :lot%u 0 .", i, i % 3, 1 + i % 2);
    phd_buf_text(&lots, " }");
    test_store_load_text(&store, phd_buf_terminated(&lots));
    for (size_t i = 0; i < 2 * PHD_COUNT_OF(patterns); i++) {
        phd_buf_clear(&lots);
        phd_buf_printf(&lots,
                       i % 2 ? "SELECT (COUNT(DISTINCT ?v) AS ?n) { %s }"
                             : "SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?v { %s } }",
                       patterns[i / 2]);
        assert_rows(prefixed(phd_buf_terminated(&lots)), "3");
    }
    phd_buf_free(&lots);
}

static void test_sum_of_doubles_has_no_order(void **state) {
    (void)state;
    test_store_load_text(
        &store,
        ":a :real 1e100 . :b :real 1e0 . :c :real -1e100 . :d :real 1e50, 2 . :e :real -1e50, 3e0, 1e0 .");
    assert_rows(prefixed("SELECT (SUM(?o) AS ?t) (AVG(?o) AS ?m) { ?s :real ?o }"), "7.0E0 8.75E-1");
}

/* A join on `=` goes by a class of each value, and the doubled negation keeps the planner from seeing one. */
static void test_join_on_equal_values(void **state) {
    (void)state;
    test_store_load_text(&store,
                         ":a :value 0, -0e0, 0.0, 1, 01, 1e0, 0.1, 0.1e0, '0.1'^^xsd:float, 16777216, "
                         "16777217, '16777216'^^xsd:float, "
                         "1152921573326323713, '1152921573326323713'^^xsd:float, 1152921573326323713e0, "
                         "'NaN'^^xsd:double, true, '1'^^xsd:boolean, 'a', 'a'@en, 'a'^^:type, :a, "
                         "'2001-01-01T01:00:00+01:00'^^xsd:dateTime, '2001-01-01T00:00:00Z'^^xsd:dateTime, "
                         "'2001-01-01T00:00:00.5Z'^^xsd:dateTime, '2001-01-01Z'^^xsd:date .");
    test_rows plain, hashed;
    phd_buf plan = {0};
    assert_ok(test_store_select(&store,
                                prefixed("SELECT * { ?s :value ?x . ?t :value ?y FILTER(!(?x != ?y)) }"),
                                NULL, &plain, NULL));
    assert_ok(test_store_analyze(&store, prefixed("SELECT * { ?s :value ?x . ?t :value ?y FILTER(?x = ?y) }"),
                                 NULL, &hashed, NULL, &plan));
    assert_non_null(strstr(plan.data, "class of"));
    assert_true(plain.count > 40 && test_rows_match(&plain, &hashed));
    test_rows_free(&plain);
    test_rows_free(&hashed);
    phd_buf_free(&plan);
}

static void keep_notice(void *context, const char *message) {
    phd_buf_text(context, message);
}

static void test_invalid_regex_is_named(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"REGEX(?o, '\\\\bword')",
         "\"\\\\bword\" of REGEX is not valid, so each row gives an error: XPath has no \\b"},
        {"REGEX(?o, '(?i)a')", "inline flags"},
        {"REGEX(?o, 'a', 'g')", "the only flags"},
        {"REGEX(?o, 'a'@en)", "no language tag"},
        {"REGEX(?o, 'a)')", "closes no group"},
        {"NOT EXISTS { BIND(REPLACE(?o, '[a', '') AS ?x) }", "of REPLACE is not valid"},
        {"REGEX(?o, '(?i)a', 'q')", ""},
        {"REGEX(?o, '^(?:a|b)+$', 'i')", ""}};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_buf heard = {0};
        phd_options *options;
        phd_result *result;
        assert_ok(phd_options_new(&options));
        phd_options_on_notice(options, keep_notice, &heard);
        prefixed("ASK { :text :t ?o ");
        phd_buf_printf(&text, "FILTER(%s) }", cases[i][0]);
        assert_ok(phd_store_query(store.handle, text.data, text.size, options, &result));
        if (*cases[i][1] ? !strstr(phd_buf_terminated(&heard), cases[i][1]) : heard.size)
            fail_now("%s: %s", cases[i][0], phd_buf_terminated(&heard));
        phd_result_close(result);
        phd_options_free(options);
        phd_buf_free(&heard);
    }
}

static void test_describe(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"DESCRIBE :s1", ":s1 :p 1 :s1 :q 2"},
        {"DESCRIBE :s3 ?s { ?s :p ?o FILTER(?o > 1) }", ":s2 :p 5 :s2 :q 3 :s3 :p 7"},
        {"DESCRIBE ?o ?unbound :absent { ?s :p ?o }", ""},
        {"DESCRIBE :ring", ":ring :to _:a _:a :to _:b _:b :to _:a _:b :to :s1"},
        {"DESCRIBE :s1 FROM :g", ":s1 :in :g"},
    };
    test_store_load_text(&store, ":ring :to _:a . _:a :to _:b . _:b :to _:a, :s1 . :g { :s1 :in :g }");
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) assert_rows(prefixed(cases[i][0]), cases[i][1]);
}

static void test_ntriples_has_no_bare_numbers(void **state) {
    (void)state;
    phd_buf out = {0};
    assert_ok(test_store_write(&store, prefixed("CONSTRUCT WHERE { ?s :is ?o }"), TEST_FLAGS("format", "nt"),
                               &out));
    assert_string_equal(out.data, "<x:answer> <x:is> " TYPED("42", "integer") " .\n");
    phd_buf_free(&out);
}

static void test_json_keeps_every_character(void **state) {
    (void)state;
    static const char want[] = "\xf0\x9f\x98\x80\t\0.";
    phd_buf out = {0};
    assert_ok(
        test_store_write(&store, prefixed("SELECT ?o { :text :t ?o }"), TEST_FLAGS("format", "json"), &out));
    json_t *document = json_loadb(out.data, out.size, JSON_ALLOW_NUL, NULL);
    const char *got;
    size_t size;
    if (json_unpack(document, "{s:{s:[{s:{s:s%}}!]}}", "results", "bindings", "o", "value", &got, &size) != 0)
        fail_now("%s", out.data);
    assert_int_equal(size, sizeof want - 1);
    assert_memory_equal(got, want, size);
    json_decref(document);
    phd_buf_free(&out);
}

static void test_terms_come_back_as_written(void **state) {
    (void)state;
    static const char *const terms[] = {TYPED("007", "integer"),
                                        TYPED("7", "integer"),
                                        TYPED("+7", "integer"),
                                        TYPED("-0", "integer"),
                                        TYPED("7", "int"),
                                        TYPED("9223372036854775808", "integer"),
                                        TYPED("seven", "integer"),
                                        TYPED("", "integer"),
                                        TYPED("1.10", "decimal"),
                                        TYPED("1.1", "decimal"),
                                        TYPED(".1", "decimal"),
                                        TYPED("-0.0", "decimal"),
                                        TYPED("1", "decimal"),
                                        TYPED("1.0E2", "double"),
                                        TYPED("100", "double"),
                                        TYPED("1e2", "double"),
                                        TYPED("NaN", "double"),
                                        TYPED("0.1", "float"),
                                        TYPED("1", "boolean"),
                                        TYPED("true", "boolean"),
                                        TYPED("2001-02-03T04:05:06Z", "dateTime"),
                                        TYPED("2001-02-03T04:05:06+00:00", "dateTime"),
                                        TYPED("2001-02-03T24:00:00.500", "dateTime"),
                                        TYPED("2001-02-30", "date"),
                                        "\"\"",
                                        "\"7\"",
                                        "\"7\"@en-gb",
                                        "\"e\\u0301\\u0000\"",
                                        "<x:a/../%7e>"};
    phd_buf triples = {0}, query = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(terms); i++)
        phd_buf_printf(&triples, "<x:w%zu> <x:written> %s .\n", i, terms[i]);
    const char *path = test_file("terms.nt", triples.data, triples.size);
    assert_ok(test_store_load(&store, &path, 1, NULL));
    test_store_reopen(&store);
    for (size_t i = 0; i < PHD_COUNT_OF(terms); i++) {
        phd_buf_clear(&query);
        phd_buf_printf(&query, "SELECT ?o { <x:w%zu> <x:written> ?o . ?only <x:written> %s }", i, terms[i]);
        assert_rows(phd_buf_terminated(&query), terms[i]);
    }
    phd_buf_free(&triples);
    phd_buf_free(&query);
}

/* `count` times `open`, in which "%" is the count so far; `middle`; and as many times `close`. */
static const char *generated(const char *open, const char *middle, const char *close, const char *end,
                             int count) {
    for (int n = 0; n < count; n++) {
        const size_t before = strcspn(open, "%");
        phd_buf_put(&text, open, before);
        if (open[before]) phd_buf_printf(&text, "%d%s", n, open + before + 1);
    }
    phd_buf_text(&text, middle);
    for (int n = 0; n < count; n++) phd_buf_text(&text, close);
    phd_buf_text(&text, end);
    return phd_buf_terminated(&text);
}

static void test_large_queries_run(void **state) {
    (void)state;
    static const struct {
        const char *open, *middle, *close;
        int count;
        const char *rows;
    } cases[] = {
        {"{ ?s :p % } UNION ", "{}", "", 500, "4"},
        {"{ ?s :p ?a . ?s :q ?b% } UNION ", "{}", "", 500, "1001"},
        {"", "?s :p ?o VALUES ?o { ", "7 ", 100000, "100000"},
        {"?s :p ?o% . ", "", "", 300, "3"},
        {"?s :p ?o OPTIONAL { ?s :q ?b% } ", "", "", 200, "3"},
        {"?s :p ?o OPTIONAL { ", "", "} ", 300, "3"},
        {"?s :p ?o FILTER EXISTS { ", "", "} ", 200, "3"},
        {"SELECT ?s { ", "?s :p ?o", "} ", 900, "3"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        prefixed("SELECT (COUNT(*) AS ?n) { ");
        const char *end = *cases[i].open ? "}" : "}}";
        assert_rows(generated(cases[i].open, cases[i].middle, cases[i].close, end, cases[i].count),
                    cases[i].rows);
    }
    prefixed("SELECT ?s { ?s :p ?o VALUES (?o ?absent) { ");
    assert_rows(generated("(% :x) ", "", "", "}}", 100000), ":s1 :s2 :s3");
    prefixed("SELECT ?s { ?s :p ?o FILTER(");
    assert_rows(generated("?o = 7% || ", "?o = 5", "", ")}", 5000), ":s2");
    prefixed("SELECT ?s { ?s :p ?o FILTER(");
    assert_rows(generated("1 + ", "?o = 905", "", ")}", 900), ":s2");
}

static void test_limits_are_named(void **state) {
    (void)state;
    static const char *const cases[][4] = {{"{", "", "}", "limit of 1000 levels"},
                                           {"?s ?p ?o% . ", "", "", "limit of 16384 variables"},
                                           {"?s ?p % . ", "", "", "limit of 16384 triple patterns"}};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        test_rows rows;
        prefixed("ASK { ");
        const char *query = generated(cases[i][0], cases[i][1], cases[i][2], "}", 100000);
        assert_int_equal(test_store_select(&store, query, NULL, &rows, NULL), PHD_ERR_LIMIT);
        if (!strstr(phd_error_message(), cases[i][3])) fail_now("%s", phd_error_message());
        test_rows_free(&rows);
    }
}

/* The last branch matches, but only once the first has been tried in 2^60 ways. */
static void test_catastrophic_regex_is_never_no_match(void **state) {
    (void)state;
    test_rows rows;
    prefixed("SELECT ?s { ?s :is ?o FILTER REGEX(CONCAT('");
    const char *query = generated("a", "', STR(?o)), '^((a|a)+[0-3]|a+42)$')", "", "}", 60);
    const phd_status status = test_store_select(&store, query, TEST_FLAGS("timeout", "0.5"), &rows, NULL);
    if (status == PHD_OK)
        assert_int_equal(rows.count, 1);
    else
        assert_true(status == PHD_ERR_TIMEOUT || status == PHD_ERR_LIMIT);
    test_rows_free(&rows);
    assert_rows(prefixed("SELECT ?o { ?s :is ?o }"), "42");
}

#define ON(placement, test)                                                                                  \
    { #test " (" placement ")", test, open_store, close_store, placement }
#define ON_BOTH(test) ON("subject", test), ON("random", test)

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        ON_BOTH(test_answers),
        ON_BOTH(test_describe),
        ON("random", test_join_on_equal_values),
        ON_BOTH(test_arbitrary_parts_run_once),
        ON_BOTH(test_each_repeat_has_its_own_chance),
        ON_BOTH(test_sum_of_doubles_has_no_order),
        ON("subject", test_invalid_regex_is_named),
        ON_BOTH(test_terms_come_back_as_written),
        ON_BOTH(test_large_queries_run),
        ON("subject", test_ntriples_has_no_bare_numbers),
        ON("subject", test_json_keeps_every_character),
        ON("subject", test_limits_are_named),
        ON("subject", test_catastrophic_regex_is_never_no_match),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
