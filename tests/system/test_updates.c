/* SPARQL Update: the choices that the standard leaves open, and random requests against a plain model. */
#include "query/syntax/parser.h"
#include "support/naive.h"
#include "support/stores.h"
#include "support/testing.h"

static phd_status run(test_store *store, const char *const *flags, const char *text) {
    phd_buf request = {0};
    phd_buf_printf(&request, TEST_PREFIXES "%s", text);
    test_rows rows;
    const phd_status status = test_store_select(store, phd_buf_terminated(&request), flags, &rows, NULL);
    test_rows_free(&rows);
    phd_buf_free(&request);
    return status;
}

static void expect_quads(test_store *store, const test_rows *want, const char *request) {
    test_rows got = test_store_quads(store);
    if (!test_rows_match(want, &got)) {
        test_rows_print("wanted", want);
        test_rows_print("got", &got);
        fail_now("after %s", request);
    }
    test_rows_free(&got);
    assert_ok(phd_store_check(store->handle, NULL));
}

/* `trig` is what the store must hold. */
static void expect_data(test_store *store, const char *trig, const char *request) {
    test_store plain = test_store_create(1, "subject");
    test_store_load_text(&plain, trig);
    test_rows want = test_store_quads(&plain);
    expect_quads(store, &want, request);
    test_rows_free(&want);
    test_store_destroy(&plain);
}

#define BEFORE ":a :p 1, _:x . :g { :a :p 1 . :b :q :a }"

static void test_outcomes(void **state) {
    static const char *const cases[][2] = {
        {"INSERT DATA { :a :p 01, 1.0, 'x'@EN, 'y'^^xsd:string }", BEFORE ":a :p 01, 1.0, 'x'@en, 'y' ."},
        {"DELETE DATA { :a :p 01, :unknown . GRAPH :unknown { :a :p 1 } }", BEFORE},
        {"DELETE { GRAPH ?none { ?s ?p ?o } } WHERE { ?s ?p ?o }", BEFORE},
        {"DELETE { GRAPH ?g { :a :p 1 } } WHERE { BIND (IRI('x:new') AS ?g) }", BEFORE},
        {"DELETE { :a :p ?o } WHERE { BIND (0 + 1 AS ?o) }", ":a :p _:x . :g { :a :p 1 . :b :q :a }"},
        {"DELETE { GRAPH :g { ?s :q :a } } WHERE { BIND (IRI(CONCAT('x:', 'b')) AS ?s) }",
         ":a :p 1, _:x . :g { :a :p 1 }"},
        {"INSERT { ?o :r :a . :a ?o :a . GRAPH ?o { :a :a :a } } WHERE { :a :p ?o FILTER isLiteral(?o) }",
         BEFORE},
        {"INSERT { :a :r ?o } WHERE { BIND (IRI('relative') AS ?o) }", BEFORE},
        {"INSERT { ?o :r [] } WHERE { :a :p ?o }", BEFORE "_:x :r _:new ."},
        {"INSERT { _:n :r ?v . _:n :s _:m } WHERE { VALUES ?v { 1 2 } }",
         BEFORE "[] :r 1 ; :s [] . [] :r 2 ; :s [] ."},
        {"INSERT DATA { _:n :r 1 } ; INSERT { _:n :r 2 } WHERE {}", BEFORE "[] :r 1 . [] :r 2 ."},
        {"INSERT DATA { :c :r 'new' } ; INSERT { ?s :s ?t } WHERE { ?s :r ?o BIND (UCASE(?o) AS ?t) FILTER "
         "(?t != 'z') } ;"
         "DELETE WHERE { ?s :r 'new' }",
         BEFORE ":c :s 'NEW' ."},
        {"WITH :empty INSERT { :a :r ?o } WHERE { { BIND (2 AS ?o) } UNION { GRAPH :g { :b :q ?o } } UNION { "
         "?s ?p ?o } }",
         BEFORE ":empty { :a :r 2, :a }"},
        {"CREATE GRAPH :h ; DROP GRAPH :h ; CLEAR GRAPH :h ; CREATE SILENT GRAPH :g ; COPY SILENT :h TO :g",
         BEFORE},
        {"MOVE :g TO :h ; CREATE GRAPH :g ; MOVE DEFAULT TO :g",
         ":g { :a :p 1, _:x } :h { :a :p 1 . :b :q :a }"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        test_store store = test_store_create(3, test_placements[i % TEST_PLACEMENTS]);
        test_store_load_text(&store, BEFORE);
        assert_ok(run(&store, NULL, cases[i][0]));
        expect_data(&store, cases[i][1], cases[i][0]);
        test_store_destroy(&store);
    }
}

static void test_a_request_that_fails_changes_nothing(void **state) {
    static const struct {
        const char *text;
        phd_status status;
        const char *message;
    } cases[] = {
        {"CREATE GRAPH :g", PHD_ERR_GRAPH, "cannot CREATE: the graph <x:g> exists already"},
        {"COPY :gg TO :g", PHD_ERR_GRAPH, "cannot COPY: the graph <x:gg> does not exist"},
        {"DROP GRAPH :g ; ADD :g TO DEFAULT", PHD_ERR_GRAPH, "does not exist"},
        {"LOAD <file:///dev/null>", PHD_ERR_REFUSED, "may not read files"},
        {"INSERT DATA { <a> :p 1 }", PHD_ERR_SYNTAX, "<a> is relative"},
        {"INSERT DATA { :a :p '1'^^<t> }", PHD_ERR_SYNTAX, "<t> is relative"},
        {"COPY :g TO <h>", PHD_ERR_SYNTAX, "<h> is relative"},
        {"INSERT DATA { 1 :p 1 }", PHD_ERR_SYNTAX, "a literal cannot be a subject"},
        {"INSERT DATA { :a :p ?o }", PHD_ERR_SYNTAX, "a variable is not allowed"},
        {"DELETE DATA { :a :p _:x }", PHD_ERR_SYNTAX, "a blank node cannot be named"},
        {"INSERT { :a :p 2 }", PHD_ERR_SYNTAX, "expected WHERE"},
        {"SELECT * {}", PHD_ERR_SYNTAX, "expected an update operation"},
        {"INSERT { :a :p ?n } WHERE { { SELECT (SUM(?a + ?b + ?c + ?d) AS ?n) { ?a :n [] . ?b :n [] . ?c :n "
         "[] . ?d :n [] } } }",
         PHD_ERR_TIMEOUT, "time"},
    };
    test_store store = test_store_create(2, "random");
    test_store_load_text(&store, BEFORE);
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_buf text = {0};
        phd_buf_text(&text, "CLEAR DEFAULT ; INSERT { [] :n ?v } WHERE { VALUES ?v {");
        for (int n = 0; n < 1000; n++) phd_buf_printf(&text, " %d", n);
        phd_buf_printf(&text, "} } ; %s", cases[i].text);
        const char *timeout = cases[i].status == PHD_ERR_TIMEOUT ? "0.1" : "60";
        assert_int_equal(run(&store, TEST_FLAGS("timeout", timeout), phd_buf_terminated(&text)),
                         cases[i].status);
        if (!strstr(phd_error_message(), cases[i].message))
            fail_now("%s: %s", cases[i].text, phd_error_message());
        expect_data(&store, BEFORE, cases[i].text);
        phd_buf_free(&text);
    }
    test_store_destroy(&store);
}

static void test_load(void **state) {
    static const char good[] = "_:b <x:p> <rel> .", bad[] = "<x:lost> <x:p> 1 .\n<x:lost> <x:p> .\n";
    const char *good_path = test_file("a b.ttl", good, strlen(good)),
               *bad_path = test_file("bad.ttl", bad, strlen(bad));
    const int folder = (int)(strrchr(good_path, '/') - good_path);
    const char *name = good_path + folder + 1;
    const int serial = (int)(strchr(name, 'a') - name);
    char request[8192], want[4096];
    for (size_t i = 0; i < TEST_PLACEMENTS; i++) {
        test_store store = test_store_create(3, test_placements[i]);
        snprintf(request, sizeof request, "INSERT DATA { :a :p 1 } ; LOAD <file://%s>", bad_path);
        assert_int_equal(run(&store, TEST_FLAGS("allow-files", "true"), request), PHD_ERR_SYNTAX);
        assert_non_null(strstr(phd_error_message(), "bad.ttl:2:"));
        snprintf(request, sizeof request,
                 "BASE <file://%.*s/> INSERT DATA { [] :p 1 } ; LOAD <%.*sa%%20b.ttl> ; LOAD SILENT <%s> ; "
                 "LOAD SILENT <none> ;"
                 "LOAD SILENT <x:a> ; LOAD <%.*sa%%20b.ttl> INTO GRAPH :g",
                 folder, good_path, serial, name, bad_path, serial, name);
        assert_ok(run(&store, TEST_FLAGS("allow-files", "true"), request));
        snprintf(want, sizeof want, "@base <file://%.*s/> . [] :p 1 . [] :p <rel> . :g { [] :p <rel> }",
                 folder, good_path);
        expect_data(&store, want, request);
        test_store_destroy(&store);
    }
}

static void test_options(void **state) {
    test_store store = test_store_create(2, "subject");
    test_store_load_text(&store, BEFORE);
    assert_ok(run(&store, TEST_FLAGS("explain", "true"), "DELETE WHERE { ?s ?p ?o } ; DROP ALL"));
    assert_int_equal(run(&store, TEST_FLAGS("only", "query"), "DROP ALL"), PHD_ERR_REFUSED);
    assert_int_equal(run(&store, NULL, ""), PHD_ERR_SYNTAX);
    assert_ok(run(&store, TEST_FLAGS("only", "update"), ""));
    assert_int_equal(
        run(&store, TEST_FLAGS("default-graph-uri", "x:g"), "WITH :g DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }"),
        PHD_ERR_USAGE);
    expect_data(&store, BEFORE, "requests that change nothing");
    assert_ok(run(&store, TEST_FLAGS("default-graph-uri", "x:g"), "INSERT { ?s :r ?o } WHERE { ?s :q ?o }"));
    expect_data(&store, BEFORE ":b :r :a .", "a dataset from the options");
    test_store_destroy(&store);
}

/* More rows, terms and blank nodes than one batch holds. */
static void test_large_changes(void **state) {
    phd_buf data = {0};
    phd_buf_text(&data, "INSERT DATA {");
    for (int i = 0; i < 20000; i++) phd_buf_printf(&data, " :s%d :p 'v%d', [] .", i, i);
    phd_buf_text(&data, "}");
    test_store store = test_store_create(3, "local");
    assert_ok(run(&store, NULL, phd_buf_terminated(&data)));
    assert_ok(run(&store, NULL,
                  "DELETE { ?s :p ?o } INSERT { GRAPH :g { ?s :p ?o } ?s :q [ :r ?t ] } WHERE { ?s :p ?o "
                  "BIND (CONCAT(?o, '!') AS ?t) }"));
    assert_ok(
        run(&store, NULL,
            "INSERT { :counts :are ?n } WHERE { { SELECT (COUNT(DISTINCT ?b) AS ?n) { ?s :q ?b } } UNION"
            " { SELECT (COUNT(*) AS ?n) { ?s :q/:r ?t FILTER (?t = CONCAT('v', STRAFTER(STR(?s), 'x:s'), "
            "'!')) } } UNION"
            " { SELECT (COUNT(*) AS ?n) { ?s :p ?o } } UNION { SELECT (COUNT(DISTINCT ?o) + 1 AS ?n) { GRAPH "
            ":g { ?s :p ?o } } } } ;"
            "DELETE WHERE { ?s :q ?b } ; DELETE WHERE { ?b :r ?t } ; CLEAR NAMED"));
    expect_data(&store, ":counts :are 40000, 20000, 0, 40001 .", "large changes");
    test_store_destroy(&store);
    phd_buf_free(&data);
}

/* The model: a list of quads, changed as sections 3.1 and 3.2 of SPARQL 1.1 Update word it. */

typedef struct {
    uint64_t random;
    test_rows quads;
    phd_arena arena;
    phd_buf request;
} model;

#define PICK(self, ...)                                                                                      \
    ((const char *[]){                                                                                       \
        __VA_ARGS__}[test_below(&(self)->random, PHD_COUNT_OF(((const char *[]){__VA_ARGS__})))])

/* "" is the default graph. */
static const char *random_graph(model *self) {
    return PICK(self, "", "", ":g", ":h", ":a");
}

static phd_term term_of(model *self, const char *text) {
    return *text ? test_term(&self->arena, text) : (phd_term){0};
}

static void remove_where(model *self, const phd_term *like, size_t from) {
    size_t kept = 0;
    for (size_t i = 0; i < self->quads.count; i++)
        if (!test_terms_equal(test_rows_at(&self->quads, i) + from, like + from, PHD_POSITIONS - from))
            memmove(test_rows_at(&self->quads, kept++), test_rows_at(&self->quads, i),
                    PHD_POSITIONS * sizeof *like);
    self->quads.count = kept;
}

typedef struct {
    size_t count;
    const char *quads[4][PHD_POSITIONS];
} quad_texts;

static quad_texts write_template(model *self, const char *keyword, bool has_variables, const char *with) {
    quad_texts made = {.count = 1 + test_below(&self->random, 4)};
    phd_buf_printf(&self->request, "%s {", keyword);
    for (size_t i = 0; i < made.count; i++) {
        const char **at = made.quads[i];
        at[PHD_S] = PICK(self, ":a", ":b", ":c");
        at[PHD_P] = PICK(self, ":p", ":q");
        at[PHD_O] = PICK(self, ":a", ":b", ":c", ":g", "1", "'t'");
        at[PHD_G] = random_graph(self);
        for (size_t position = 0; has_variables && position < PHD_POSITIONS; position++)
            if (test_below(&self->random, position % 2 ? 4 : 2) == 0 || (position == PHD_S && i == 0))
                at[position] = position == PHD_P   ? "?p"
                               : position == PHD_G ? "?g"
                                                   : PICK(self, "?s", "?o", "?v");
        phd_buf_printf(&self->request, " %s%s%s %s %s %s %s", *at[PHD_G] ? "GRAPH " : "", at[PHD_G],
                       *at[PHD_G] ? " {" : "", at[PHD_S], at[PHD_P], at[PHD_O], *at[PHD_G] ? "}" : ".");
        if (!*at[PHD_G]) at[PHD_G] = with;
    }
    phd_buf_text(&self->request, " } ");
    return made;
}

static void apply_template(model *self, const quad_texts *template, const test_rows *solutions, bool adds) {
    for (size_t row = 0; row < solutions->count; row++)
        for (size_t i = 0; i < template->count; i++) {
            phd_term quad[PHD_POSITIONS];
            bool valid = true;
            for (size_t position = 0; position < PHD_POSITIONS; position++) {
                const char *text = template->quads[i][position];
                quad[position] = *text == '?'
                                     ? test_rows_at(solutions, row)[test_rows_column(solutions, text + 1)]
                                     : term_of(self, text);
                valid &= !*text || (position == PHD_O ? quad[position].kind != PHD_TERM_NONE
                                                      : quad[position].kind == PHD_TERM_IRI);
            }
            if (valid) remove_where(self, quad, 0);
            if (valid && adds) test_rows_add(&self->quads, quad);
        }
}

static test_rows solve(model *self, const char *dataset, const char *pattern) {
    char text[1024];
    const size_t size = (size_t)snprintf(text, sizeof text, TEST_PREFIXES "SELECT ?s ?p ?o ?g ?v %s { %s }",
                                         dataset, pattern);
    phd_parsed_query *query;
    test_rows solutions;
    assert_ok(phd_parse_query(text, size, NULL, 1, NULL, &query));
    assert_int_equal(naive_answer(query, &self->quads, false, &solutions), NAIVE_EXACT);
    phd_parsed_query_free(query);
    return solutions;
}

static void random_modify(model *self) {
    const bool is_data = test_below(&self->random, 2), adds = test_below(&self->random, 4);
    const bool removes = !adds || (!is_data && test_below(&self->random, 2));
    const char *with = is_data ? "" : PICK(self, "", "", ":g");
    if (*with) phd_buf_printf(&self->request, "WITH %s ", with);
    const quad_texts removed =
        removes ? write_template(self, is_data ? "DELETE DATA" : "DELETE", !is_data, with) : (quad_texts){0};
    const quad_texts added =
        adds ? write_template(self, is_data ? "INSERT DATA" : "INSERT", !is_data, with) : (quad_texts){0};
    const char *pattern = is_data ? ""
                                  : PICK(self, "?s ?p ?o", "?s :p ?o . ?o :q ?v", "GRAPH ?g { ?s ?p ?o }",
                                         "?s :q ?o OPTIONAL { GRAPH ?g { ?o ?p ?v } }", "?s :p+ ?o",
                                         "?s ?p ?o BIND (SUBSTR(CONCAT(STR(?o), 'z'), 2, 2) AS ?v)",
                                         "?s ?p ?o BIND (IRI(CONCAT('x:', 'd')) AS ?v) FILTER (?v != ?s)",
                                         "VALUES (?s ?o ?v) { (:a :new UNDEF) (:b 'w' :c) }",
                                         "{ SELECT ?s (COUNT(*) AS ?v) { ?s ?p ?o } GROUP BY ?s }");
    const bool using = !is_data && test_below(&self->random, 4) == 0;
    if (!is_data)
        phd_buf_printf(&self->request, "%s WHERE { %s }", using ? "USING :h USING :g USING NAMED :a" : "",
                       pattern);
    test_rows solutions = solve(self,
                                using   ? "FROM :h FROM :g FROM NAMED :a"
                                : *with ? "FROM :g FROM NAMED :g FROM NAMED :h FROM NAMED :a"
                                        : "",
                                pattern);
    apply_template(self, &removed, &solutions, false);
    apply_template(self, &added, &solutions, true);
    test_rows_free(&solutions);
}

static void random_transfer(model *self) {
    const char *verb = PICK(self, "ADD", "ADD", "COPY", "MOVE", "CLEAR"), *from = random_graph(self),
               *to = random_graph(self);
    const phd_term source[PHD_POSITIONS] = {[PHD_G] = term_of(self, from)},
                   target[PHD_POSITIONS] = {[PHD_G] = term_of(self, to)};
    phd_buf_printf(&self->request, "%s SILENT %s%s", verb, *from ? "GRAPH " : "DEFAULT", from);
    if (strcmp(verb, "CLEAR") == 0) {
        remove_where(self, source, PHD_G);
        return;
    }
    phd_buf_printf(&self->request, " TO %s", *to ? to : "DEFAULT");
    test_rows moved = test_rows_of_quads();
    for (size_t i = 0; i < self->quads.count; i++)
        if (test_terms_equal(test_rows_at(&self->quads, i) + PHD_G, source + PHD_G, 1))
            test_rows_add(&moved, test_rows_at(&self->quads, i))[PHD_G] = target[PHD_G];
    if (strcmp(from, to) != 0 && (moved.count || !*from)) {
        if (strcmp(verb, "ADD") != 0) remove_where(self, target, PHD_G);
        if (strcmp(verb, "MOVE") == 0) remove_where(self, source, PHD_G);
        for (size_t i = 0; i < moved.count; i++) test_rows_add(&self->quads, test_rows_at(&moved, i));
        test_rows_drop_repeats(&self->quads);
    }
    test_rows_free(&moved);
}

static void test_random_requests(void **state) {
    size_t quads_seen = 0;
    for (uint64_t seed = 1; seed <= 24; seed++) {
        model self = {.random = seed, .quads = test_rows_of_quads()};
        test_store store = test_store_create(1 + seed % 4, test_placements[seed % TEST_PLACEMENTS]);
        test_store_configure(&store, "max-replication", "20");
        for (int step = 0; step < 25; step++) {
            phd_buf_clear(&self.request);
            for (uint32_t left = 1 + test_below(&self.random, 4); left; left--) {
                (test_below(&self.random, 6) ? random_modify : random_transfer)(&self);
                phd_buf_text(&self.request, " ;\n");
            }
            assert_ok(run(&store, NULL, phd_buf_terminated(&self.request)));
            test_store_adapt(&store);
            if (test_below(&self.random, 10) == 0) test_store_reopen(&store);
            expect_quads(&store, &self.quads, self.request.data);
            quads_seen += self.quads.count;
        }
        test_store_destroy(&store);
        test_rows_free(&self.quads);
        phd_arena_free(&self.arena);
        phd_buf_free(&self.request);
    }
    assert_true(quads_seen > 5000);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_outcomes),      cmocka_unit_test(test_a_request_that_fails_changes_nothing),
        cmocka_unit_test(test_load),          cmocka_unit_test(test_options),
        cmocka_unit_test(test_large_changes), cmocka_unit_test(test_random_requests)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
