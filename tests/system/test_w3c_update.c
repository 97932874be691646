/* The W3C suites for SPARQL 1.1 Update. An argument picks the tests whose names contain it. */
#include "query/syntax/parser.h"
#include "support/stores.h"
#include "support/testing.h"
#include "system/w3c/graphs.h"
#include "system/w3c/manifest.h"

enum { WORKERS = 3 };

static w3c_suite suite;
static const char *chosen = "";

static bool evaluates(const w3c_test *test, const char *text, const char *placement) {
    test_store store = test_store_create(WORKERS, placement);
    test_rows want = test_rows_of_quads(), none;
    for (const w3c_file *file = test->files; file < test->files + test->file_count; file++) {
        const char *path = w3c_path_of(file->url);
        const phd_term name = phd_term_of(PHD_TERM_IRI, file->named ? file->graph : "");
        if (file->is_result)
            w3c_read_graph(&want, file->url, file->named ? &name : NULL);
        else
            assert_ok(test_store_load(&store, &path, 1, TEST_FLAGS("graph", file->graph)));
    }
    bool right = test_store_select(&store, text, TEST_FLAGS("base", test->query, "allow-files", "true"),
                                   &none, NULL) == PHD_OK &&
                 phd_store_check(store.handle, NULL) == PHD_OK;
    if (!right) print_error("%s\n", phd_error_message());
    test_rows got = test_store_quads(&store);
    test_rows_drop_repeats(&want);
    right = right && test_rows_match(&want, &got);
    if (!right) {
        test_rows_print("wanted", &want);
        test_rows_print("got", &got);
    }
    test_rows_free(&none);
    test_rows_free(&want);
    test_rows_free(&got);
    test_store_destroy(&store);
    return right;
}

static bool parses_as_listed(const w3c_test *test, const char *text) {
    phd_parsed_query *update;
    const phd_status status = phd_parse_as_update(text, strlen(text), test->query, 1, test->query, &update);
    const bool right = test->kind == W3C_VALID ? status == PHD_OK && update->form == PHD_FORM_UPDATE
                                               : status == PHD_ERR_SYNTAX;
    if (!right && status != PHD_OK) print_error("%s\n", phd_error_message());
    phd_parsed_query_free(update);
    return right;
}

/* With no placement, the tests of syntax. */
static void run_suite(void **state) {
    const char *placement = *state;
    unsigned passed = 0, failed = 0;
    for (const w3c_test *test = suite.tests; test < suite.tests + suite.count; test++) {
        if ((test->kind == W3C_EVALUATION) != (placement != NULL) || !strstr(test->name, chosen)) continue;
        char *text = test_read_file(w3c_path_of(test->query), NULL);
        const bool right = placement ? evaluates(test, text, placement) : parses_as_listed(test, text);
        if (!right) print_error("%s\nFAILED: %s\n\n", text, test->name);
        *(right ? &passed : &failed) += 1;
        free(text);
    }
    print_message("%u passed, %u failed\n", passed, failed);
    assert_int_equal(failed, 0);
    assert_true(passed > 0 || *chosen);
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (!w3c_read_sparql_manifest(&suite, "sparql11/manifest-sparql11-update.ttl")) return TEST_SKIPPED;
    if (argc > 1) chosen = argv[1];
    const struct CMUnitTest tests[] = {
        {.name = "syntax", .test_func = run_suite},
        {.name = "subject", .test_func = run_suite, .initial_state = "subject"},
        {.name = "random", .test_func = run_suite, .initial_state = "random"},
        {.name = "local", .test_func = run_suite, .initial_state = "local"}};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
