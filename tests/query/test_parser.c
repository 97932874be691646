/* What queries translate to. Variables with no name print as ?0, ?1 and so on. */
#include "base/memory.h"
#include "query/syntax/parser.h"
#include "support/algebra_text.h"
#include "support/testing.h"

#define INTEGER(text) "\"" text "\"^^<" PHD_XSD "integer>"

typedef struct {
    const char *text;
    const char *want;
} row;

static const row terms[] = {
    {"\"a\"", "\"a\""},
    {"'a\"b'", "\"a\\\"b\""},
    {"'''a''b\r\n'''", "\"a''b\\r\\n\""},
    {"\"\"\"\"a\"\"\"", "\"\\\"a\""},
    {"''", "\"\""},
    {"'\\n\\\\\\'#'", "\"\\n\\\\'#\""},
    {"'\\u00e9\\U0001F600'", "\"\xc3\xa9\xf0\x9f\x98\x80\""},
    {"'\\u0027\\u005Cn'", "\"'\\\\n\""},
    {"'\\\\u0041'", "\"\\\\u0041\""},
    {"'a\\u0000b'", "\"a\\u0000b\""},
    {"'a'@EN-gb-1996", "\"a\"@en-gb-1996"},
    {"'a'^^<" PHD_XSD "string>", "\"a\""},
    {"'a' ^^ <x:t>", "\"a\"^^<x:t>"},
    {"007", INTEGER("007")},
    {"+1.", INTEGER("+1")},
    {"-.50", "\"-.50\"^^<" PHD_XSD "decimal>"},
    {"1.E+2", "\"1.E+2\"^^<" PHD_XSD "double>"},
    {"1e0", "\"1e0\"^^<" PHD_XSD "double>"},
    {"TRUE.", "\"true\"^^<" PHD_XSD "boolean>"},
    {"( # comment\n)", "<" PHD_RDF "nil>"},
    {":", "<x:>"},
    {":a.b.", "<x:a.b>"},
    {":1:a\\.", "<x:1:a.>"},
    {":%41\\~-", "<x:%41~->"},
    {":\\u0061\xc3\xa9", "<x:a\xc3\xa9>"},
    {"<x:\\u0061>", "<x:a>"},
    {"$v\\u0061", "?va"},
};

static const row expressions[] = {
    {"?a || ?b && ?c || ?d", "?a || (?b && ?c) || ?d"},
    {"?a - ?b - ?c * 2 / 3", "(?a - ?b) - ((?c * 2) / 3)"},
    {"?a -1 * 2", "?a + (" INTEGER("-1") " * 2)"},
    {"!?a = -?b", "!?a = -?b"},
    {"?a<=1&&?b!=2&&(?c >= 3)", "(?a <= 1) && (?b != 2) && (?c >= 3)"},
    {"?a NOT IN (1, ?b + 1)", "!(?a IN (1, ?b + 1))"},
    {"?a in ()", "?a IN ()"},
    {"isuri(uri(?a))", "isIRI(IRI(?a))"},
    {"Bound(?a) && :f() && :g(1, :h)", "BOUND(?a) && <x:f>() && <x:g>(1, <x:h>)"},
    {"encode_for_uri(SHA256(CONCAT()))", "ENCODE_FOR_URI(SHA256(CONCAT()))"},
    {"NOT EXISTS { ?a :p ?b }", "!EXISTS {...} (bgp ?a <x:p> ?b)"},
};

static const row patterns[] = {
    {"", "(bgp)"},
    {"{} {{}} ?s a ?o {}", "(bgp ?s <" PHD_RDF "type> ?o)"},
    {"?s :p ?a, ?b ;; ?q ?c ; .", "(bgp ?s <x:p> ?a . ?s <x:p> ?b . ?s ?q ?c)"},
    {"[ :p [] ] . _:a :p _:a", "(bgp ?0 <x:p> ?1 . ?2 <x:p> ?2)"},
    {"(?a ?b)", "(bgp ?0 <" PHD_RDF "first> ?a . ?0 <" PHD_RDF "rest> ?1 . ?1 <" PHD_RDF
                "first> ?b . ?1 <" PHD_RDF "rest> <" PHD_RDF "nil>)"},
    {"_:a :p ?a FILTER(?a && ?b) . _:a :q ?b FILTER(?c)",
     "(filter [?a && ?b && ?c] (bgp ?0 <x:p> ?a . ?0 <x:q> ?b))"},
    {"?s :p ?a OPTIONAL { ?s :q ?b FILTER(?a) }", "(leftjoin [?a] (bgp ?s <x:p> ?a) (bgp ?s <x:q> ?b))"},
    {"OPTIONAL { { ?s :q ?b FILTER(?a) } }", "(leftjoin (bgp) (filter [?a] (bgp ?s <x:q> ?b)))"},
    {"?a :p ?b MINUS { ?a :q ?c } ?a :r ?d",
     "(join (minus (bgp ?a <x:p> ?b) (bgp ?a <x:q> ?c)) (bgp ?a <x:r> ?d))"},
    {"{} UNION { ?a :p ?b } UNION {}", "(union (bgp) (bgp ?a <x:p> ?b) (bgp))"},
    {"FILTER(?x) BIND(1 AS ?x) ?x :p ?y", "(filter [?x] (join (extend ?x [1] (bgp)) (bgp ?x <x:p> ?y)))"},
    {"?x :p ?y { BIND(1 AS ?x) }", "(join (bgp ?x <x:p> ?y) (extend ?x [1] (bgp)))"},
    {"MINUS { ?x :p ?y } BIND(1 AS ?x)", "(extend ?x [1] (minus (bgp) (bgp ?x <x:p> ?y)))"},
    {"GRAPH ?g {} SERVICE SILENT :s {}", "(join (graph ?g (bgp)) (service silent <x:s> (bgp)))"},
    {"VALUES (?a ?b) { (:x UNDEF) ('a' :y) }", "(values ?a ?b ; <x:x> UNDEF ; \"a\" <x:y>)"},
    {"VALUES ?a {} VALUES () { () () }", "(join (values ?a) (values ; ;))"},
    {"?a ^(:p/^:q/:r*) ?b", "(bgp ?b <x:p> ?0 . ?1 <x:q> ?0 . ?1 (* <x:r>) ?a)"},
    {"?a :p|^:q+/:r? ?b", "(bgp ?a (| <x:p> (/ (^ (+ <x:q>)) (? <x:r>))) ?b)"},
    {"?a !(:p|^:q|:r) ?b ; !^:p ?c ; !() ?d",
     "(bgp ?a (| (! <x:p> <x:r>) (^ (! <x:q>))) ?b . ?c (! <x:p>) ?a . ?a (!) ?d)"},
    {"?a :p?b", "(bgp ?a <x:p> ?b)"},
    {"?a :p ?b { SELECT ?a { ?a :q ?b } }", "(join (bgp ?a <x:p> ?b) (project ?a (bgp ?a <x:q> ?b')))"},
    {"?a :p ?b { SELECT * { ?a :q ?c FILTER(?b) } }",
     "(join (bgp ?a <x:p> ?b) (project ?a ?c (filter [?b'] (bgp ?a <x:q> ?c))))"},
    {"?a :p ?b { SELECT ?a { SELECT ?a ?b { ?a :q ?b } } }",
     "(join (bgp ?a <x:p> ?b) (project ?a (project ?a ?b' (bgp ?a <x:q> ?b'))))"},
    {"?a :p ?b FILTER EXISTS { SELECT ?a { ?a :q ?b } }",
     "(filter [EXISTS {...} (project ?a (bgp ?a <x:q> ?b'))] (bgp ?a <x:p> ?b))"},
};

static const row queries[] = {
    {"SELECT * { FILTER(?f) ?z :p [ ?y ?x ] MINUS { ?m :p ?z } FILTER EXISTS { ?e :p ?z } GRAPH ?g {} } "
     "VALUES ?v {}",
     "select (project ?z ?y ?x ?g ?v (join (filter [?f && EXISTS {...} (bgp ?e <x:p> ?z)] (join (minus (bgp "
     "?0 ?y ?x "
     ". ?z <x:p> ?0) (bgp ?m <x:p> ?z)) (graph ?g (bgp)))) (values ?v)))"},
    {"select distinct ?a ?a (?a AS ?b) from :g from named :h {} order by desc(?b) str(?a) offset 2 limit 0",
     "select from <x:g> named <x:h> (slice 2 0 (distinct (project ?a ?b (order ?b desc ?0 (extend ?0 "
     "[STR(?a)] "
     "(extend ?b [?a] (bgp)))))))"},
    {"SELECT REDUCED ?a {} LIMIT 99999999999999999999999",
     "select (slice 0 9223372036854775807 (reduced (project ?a (bgp))))"},
    {"SELECT (COUNT(*) AS ?n) (?n + 1 AS ?m) {} HAVING (COUNT(*) > 1)",
     "select (project ?n ?m (extend ?m [?n + 1] (extend ?n [?0] (filter [?0 > 1] (group ?0=count (bgp))))))"},
    {"SELECT ?k (GROUP_CONCAT(DISTINCT ?b; SEPARATOR='') AS ?t) { ?a :p ?b } GROUP BY (STR(?a) AS ?k) (?b) "
     "?b ABS(?b)",
     "select (project ?k ?t (extend ?t [?0] (group ?k ?b ?1 ?0=concat-distinct [?b] \"\" (extend ?1 "
     "[ABS(?b)] "
     "(extend ?k [STR(?a)] (bgp ?a <x:p> ?b))))))"},
    {"SELECT ?a { ?a :p ?b } GROUP BY ?a HAVING (?b) ORDER BY ?b ?a",
     "select (project ?a (order ?0 ?a (filter [?0] (group ?a ?0=sample [?b] (bgp ?a <x:p> ?b)))))"},
    {"SELECT (SUM(?b) AS ?b) { ?a :p ?b } ORDER BY ?b MAX(?b)",
     "select (project ?b' (order ?b' ?1 (extend ?b' [?0] (group ?0=sum [?b] ?1=max [?b] (bgp ?a <x:p> "
     "?b)))))"},
    {"ASK { ?a :p ?b } OFFSET 1", "ask (slice 1 -1 (project (bgp ?a <x:p> ?b)))"},
    {"CONSTRUCT { _:x :p ?b, [] . _:x :q ?c } { _:x :p ?b }",
     "construct _:b0 <x:p> ?b . _:b0 <x:p> _:b1 . _:b0 <x:q> ?c (project ?b ?c (bgp ?0 <x:p> ?b))"},
    {"CONSTRUCT { ?a :p ?b } { SELECT ?b { ?a :p ?b } }",
     "construct ?a <x:p> ?b (project ?a ?b (project ?b (bgp ?a' <x:p> ?b)))"},
    {"CONSTRUCT FROM :g WHERE { ?a :p [] }",
     "construct ?a <x:p> _:b1 from <x:g> (project ?a (bgp ?a <x:p> ?0))"},
    {"DESCRIBE :a ?b", "describe <x:a> (project ?b (bgp))"},
    {"DESCRIBE * { ?a :p ?b }", "describe (project ?a ?b (bgp ?a <x:p> ?b))"},
    {"BASE <http://h/a/b> PREFIX : <c/> BASE <../d> DESCRIBE :e <#f>",
     "describe <http://h/a/c/e> <http://h/d#f> (project (bgp))"},
    {"# comment\r\n\\u0041SK\r\n{}", "ask (project (bgp))"},
};

static void check_rows(const row *rows, size_t count, const char *const text[2], const char *const want[2]) {
    for (size_t i = 0; i < count; i++) {
        phd_buf source = {0}, expected = {0}, got = {0};
        phd_buf_printf(&source, "\xef\xbb\xbfPREFIX : <x:> %s%s%s", text[0], rows[i].text, text[1]);
        phd_buf_printf(&expected, "%s%s%s", want[0], rows[i].want, want[1]);
        phd_parsed_query *query;
        if (phd_parse_query(source.data, source.size, "q", 1, NULL, &query) != PHD_OK)
            fail_now("%s: %s", rows[i].text, phd_error_message());
        test_print_algebra(&got, query);
        assert_string_equal(phd_buf_terminated(&got), phd_buf_terminated(&expected));
        phd_parsed_query_free(query);
        phd_buf_free(&source);
        phd_buf_free(&expected);
        phd_buf_free(&got);
    }
}

#define CHECK_ROWS(rows, before, after, want_before, want_after)                                             \
    check_rows(rows, PHD_COUNT_OF(rows), (const char *[]){before, after},                                    \
               (const char *[]){want_before, want_after})

static void test_terms(void **state) {
    (void)state;
    CHECK_ROWS(terms, "ASK { ?s ?p ", "}", "ask (project (bgp ?s ?p ", "))");
}

static void test_expressions(void **state) {
    (void)state;
    CHECK_ROWS(expressions, "ASK { FILTER(", ")}", "ask (project (filter [", "] (bgp)))");
}

static void test_patterns(void **state) {
    (void)state;
    CHECK_ROWS(patterns, "ASK {", "}", "ask (project ", ")");
}

static void test_queries(void **state) {
    (void)state;
    CHECK_ROWS(queries, "", "", "", "");
}

static void test_columns_follow_renumbering(void **state) {
    (void)state;
    static const char text[] = "PREFIX a: <x:> SELECT * { { SELECT ?b { ?a a:p ?b } } ?c a:p ?b }";
    phd_parsed_query *query;
    assert_ok(phd_parse_query(text, strlen(text), "q", 1, "http://h/", &query));
    assert_int_equal(query->var_count, 3);
    assert_int_equal(query->column_count, 2);
    assert_string_equal(query->var_names[query->columns[0]], "b");
    assert_string_equal(query->var_names[query->columns[1]], "c");
    assert_string_equal(query->base, "http://h/");
    assert_int_equal(query->prefix_count, 1);
    assert_string_equal(query->prefixes[0].name, "a");
    assert_string_equal(query->prefixes[0].iri, "x:");
    phd_parsed_query_free(query);
}

/* Exactly sized, so that a sanitizer sees any read past the end. */
static phd_status parse_copy(const char *text, size_t size) {
    char *copy = malloc(size + !size);
    if (!copy) fail_now("out of memory");
    memcpy(copy, text, size);
    phd_parsed_query *query;
    const phd_status status = phd_parse_query(copy, size, "q", 1, "http://h/", &query);
    assert_int_equal(query != NULL, status == PHD_OK);
    phd_parsed_query_free(query);
    free(copy);
    return status;
}

static void for_each_query(void (*visit)(phd_buf *text)) {
    const size_t used = phd_memory_used();
    phd_buf text = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(queries) + PHD_COUNT_OF(terms); i++) {
        phd_buf_clear(&text);
        if (i < PHD_COUNT_OF(queries))
            phd_buf_printf(&text, "PREFIX : <x:> %s", queries[i].text);
        else
            phd_buf_printf(&text, "PREFIX : <x:> ASK { ?s <p> %s }", terms[i - PHD_COUNT_OF(queries)].text);
        visit(&text);
    }
    phd_buf_free(&text);
    assert_int_equal(phd_memory_used(), used);
}

static void fail_each_allocation(phd_buf *text) {
    for (uint64_t nth = 1;; nth++) {
        phd_memory_fail_nth(nth);
        const phd_status status = parse_copy(text->data, text->size);
        const bool fired = !phd_memory_fail_nth(0);
        assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
        if (!fired) return;
    }
}

static void test_failed_allocations(void **state) {
    (void)state;
    for_each_query(fail_each_allocation);
}

static void cut_and_garble(phd_buf *text) {
    static const char bytes[] = "{}()[]<>.;,'\"\\?:_@^|*+-#\n\0\xff u1e";
    for (size_t at = 0; at < text->size; at++) {
        const char original = text->data[at];
        for (size_t i = 0; i <= sizeof bytes; i++) {
            if (i < sizeof bytes) text->data[at] = bytes[i];
            const phd_status status = parse_copy(text->data, i < sizeof bytes ? text->size : at);
            if (status != PHD_OK && status != PHD_ERR_SYNTAX) fail_now("%s", phd_error_message());
        }
        text->data[at] = original;
    }
}

static void test_damaged_text(void **state) {
    (void)state;
    for_each_query(cut_and_garble);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_terms),
        cmocka_unit_test(test_expressions),
        cmocka_unit_test(test_patterns),
        cmocka_unit_test(test_queries),
        cmocka_unit_test(test_columns_follow_renumbering),
        cmocka_unit_test(test_failed_allocations),
        cmocka_unit_test(test_damaged_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
