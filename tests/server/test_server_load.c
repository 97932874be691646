/* Many requests at once: waiting, stopping, and not being in each other's way. */
#include <poll.h>

#include "server/serving.h"
#include "tools/commands.h"

#define ENDLESS_ROWS "SELECT * { ?a ?b ?c . ?d ?e ?f }"
#define ENDLESS_UPDATE "CLEAR GRAPH <x:g> ; INSERT { <x:n> <x:n> ?n } WHERE { " ENDLESS_QUERY " }"
#define SMALL                                                                                                \
    { "POST /sparql", AS_QUERY, "ASK { <x:s7> <x:p> '7' }", 200, "true" }

static const char *text_at(const json_t *list, size_t index, const char *key) {
    return json_string_value(json_object_get(json_array_get(list, index), key));
}

static void await_bytes(int connection) {
    assert_int_equal(poll(&(struct pollfd){.fd = connection, .events = POLLIN}, 1, 120000), 1);
}

static void test_the_queue_is_bounded_and_in_order(void **state) {
    const test_server server = server_start("big --max-queries 1 --max-queue 2");
    const int first = server_begin(server, "POST /sparql", AS_QUERY, ENDLESS_QUERY);
    server_await(server, "running", 1);
    const int second =
        server_begin(server, "POST /sparql?query-id=aaaaaaaaaaaaaaaa", AS_QUERY, ENDLESS_QUERY);
    server_await(server, "running", 2);
    EXPECT_HTTP(server.port, {"POST /sparql?timeout=0.01", AS_QUERY, "ASK {}", 504, "timed out"});
    const int third = server_begin(server, "POST /sparql", AS_QUERY, "ASK {}");
    const json_t *running = server_await(server, "running", 3);
    assert_string_equal(text_at(running, 0, "text"), ENDLESS_QUERY);
    assert_string_equal(text_at(running, 0, "client"), "127.0.0.1");
    assert_string_equal(text_at(running, 1, "state"), "queued");
    EXPECT_HTTP(server.port, {"POST /sparql", AS_QUERY, "ASK {}", 503, "Retry-After: 1"},
                {"GET /health", "", NULL, 200, "ok"},
                {"POST /sparql", AS_UPDATE, "INSERT DATA { GRAPH <x:g> { <x:a> <x:b> 1 } }", 204, ""},
                {"GET /status", "", NULL, 200, "!aaaaaaaa"}, {"DELETE /queries/1", "", NULL, 204, ""});
    assert_has_text(server_finish(first, 409).body, "cancelled");
    running = server_await(server, "running", 2);
    assert_string_equal(text_at(running, 0, "state"), "running");
    assert_string_equal(text_at(running, 1, "state"), "queued");
    EXPECT_HTTP(server.port, {"DELETE /queries/aaaaaaaaaaaaaaaa", "", NULL, 204, ""},
                {"DELETE /queries/1", "", NULL, 404, ""});
    server_finish(second, 409);
    server_finish(third, 200);
    server_stop(server);
}

static void test_a_client_that_leaves_ends_its_work(void **state) {
    const test_server server = server_start("big");
    const int connections[] = {server_begin(server, "POST /sparql", AS_QUERY, ENDLESS_QUERY),
                               server_begin(server, "POST /sparql", AS_QUERY, ENDLESS_ROWS),
                               server_begin(server, "POST /sparql", AS_UPDATE, ENDLESS_UPDATE)};
    server_await(server, "running", PHD_COUNT_OF(connections));
    EXPECT_HTTP(server.port, SMALL);
    for (size_t i = 0; i < PHD_COUNT_OF(connections); i++) close(connections[i]);
    server_await(server, "running", 0);
    EXPECT_HTTP(server.port, {"GET /store?graph=x:g", "", NULL, 200, "<x:a>"});
    server_stop(server);
}

static void test_slow_clients_delay_nobody(void **state) {
    const test_server server = server_start("big --max-queries 1 --max-queue 0");
    const int uploader =
        server_begin(server, "PUT /store?graph=x:g", AS_TURTLE "Content-Length: 20\r\n", "<x:a> <x:b> 2 .");
    int readers[4];
    for (size_t i = 0; i < PHD_COUNT_OF(readers); i++)
        await_bytes(readers[i] = server_begin(server, "POST /sparql", AS_QUERY, ENDLESS_ROWS));
    EXPECT_HTTP(server.port, SMALL, {"POST /sparql", AS_QUERY, ENDLESS_ROWS, 503, "large results"},
                {"POST /sparql", AS_UPDATE, "INSERT DATA { GRAPH <x:g> { <x:a> <x:b> 3 } }", 204, ""},
                {"DELETE /queries/1", "", NULL, 204, ""});
    close(uploader);
    server_await(server, "running", PHD_COUNT_OF(readers) - 1);
    assert_false(server_finish(readers[0], 200).is_whole);
    for (size_t i = 1; i < PHD_COUNT_OF(readers); i++) close(readers[i]);
    server_await(server, "running", 0);
    EXPECT_HTTP(server.port, {"GET /store?graph=x:g", "", NULL, 200, "3"});
    server_stop(server);
}

static void test_a_result_keeps_its_epoch(void **state) {
    shell_expect(0, "cp -r big copy");
    const test_server server = server_start("copy");
    const int reader =
        server_begin(server, "POST /sparql", AS_QUERY, "SELECT * { VALUES ?n { 1 2 3 4 } ?s <x:p> ?o }");
    await_bytes(reader);
    EXPECT_HTTP(server.port, {"DELETE /store?default", "", NULL, 204, ""},
                {"PUT /store?default", AS_TURTLE, "<x:a> <x:p> 1 .", 204, ""});
    const http_response got = server_finish(reader, 200);
    assert_true(got.is_whole);
    size_t rows = 0;
    for (size_t i = 0; i < got.size; i++) rows += got.body[i] == '\n';
    assert_int_equal(rows, 4 * 20000 + 2);
    server_stop(server);
}

static void test_time_runs_out(void **state) {
    const test_server server = server_start("big --timeout 0.1");
    EXPECT_HTTP(server.port, {"POST /sparql?timeout=1000", AS_QUERY, ENDLESS_QUERY, 504, "after 0.1 s"},
                {"POST /sparql", AS_UPDATE, ENDLESS_UPDATE, 504, "unchanged"},
                {"POST /sparql HTTP/1.0", AS_QUERY, ENDLESS_ROWS, 504, "timed out"});
    const http_response got =
        http_ask(server.port, "POST /sparql", AS_QUERY "Connection: close\r\n", ENDLESS_ROWS);
    assert_true(got.status == 504 || !got.is_whole);
    server_stop(server);
}

/* RDF/XML has no way to write the predicate of the last row. */
static void test_a_late_failure_breaks_the_stream(void **state) {
    static const char query[] =
        "CONSTRUCT { ?s ?p ?o } { { SELECT * { { ?s ?p ?o } UNION { VALUES (?s ?p ?o) "
        "{ (<x:z> <x:/1> 1) } } } } } ORDER BY ?s";
    const test_server server = server_start("big");
    const http_response got = http_ask(server.port, "POST /sparql?format=rdfxml", AS_QUERY, query);
    assert_true(got.status == 200 && got.size > 0 && !got.is_whole);
    EXPECT_HTTP(server.port, {"POST /sparql?format=rdfxml HTTP/1.0", AS_QUERY, query, 400, "x:/1"});
    server_stop(server);
}

static void test_a_query_that_wants_all_memory_fails_alone(void **state) {
    phd_buf greedy = {0};
    phd_buf_text(&greedy, "SELECT (STRLEN(");
    for (int i = 0; i < 8; i++) phd_buf_text(&greedy, "REPLACE(");
    phd_buf_text(&greedy, "?o");
    for (int i = 0; i < 8; i++) phd_buf_text(&greedy, ", '.+', '$0$0$0$0$0$0$0$0$0$0')");
    phd_buf_text(&greedy, ") AS ?n) { <x:s7> <x:p> ?o }");
    const test_server server = server_start("big --memory 32M");
    const int connection = server_begin(server, "POST /sparql", AS_QUERY, phd_buf_terminated(&greedy));
    phd_buf_free(&greedy);
    do EXPECT_HTTP(server.port, SMALL);
    while (poll(&(struct pollfd){.fd = connection, .events = POLLIN}, 1, 1) == 0);
    assert_has_text(server_finish(connection, 507).body, "memory");
    EXPECT_HTTP(server.port, SMALL);
    server_stop(server);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_queue_is_bounded_and_in_order),
        cmocka_unit_test(test_a_client_that_leaves_ends_its_work),
        cmocka_unit_test(test_slow_clients_delay_nobody),
        cmocka_unit_test(test_a_result_keeps_its_epoch),
        cmocka_unit_test(test_time_runs_out),
        cmocka_unit_test(test_a_late_failure_breaks_the_stream),
        cmocka_unit_test(test_a_query_that_wants_all_memory_fails_alone),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
