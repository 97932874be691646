/* The W3C suites for SPARQL 1.0 and 1.1 queries, their syntax and their result formats. They are run on the
 * engine, and on the naive evaluator, which the random tests trust. An argument picks the tests whose names
 * contain it. */
#include "query/syntax/parser.h"
#include "support/naive.h"
#include "support/stores.h"
#include "support/testing.h"
#include "system/w3c/graphs.h"
#include "system/w3c/manifest.h"
#include "system/w3c/results.h"

enum { WORKERS = 3 };

static const char *const manifests[] = {"sparql10/manifest.ttl", "sparql11/manifest-sparql11-query.ttl"};

/* Each of these must fail as it stands, and pass once stored numbers too are compared by value. */
static const struct {
    const char *name;
    const char *reason;
} contradictions[] = {
    {"sparql11/cast/cast-decimal", "it expects the stored term \"0E1\"^^xsd:double to come back as \"0.0\", "
                                   "which in RDF 1.1 is another term"},
};

static w3c_suite suite;
static const char *chosen = "";

typedef struct {
    w3c_test test;
    const char *text;
    const phd_parsed_query *query;
    const char *placement; /* NULL for the naive evaluator */
    bool quiet;
    bool by_value;
} attempt;

static bool computes(const phd_parsed_query *query, const phd_algebra *node, const char *name) {
    const char *target = node->kind == PHD_ALGEBRA_EXTEND ? query->var_names[node->target.var] : NULL;
    bool found = target && !strcmp(target, name);
    for (uint32_t i = 0; i < node->child_count; i++) found |= computes(query, node->children[i], name);
    return found;
}

static bool has_datatype(const phd_term *term, const char *iri) {
    return phd_term_is_iri(&(phd_term){term->suffix, "", term->suffix_size, 0, PHD_TERM_IRI}, iri);
}

/* SPARQL fixes the value and the datatype of a computed number, but not how it is written. Nor does TSV. */
static void respell_numbers(const attempt *self, test_rows *rows) {
    const bool all = self->by_value || strstr(self->test.result, ".tsv");
    for (size_t column = 0; column < rows->width; column++) {
        if (!all && !computes(self->query, self->query->algebra, rows->names[column])) continue;
        for (size_t row = 0; row < rows->count; row++) {
            phd_term *term = &test_rows_at(rows, row)[column];
            if (!has_datatype(term, PHD_XSD "decimal") && !has_datatype(term, PHD_XSD "double") &&
                !has_datatype(term, PHD_XSD "float"))
                continue;
            char *text = test_alloc(&rows->arena, term->size + 32, 1), *end;
            const double value = strtod(memcpy(text, term->text, term->size), &end);
            if (*end) continue;
            term->size = snprintf(text, 32, "%.15g", value);
            term->text = text;
        }
    }
}

static void flatten_as_csv(test_rows *rows) {
    for (phd_term *term = rows->cells; term < rows->cells + rows->count * rows->width; term++)
        if (term->kind != PHD_TERM_NONE && term->kind != PHD_TERM_BLANK)
            *term = (phd_term){term->text, "", term->size, 0, PHD_TERM_STRING};
}

static test_rows answer_naively(const attempt *self) {
    test_rows quads = test_rows_of_quads(), answer;
    for (size_t i = 0; i < self->test.file_count; i++) {
        const w3c_file *file = &self->test.files[i];
        const phd_term name = phd_term_of(PHD_TERM_IRI, file->url);
        w3c_read_graph(&quads, file->url, file->named ? &name : NULL);
    }
    assert_int_not_equal(naive_answer(self->query, &quads, false, &answer), NAIVE_GAVE_UP);
    if (answer.count && strstr(self->test.result, ".csv")) flatten_as_csv(&answer);
    test_rows_free(&quads);
    return answer;
}

/* The result is written in the format of the expected one and read back, which tests the writers too. */
static bool answer_from_store(const attempt *self, test_rows *answer) {
    test_store store = test_store_create(WORKERS, self->placement);
    phd_status status = PHD_OK;
    for (size_t i = 0; i < self->test.file_count && status == PHD_OK; i++) {
        const w3c_file *file = &self->test.files[i];
        const char *path = w3c_path_of(file->url);
        status = test_store_load(&store, &path, 1,
                                 TEST_FLAGS("base", file->url, "graph", file->named ? file->url : NULL));
    }
    const char *format = w3c_format_of(self->test.result);
    const char *const *flags = TEST_FLAGS("base", self->test.query, "format", format);
    phd_buf document = {0};
    if (status == PHD_OK)
        status = format ? test_store_write(&store, self->text, flags, &document)
                        : test_store_select(&store, self->text, flags, answer, NULL);
    const bool read = status == PHD_OK && (!format || w3c_parse_result(format, document.data, answer));
    if (!read) print_error("%s\n", status == PHD_OK ? document.data : phd_error_message());
    phd_buf_free(&document);
    test_store_destroy(&store);
    return read;
}

static bool evaluates(attempt *self) {
    const phd_parsed_query *query = self->query;
    for (uint32_t i = 0; i < query->from_count; i++) w3c_add_file(&self->test, query->from[i].text, true);
    for (uint32_t i = 0; i < query->from_named_count; i++)
        w3c_add_file(&self->test, query->from_named[i].text, true);
    test_rows want = w3c_read_result(self->test.result, query->form == PHD_FORM_CONSTRUCT);
    test_rows naive = answer_naively(self), stored = {0};
    test_rows *got = self->placement ? &stored : &naive;
    bool right = !self->placement || answer_from_store(self, &stored);

    /* A file of results does not show which of its rows ORDER BY leaves tied. */
    for (size_t i = 0; i < want.count && i < naive.count; i++) want.ranks[i] = naive.ranks[i];
    if (self->test.any_repeats) {
        right = right && got->count <= naive.count;
        test_rows_drop_repeats(&want);
        test_rows_drop_repeats(got);
    }
    respell_numbers(self, &want);
    respell_numbers(self, got);
    right = right && test_rows_match(&want, got);
    if (!right && !self->quiet) {
        print_error("%s\n", self->text);
        test_rows_print("wanted", &want);
        test_rows_print("got", got);
    }
    test_rows_free(&want);
    test_rows_free(&naive);
    test_rows_free(&stored);
    return right;
}

static bool passes(const w3c_test *test, const char *placement, bool quiet, bool by_value) {
    size_t size;
    char *text = test_read_file(w3c_path_of(test->query), &size);
    phd_parsed_query *query;
    const phd_status status = phd_parse_query(text, size, test->query, 1, test->query, &query);
    bool passed = status == (test->kind == W3C_INVALID ? PHD_ERR_SYNTAX : PHD_OK);
    if (!passed && !quiet) print_error("%s\n", status == PHD_OK ? text : phd_error_message());
    if (passed && test->kind == W3C_EVALUATION)
        passed = evaluates(&(attempt){*test, text, query, placement, quiet, by_value});
    phd_parsed_query_free(query);
    free(text);
    return passed;
}

static const char *contradiction_in(const w3c_test *test) {
    for (size_t i = 0; i < PHD_COUNT_OF(contradictions); i++)
        if (!strcmp(contradictions[i].name, test->name)) return contradictions[i].reason;
    return NULL;
}

static void run_suite(bool evaluation, const char *placement) {
    unsigned passed = 0, failed = 0;
    for (const w3c_test *test = suite.tests; test < suite.tests + suite.count; test++) {
        if ((test->kind == W3C_EVALUATION) != evaluation || !strstr(test->name, chosen)) continue;
        const char *reason = contradiction_in(test);
        const bool listed = reason != NULL;
        if (!passes(test, placement, false, listed) || (listed && passes(test, placement, true, false))) {
            print_error("FAILED: %s%s\n\n", test->name, listed ? " (not in the way that is listed)" : "");
            failed++;
        } else if (reason) {
            print_message("differs: %s: %s\n", test->name, reason);
        } else {
            passed++;
        }
    }
    print_message("%u passed, %u failed\n", passed, failed);
    assert_int_equal(failed, 0);
    assert_true(passed > 0 || *chosen);
}

static void test_syntax(void **state) {
    (void)state;
    run_suite(false, NULL);
}

static void test_naive_evaluator(void **state) {
    (void)state;
    run_suite(true, NULL);
}

static void test_subject_placement(void **state) {
    (void)state;
    run_suite(true, "subject");
}

static void test_random_placement(void **state) {
    (void)state;
    run_suite(true, "random");
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    for (size_t i = 0; i < PHD_COUNT_OF(manifests); i++)
        if (!w3c_read_sparql_manifest(&suite, manifests[i])) return TEST_SKIPPED;
    if (argc > 1) chosen = argv[1];
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_syntax), cmocka_unit_test(test_naive_evaluator),
                                       cmocka_unit_test(test_subject_placement),
                                       cmocka_unit_test(test_random_placement)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
