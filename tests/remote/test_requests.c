/* SERVICE and LOAD against servers that fail, stall or redirect, and the list of what they may reach. Every
 * URL that could be asked for is that of a mock of this process. */
#include "base/memory.h"
#include "remote/federation.h"

#define OK "HTTP/1.1 200 OK\r\n"
#define ROWS_START "{\"head\":{\"vars\":[\"o\"]},\"results\":{\"bindings\":["
#define ROW "{\"o\":{\"type\":\"uri\",\"value\":\"x:o\"}}"
#define ROWS ROWS_START ROW "," ROW "," ROW "]}}"
#define SERVICE(silent, url) "SELECT * { SERVICE " silent " <" url "> { :s :p ?o } }"
#define TRIPLE "<x:s> <x:p> <x:o> .\n"

static test_store store;

static int set_up(void **state) {
    test_use_memory_disk();
    store = test_store_create(2, "subject");
    return 0;
}

static int tear_down(void **state) {
    test_store_destroy(&store);
    return 0;
}

static void expect_failure(phd_status got, phd_status wanted, const char *message) {
    if (got != wanted || !strstr(phd_error_message(), message))
        fail_now("wanted \"%s\", not %d: %s", message, got, phd_error_message());
}

static void test_failed_services(void **state) {
    static const char *const cases[][2] = {
        {"", "failed"},
        {"nonsense\r\n\r\n", "failed"},
        {OK "Content-Le", "cut short"},
        {OK "\r\n" ROWS_START ROW "," ROW, "cut short"},
        {OK "Content-Length: 999\r\n\r\n" ROWS, "cut short"},
        {OK "Transfer-Encoding: chunked\r\n\r\n1\r\n{\r\n", "cut short"},
        {OK "\r\n" ROWS_START ROW ",{}]}}", "left ?o unbound"},
        {OK "\r\n{\"head\":{},\"boolean\":false}", "with a boolean"},
        {OK "X-SPARQL-MaxRows: 3\r\n\r\n" ROWS, "incomplete"},
        {"HTTP/1.1 204 No Content\r\n\r\n", "empty"},
        {"HTTP/1.1 206 Partial Content\r\n\r\n" ROWS, "status 206"},
        {"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 500 Oh\r\n\r\nout of\n\x1b order\n",
         "status 500: out of order"},
        {"HTTP/1.1 307 Again\r\nLocation: /again\r\n\r\n", "more than 10 redirects"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        mock_server *server = mock_start(mock_say, (void *)cases[i][0]);
        expect_failure(ask(&store, server, SERVICE("", "URL"), NULL), PHD_ERR_REMOTE, cases[i][1]);
        assert_int_equal(count_rows(&store, server, SERVICE("SILENT", "URL")), 1);
        assert_int_equal(
            count_rows(
                &store, server,
                "SELECT * { VALUES ?o { 1 2 } BIND(BNODE() AS ?b) SERVICE SILENT <URL> { ?b :p ?o } }"),
            2);
        mock_stop(server);
    }
}

static void stall(void *start, const mock_request *request) {
    mock_say(start, request);
    mock_wait_for_client_to_leave(request);
}

static void cancel_and_stall(void *token, const mock_request *request) {
    phd_cancel_request(token);
    mock_wait_for_client_to_leave(request);
}

static void test_stops(void **state) {
    static const char *const queries[] = {SERVICE("", "URL"), SERVICE("SILENT", "URL"), "LOAD SILENT <URL>"};
    phd_options *options;
    phd_cancel *token;
    assert_ok(phd_options_new(&options));
    assert_ok(phd_cancel_new(&token));
    phd_options_set_cancel(options, token);
    for (size_t i = 0; i < 3 * PHD_COUNT_OF(queries); i++) {
        mock_server *server = i % 3 ? mock_start(stall, i % 3 == 1 ? "" : OK "\r\n" ROWS_START)
                                    : mock_start(cancel_and_stall, token);
        phd_cancel_reset(token);
        assert_ok(phd_options_set(options, "allow-remote", mock_url(server)));
        assert_ok(phd_options_set(options, "timeout", i % 3 ? "0.03" : NULL));
        const char *text =
            replaced(replaced(TEST_PREFIXES "@", "@", queries[i / 3]), "URL", mock_url(server));
        phd_result *result;
        phd_status status = phd_store_query(store.handle, text, strlen(text), options, &result);
        if (status == PHD_OK) status = phd_result_skip(result);
        assert_int_equal(status, i % 3 ? PHD_ERR_TIMEOUT : PHD_ERR_CANCELLED);
        phd_result_close(result);
        mock_stop(server);
    }
    phd_options_free(options);
    phd_cancel_free(token);
}

static void send_endlessly(void *context, const mock_request *request) {
    const char *const *parts = context;
    mock_say((void *)parts[0], request);
    while (mock_send(request, parts[1], strlen(parts[1]))) continue;
}

static void test_endless_responses(void **state) {
    mock_server *server = mock_start(send_endlessly, (const char *[]){OK "\r\n" ROWS_START, ROW "," ROW ","});
    assert_int_equal(count_rows(&store, server, SERVICE("", "URL") " LIMIT 1000"), 1000);
    mock_stop(server);
    server = mock_start(send_endlessly, (const char *[]){OK, "Padding: " ROWS "\r\n"});
    expect_failure(ask(&store, server, SERVICE("", "URL"), NULL), PHD_ERR_REMOTE, "headers");
    mock_stop(server);
}

static void test_failed_allocations(void **state) {
    mock_server *server = mock_start(mock_say, OK "\r\n" ROWS);
    const char *query =
        "SELECT * { VALUES ?o { :o :z } SERVICE SILENT <URL> { :s :p ?o } SERVICE <URL> { :s :p ?o } }";
    const char *text = replaced(replaced(TEST_PREFIXES "@", "@", query), "URL", mock_url(server));
    phd_options *options;
    assert_ok(phd_options_new(&options));
    assert_ok(phd_options_set(options, "allow-remote", mock_url(server)));
    for (uint64_t nth = 1, fired = true; fired; nth++) {
        phd_memory_fail_nth(nth);
        phd_result *result;
        phd_status status = phd_store_query(store.handle, text, strlen(text), options, &result);
        if (status == PHD_OK) status = phd_result_skip(result);
        fired = !phd_memory_fail_nth(0);
        if (status == PHD_OK)
            assert_int_equal(phd_result_figure(result, "rows"), 9);
        else if (!fired || status != PHD_ERR_MEMORY)
            fail_now("allocation %u: %s", (unsigned)nth, phd_error_message());
        phd_result_close(result);
    }
    phd_options_free(options);
    mock_stop(server);
}

/* /open/CODE?LOCATION redirects. All else has rows for a POST, and Turtle for a GET. */
static void redirect(void *context, const mock_request *request) {
    char code[4], location[200], status[256];
    if (sscanf(request->head, "%*s /open/%3[0-9]?%199s", code, location) == 2) {
        snprintf(status, sizeof status, "%s Moved\r\nLocation: %s", code, location);
        mock_reply(request, status, "moved");
    } else {
        mock_reply(request, "200 OK\r\nContent-Type: Text/Turtle; charset=utf-8",
                   request->head[0] == 'P' ? ROWS : "<#s> a <t> .");
    }
}

static phd_status run_allowing(const char *prefix, const char *text, const mock_server *server,
                               const mock_server *other) {
    test_rows rows;
    text = replaced(
        replaced(replaced(TEST_PREFIXES "@", "@", text), "HOST", mock_url(server) + strlen("http://")),
        "OTHER", mock_url(other));
    prefix = prefix ? replaced(prefix, "URL", mock_url(server)) : NULL;
    const phd_status status =
        test_store_select(&store, text, prefix ? TEST_FLAGS("allow-remote", prefix) : NULL, &rows, NULL);
    test_rows_free(&rows);
    return status;
}

static void test_guard(void **state) {
    static const struct {
        const char *prefix, *url;
        phd_status status;
        size_t requests;
    } cases[] = {
        {NULL, "http://HOST/open/", PHD_ERR_REFUSED, 0},
        {"URL/open", "http://HOST/open/x", PHD_OK, 1},
        {"URL/open", "http://HOST/open/../closed", PHD_ERR_REFUSED, 0},
        {"URL/open", "OTHER/open/x", PHD_ERR_REFUSED, 0},
        {"URL/open", "http://HOST/open/301?x", PHD_OK, 2},
        {"URL/open", "http://HOST/open/308?/closed", PHD_ERR_REFUSED, 1},
        {"URL", "http://HOST/open/307?/open/302?OTHER/", PHD_ERR_REFUSED, 2},
        {"*", "FILE", PHD_ERR_REFUSED, 0},
        {"*", "http://HOST/open/302?FILE", PHD_ERR_REMOTE, 1},
    };
    mock_server *server = mock_start(redirect, NULL), *other = mock_start(redirect, NULL);
    char file[1024];
    snprintf(file, sizeof file, "file://%s", test_file("own.nt", TRIPLE, strlen(TRIPLE)));
    for (size_t i = 0; i < 2 * PHD_COUNT_OF(cases); i++) {
        const char *text = replaced(i % 2 ? "LOAD <@> INTO GRAPH :guarded" : SERVICE("", "@"), "@",
                                    replaced(cases[i / 2].url, "FILE", file));
        if (run_allowing(cases[i / 2].prefix, text, server, other) != cases[i / 2].status)
            fail_now("case %zu: %s", i / 2, phd_error_message());
        assert_int_equal(count_occurrences(mock_take_log(server), " HTTP/1.1\r\n"), cases[i / 2].requests);
        assert_string_equal(mock_take_log(other), "");
    }
    char text[256];
    snprintf(text, sizeof text, "LOAD <http://user:secret@%s/open/302?%s/> INTO GRAPH :guarded",
             mock_url(server) + strlen("http://"), mock_url(other));
    assert_ok(run_allowing("*", text, server, other));
    assert_has_text(mock_take_log(server), "Authorization: Basic dXNlcjpzZWNyZXQ=");
    const char *log = mock_take_log(other);
    assert_has_text(log, "GET / ");
    assert_null(strstr(log, "Authorization"));
    mock_stop(server);
    mock_stop(other);
}

static void test_load(void **state) {
    mock_server *server = mock_start(redirect, NULL);
    assert_ok(ask(&store, server, "LOAD <URL/open/303?/d/final.rdf> INTO GRAPH :g", NULL));
    assert_has_text(mock_take_log(server), "Accept: application/n-triples");
    assert_int_equal(count_rows(&store, server, "ASK { GRAPH :g { <URL/d/final.rdf#s> a <URL/d/t> } }"), 1);
    mock_stop(server);

    static const struct {
        const char *response;
        phd_status status;
        const char *message;
    } cases[] = {
        {OK "Content-Length: 99\r\n\r\n" TRIPLE, PHD_ERR_REMOTE, "cut short"},
        {"HTTP/1.1 404 Not Found\r\n\r\n" TRIPLE, PHD_ERR_REMOTE, "status 404"},
        {OK "Content-Type: application/n-triples\r\n\r\n" TRIPLE "<x:s> oops", PHD_ERR_SYNTAX, "/data:2:7: "},
        {OK "Content-Type: text/html\r\n\r\n<!DOCTYPE html><html></html>", PHD_ERR_SYNTAX, "HTML"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        server = mock_start(mock_say, (void *)cases[i].response);
        expect_failure(ask(&store, server, "INSERT DATA { :a :b :c }; LOAD <URL/data>", NULL),
                       cases[i].status, cases[i].message);
        assert_int_equal(count_rows(&store, server, "SELECT * { ?s ?p ?o }"), 0);
        assert_ok(ask(&store, server, "INSERT DATA { :a :b :c }; LOAD SILENT <URL/data>", NULL));
        assert_int_equal(count_rows(&store, server, "SELECT * { ?s ?p ?o }"), 1);
        assert_ok(ask(&store, server, "CLEAR DEFAULT", NULL));
        mock_stop(server);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_failed_services),
                                       cmocka_unit_test(test_stops),
                                       cmocka_unit_test(test_endless_responses),
                                       cmocka_unit_test(test_failed_allocations),
                                       cmocka_unit_test(test_guard),
                                       cmocka_unit_test(test_load)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
