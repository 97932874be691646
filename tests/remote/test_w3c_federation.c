/* The W3C tests of federated queries. Each endpoint's IRI is replaced, in the query, the data and the result,
 * by the URL of a phd-server on loopback. The servers may reach those URLs and no other. */
#include <sys/stat.h>
#include <unistd.h>

#include "remote/federation.h"
#include "server/serving.h"
#include "system/w3c/graphs.h"
#include "system/w3c/manifest.h"
#include "system/w3c/results.h"

#define QT "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"

enum { ENDPOINTS = 3 };

/* The second asks the third, in nested queries, and so must start after it. */
static const char *const iris[ENDPOINTS] = {"http://example.org/sparql", "http://example1.org/sparql",
                                            "http://example2.org/sparql"};
static char urls[ENDPOINTS][64];
static mock_server *broken;
static w3c_suite suite;

static const char *localised(const char *file_url) {
    char *original = test_read_file(w3c_path_of(file_url), NULL);
    const char *text = replaced(original, "http://invalid.endpoint.org", mock_url(broken));
    free(original);
    for (size_t i = 0; i < ENDPOINTS; i++) text = replaced(text, iris[i], urls[i]);
    return text;
}

static void fill_endpoints(const test_rows *manifest, const w3c_test *test) {
    const phd_term *action = NULL, *service;
    for (size_t row = 0; row < manifest->count; row++) {
        const phd_term *triple = test_rows_at(manifest, row);
        if (phd_term_is_iri(&triple[PHD_P], QT "query") && phd_term_is_iri(&triple[PHD_O], test->query))
            action = triple;
    }
    assert_non_null(action);
    for (size_t at = 0, i; (service = w3c_next_object(manifest, action, QT "serviceData", &at));) {
        const phd_term *iri = w3c_object(manifest, service, QT "endpoint");
        for (i = 0; i + 1 < ENDPOINTS && !phd_term_is_iri(iri, iris[i]);) i++;
        assert_true(phd_term_is_iri(iri, iris[i]));
        test_store endpoint = {0};
        test_rows none;
        const char *path = w3c_path_of(w3c_object(manifest, service, QT "data")->text);
        assert_ok(phd_store_open(urls[i], NULL, &endpoint.handle));
        assert_ok(test_store_select(&endpoint, "CLEAR ALL", NULL, &none, NULL));
        assert_ok(test_store_load(&endpoint, &path, 1, NULL));
        test_rows_free(&none);
        phd_store_close(endpoint.handle);
    }
}

static void evaluate(const test_rows *manifest, const w3c_test *test) {
    fill_endpoints(manifest, test);
    test_store store = test_store_create(2, "subject");
    for (size_t i = 0; i < test->file_count; i++) test_store_load_text(&store, localised(test->files[i].url));
    phd_options *options;
    assert_ok(phd_options_new(&options));
    assert_ok(phd_options_set(options, "format", "xml"));
    assert_ok(phd_options_add(options, "allow-remote", mock_url(broken)));
    for (size_t i = 0; i < ENDPOINTS; i++) assert_ok(phd_options_add(options, "allow-remote", urls[i]));
    const char *query = localised(test->query);
    phd_result *result;
    phd_buf text = {0};
    assert_ok(phd_store_query(store.handle, query, strlen(query), options, &result));
    assert_ok(phd_result_write(result, options, mock_append, &text));
    test_rows want = {0}, got = {0};
    assert_true(w3c_parse_result("xml", localised(test->result), &want));
    assert_true(w3c_parse_result("xml", phd_buf_terminated(&text), &got));
    if (!test_rows_match(&want, &got)) fail_now("%s gave\n%s", test->name, text.data);
    test_rows_free(&want);
    test_rows_free(&got);
    phd_buf_free(&text);
    phd_result_close(result);
    phd_options_free(options);
    test_store_destroy(&store);
}

static void test_suite(void **state) {
    test_use_memory_disk();
    const char *folder = test_path("servers");
    assert_int_equal(mkdir(folder, 0700), 0);
    assert_int_equal(chdir(folder), 0);
    broken = mock_start(mock_say, "");
    test_server servers[ENDPOINTS];
    for (size_t i = ENDPOINTS; i-- > 0;) {
        char arguments[256];
        shell_expect(0, "phd-load db%zu /dev/null --workers 2", i);
        snprintf(arguments, sizeof arguments, "db%zu --allow-remote %s --allow-remote %s", i,
                 mock_url(broken), i == 1 ? urls[2] : mock_url(broken));
        servers[i] = server_start(arguments);
        snprintf(urls[i], sizeof urls[i], "http://127.0.0.1:%d/sparql", servers[i].port);
    }
    size_t evaluated = 0;
    for (const w3c_test *test = suite.tests; test < suite.tests + suite.count; test++) {
        if (test->kind != W3C_EVALUATION) {
            const char *text = localised(test->query);
            assert_int_equal(phd_query_check(text, strlen(text), NULL, NULL),
                             test->kind == W3C_VALID ? PHD_OK : PHD_ERR_SYNTAX);
            continue;
        }
        test_rows manifest = test_rows_of_graph();
        w3c_read_graph(&manifest, replaced(test->query, strrchr(test->query, '/'), "/manifest.ttl"), NULL);
        evaluate(&manifest, test);
        test_rows_free(&manifest);
        evaluated++;
    }
    assert_true(evaluated >= 7);
    assert_int_equal(count_occurrences(mock_take_log(broken), "POST"), 2);
    for (size_t i = 0; i < ENDPOINTS; i++) server_stop(servers[i]);
    mock_stop(broken);
}

int main(void) {
    if (!w3c_read_sparql_manifest(&suite, "sparql11/manifest-sparql11-fed.ttl")) return TEST_SKIPPED;
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_suite)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
