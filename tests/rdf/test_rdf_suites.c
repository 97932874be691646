/* The five W3C RDF 1.1 syntax suites, read strictly. */
#include "support/reading.h"

#define MANIFEST "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"

typedef struct {
    const char *folder;
    phd_syntax syntax;
    int tests;
} suite;

/* Finds the line "subject predicate <base + value>" of the manifest. */
static bool find_file(const char *manifest, const char *subject, const char *predicate, const char *base,
                      char value[256]) {
    char start[1024];
    snprintf(start, sizeof start, "%.*s <" MANIFEST "%s> <%s", (int)strcspn(subject, " "), subject, predicate,
             base);
    const char *found = strstr(manifest, start);
    if (found) snprintf(value, 256, "%.*s", (int)strcspn(found + strlen(start), ">"), found + strlen(start));
    return found != NULL;
}

static phd_status read_part(const char *folder, const char *base, const char *file, phd_syntax syntax,
                            phd_buf *out) {
    char path[1024], iri[1024];
    snprintf(path, sizeof path, "%s/%s", folder, file);
    snprintf(iri, sizeof iri, "%s%s", base, file);
    return test_read_rdf(path, (phd_input_options){.syntax = syntax, .base = iri, .strict = true}, 4096, out,
                         NULL);
}

static bool passes(const char *folder, const char *base, const char *action, const char *result,
                   phd_syntax syntax, bool negative) {
    phd_buf got = {0}, wanted = {0};
    bool passed = read_part(folder, base, action, syntax, &got) == (negative ? PHD_ERR_SYNTAX : PHD_OK);
    if (passed && !negative && result) {
        assert_ok(read_part(folder, base, result, PHD_SYNTAX_NQUADS, &wanted));
        passed = test_same_statements(&got, &wanted);
    }
    phd_buf_free(&got);
    phd_buf_free(&wanted);
    return passed;
}

static void test_suite(void **state) {
    static const char typed[] = "#type> <http://www.w3.org/ns/rdftest#Test";
    const suite *self = *state;
    char folder[512], base[256], action[256], result[256];
    snprintf(folder, sizeof folder, "%s/%s", test_shared_path("w3c/rdf/rdf11"), self->folder);
    snprintf(base, sizeof base, "https://w3c.github.io/rdf-tests/rdf/rdf11/%s/", self->folder);
    phd_buf manifest = {0};
    assert_ok(read_part(folder, base, "manifest.ttl", PHD_SYNTAX_TURTLE, &manifest));
    const char *text = test_text_of(&manifest);
    int tests = 0, surprises = 0;
    for (const char *line = text, *end; (end = strchr(line, '\n')); line = end + 1) {
        const char *type = memmem(line, (size_t)(end - line), typed, strlen(typed));
        if (!type) continue;
        assert_true(find_file(text, line, "action", base, action));
        const bool has_result = find_file(text, line, "result", base, result);
        const bool negative = memmem(type, (size_t)(end - type), "Negative", 8) != NULL;
        tests++;
        phd_error_set(PHD_OK, "no error");
        if (passes(folder, base, action, has_result ? result : NULL, self->syntax, negative)) continue;
        print_error("unexpected outcome: %s (%s)\n", action, phd_error_message());
        surprises++;
    }
    phd_buf_free(&manifest);
    assert_int_equal(surprises, 0);
    assert_true(tests >= self->tests);
}

int main(void) {
    static suite suites[] = {{"rdf-n-triples", PHD_SYNTAX_NTRIPLES, 70},
                             {"rdf-n-quads", PHD_SYNTAX_NQUADS, 87},
                             {"rdf-turtle", PHD_SYNTAX_TURTLE, 313},
                             {"rdf-trig", PHD_SYNTAX_TRIG, 356},
                             {"rdf-xml", PHD_SYNTAX_RDFXML, 166}};
    if (!test_shared_path("w3c/rdf/rdf11")) return TEST_SKIPPED;
    struct CMUnitTest tests[PHD_COUNT_OF(suites)];
    for (size_t i = 0; i < PHD_COUNT_OF(suites); i++)
        tests[i] = (struct CMUnitTest){
            .name = suites[i].folder, .test_func = test_suite, .initial_state = &suites[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
