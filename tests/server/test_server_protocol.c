/* What clients ask of the two protocols, beyond the W3C's tests. */
#include <zlib.h>

#include "server/serving.h"
#include "tools/commands.h"

#define ASK "/sparql?query=ASK%7B%7D"
#define GRAPH "/sparql?query=CONSTRUCT%7B%3Cx:a%3E%3Cx:b%3E1%7D%7B%7D"
#define ALL "SELECT * { ?s ?p ?o }"

static test_server server;

static int start(void **state) {
    enter_scratch_folder(state);
    server = server_start("big");
    return 0;
}

static void test_negotiation(void **state) {
    EXPECT_HTTP(
        server.port, {"GET " ASK, "", NULL, 200, "Type: application/sparql-results+json"},
        {"GET " ASK, "Accept: */*\r\n", NULL, 200, "Type: application/sparql-results+json"},
        {"GET " ASK, "Accept: text/csv;q=0.5, application/sparql-results+xml;q=0.9\r\n", NULL, 200,
         "<boolean>"},
        {"GET " ASK, "Accept: text/*, text/tab-separated-values; q=0\r\n", NULL, 200, "Type: text/csv"},
        {"GET " ASK, "Accept: */*, TEXT/CSV\r\n", NULL, 200, "Type: text/csv; charset=utf-8"},
        {"GET " ASK, "Accept: a/b;p=\"x,text/csv\", application/json;q=.1\r\n", NULL, 200,
         "application/json"},
        {"GET " ASK, "Accept: text/html, image/gif, *; q=.2\r\n", NULL, 200, "sparql-results+json"},
        {"GET " ASK, "Accept: text/turtle\r\n", NULL, 406, "text/csv"},
        {"GET " ASK, "Accept: */*;q=0\r\n", NULL, 406, ""},
        {"GET " ASK "&format=xml&output=x&results", WANT_CSV, NULL, 200, "<boolean>"},
        {"GET " GRAPH, "", NULL, 200, "Type: text/turtle"},
        {"GET " GRAPH "&format=xml", "Accept: application/rdf+xml\r\n", NULL, 200, "<rdf:RDF"},
        {"GET " GRAPH, "Accept: application/n-triples\r\n", NULL, 200, "<x:a> <x:b> \"1\"^^"},
        {"GET /sparql", "Host: localhost:9\r\n", NULL, 200, "sd:endpoint <http://localhost:9/sparql>"},
        {"HEAD " ASK, "", NULL, 200, "Content-Length: "});
}

static void test_requests(void **state) {
    EXPECT_HTTP(
        server.port,
        {"POST /query", "Content-Type: Application/SPARQL-Query; charset=\"UTF-8\"\r\n" WANT_CSV,
         "SELECT ('é' AS ?x) {}", 200, "x\r\né\r\n"},
        {"POST /sparql", "Content-Type: application/sparql-query;charset=ISO-8859-1\r\n", "ASK {}", 200,
         "true"},
        {"POST /sparql", "Content-Type: application/sparql-query;charset=ISO-8859-1\r\n", "ASK {} #é", 415,
         ""},
        {"POST /sparql", AS_FORM WANT_CSV, "&=&a&query=SELECT+('%2B%26%zz%'+AS+?x){}&b=%", 200, "+&%zz%\r\n"},
        {"POST /sparql", AS_FORM, "query=SELECT(STRLEN('a%00b')AS?x){}", 200, "\"value\":\"3\""},
        {"POST /sparql", AS_FORM, "Query=ASK{}&query%00=ASK{}", 400, "no parameter"},
        {"POST /sparql", AS_QUERY WANT_CSV, "SELECT (<a> AS ?x) {}", 200, "http://localhost/a"},
        {"POST /sparql?base=x:/b/", AS_QUERY WANT_CSV, "SELECT (<a> AS ?x) {}", 200, "x:/b/a"},
        {"POST /sparql", AS_QUERY "Transfer-Encoding: chunked\r\n", "3\r\nASK\r\n2\r\n{}\r\n0\r\n\r\n", 200,
         "true"},
        {"POST /sparql", AS_QUERY, "CLEAR ALL", 400, "an update is not allowed"},
        {"GET /sparql?query=CLEAR+ALL", "", NULL, 400, "an update is not allowed"},
        {"POST /update", AS_UPDATE, "ASK {}", 400, ""}, {"POST /sparql", AS_QUERY, "", 400, ""},
        {"POST " ASK, AS_QUERY, "ASK {}", 400, "only one"},
        {"GET " ASK "&default-graph-uri=", "", NULL, 200, "true"},
        {"GET " ASK "&default-graph-uri=x:a%00", "", NULL, 400, "NUL"},
        {"GET " ASK "&timeout=soon", "", NULL, 400, "timeout"},
        {"DELETE " ASK, "", NULL, 405, "Allow: GET, HEAD, POST, OPTIONS"},
        {"GET /sparqlx", "", NULL, 404, "/sparql"});
}

static void test_errors_give_their_place(void **state) {
    EXPECT_HTTP(server.port, {"POST /sparql", AS_QUERY, "ASK {\n ?s ?p }", 400, "\n ?s ?p }\n       ^\n"},
                {"POST /sparql", AS_QUERY WANT_JSON, "ASK {\n ?s ?p }", 400, "\"line\":2,\"column\":8}"},
                {"POST /sparql", AS_QUERY WANT_JSON, "ASK { \xff }", 400, "{\"error\":{\"status\":400"},
                {"GET /\xff", WANT_JSON, NULL, 404, "{\"error\":{\"status\":404"},
                {"POST /store?default&source-name=a.ttl", AS_TURTLE, "\n<x:a> <x:b> .", 400, "a.ttl:2:"});
}

static void test_plans_and_figures(void **state) {
    EXPECT_HTTP(server.port, {"POST /sparql?explain", AS_QUERY, ALL, 200, "mode: parallel"},
                {"POST /sparql?analyze=true", AS_QUERY WANT_JSON, ALL, 200, "\"rows\":20000,"},
                {"POST /sparql?explain=false", AS_QUERY, "ASK {}", 200, "true"},
                {"POST /sparql?explain", AS_UPDATE, "CLEAR ALL", 200, "CLEAR"},
                {"POST /sparql?query-id=0123456789abcdef", AS_QUERY, ALL, 200, "x:s20000"},
                {"GET /queries/0123456789abcdef", "", NULL, 200, "\"rows\":20000,"},
                {"GET /queries/0123456789abcdeg", "", NULL, 404, ""},
                {"POST /sparql?query-id=short", AS_QUERY, ALL, 400, "query-id"},
                {"GET /health", "", NULL, 200, "\"workers\":2"},
                {"GET /metrics", "", NULL, 200, "\nphd_triples 20000\n"},
                {"GET /metrics", "", NULL, 200, "phd_http_requests_total{code=\"404\"} "});
}

static size_t count_unpacked_lines(const http_response *response) {
    assert_string_equal(http_header(response, "Content-Encoding"), "gzip");
    static char text[1 << 20];
    z_stream stream = {.next_in = (Bytef *)response->body,
                       .avail_in = (uInt)response->size,
                       .next_out = (Bytef *)text,
                       .avail_out = sizeof text - 1};
    assert_int_equal(inflateInit2(&stream, MAX_WBITS + 16), Z_OK);
    assert_int_equal(inflate(&stream, Z_FINISH), Z_STREAM_END);
    assert_int_equal(stream.avail_in, 0);
    text[stream.total_out] = 0;
    inflateEnd(&stream);
    return count_occurrences(text, "\n");
}

static void test_results_of_each_size_on_one_connection(void **state) {
    static const size_t sizes[] = {100, 3000, 4672, 20000};
    const int connection = http_connect(server.port);
    for (size_t i = 0; i < 4 * PHD_COUNT_OF(sizes); i++) {
        const bool packed = i & 1, old = i & 2;
        char query[64], headers[256];
        snprintf(query, sizeof query, ALL " LIMIT %zu", sizes[i / 4]);
        snprintf(headers, sizeof headers,
                 AS_QUERY WANT_CSV "Connection: keep-alive\r\nAccept-Encoding: gzip%s\r\n",
                 packed ? "" : ";q=0");
        http_send(connection, old ? "POST /sparql HTTP/1.0" : "POST /sparql", headers, query, strlen(query));
        const http_response got = http_receive(connection, false);
        assert_true(got.status == 200 && got.is_whole);
        assert_int_equal(packed ? count_unpacked_lines(&got) : count_occurrences(got.body, "\n"),
                         sizes[i / 4] + 1);
        assert_int_equal(http_header(&got, "Content-Length") != NULL, old || sizes[i / 4] <= 3000);
    }
    close(connection);
}

#define G "/store?graph=x:g"
#define PARTS "Content-Type: multipart/form-data; boundary=bb\r\n" WANT_JSON
#define PART(name, text)                                                                                     \
    "--bb\r\nContent-Disposition: form-data; name=\"x:/d/\"; filename=\"" name "\"\r\n\r\n" text "\r\n"

static void test_graph_store(void **state) {
    EXPECT_HTTP(
        server.port, {"PUT " G, AS_TURTLE, "<x:a> <x:b> 1, <rel> .", 201, ""},
        {"GET " G, "", NULL, 200, "<http://localhost/rel>"},
        {"PUT " G, AS_TURTLE, "<x:a> <x:b> 2 . <x:a> .", 400, "upload:1:"},
        {"PUT " G, AS_TURTLE WANT_JSON, "<x:a> <x:b> 3 .", 200, "\"added\":1,\"removed\":2,"},
        {"PUT " G, "", "<x:a> <x:b> <x:c> <x:h> .", 400, "cannot name graphs"},
        {"PUT " G "&lenient", "", "PREFIX : <x:> :a :b 4 . :h { :a :b :c }", 400, "cannot name graphs"},
        {"POST " G "&delete=False", AS_TURTLE WANT_JSON, "<x:a> <x:b> 3 .", 200, "\"removed\":0,"},
        {"POST " G "&delete=never", AS_TURTLE, "<x:a> <x:b> 3 .", 400, "true or false"},
        {"POST /sparql?explain=please", AS_UPDATE, "CLEAR ALL", 400, "true or false"},
        {"PUT " G "&delete", AS_TURTLE, "<x:a> <x:b> 3 .", 400, "both"},
        {"PUT " G, "Content-Type: application/n-quads\r\n", "<x:a> <x:b> <x:c> <x:h> .", 415, "POST"},
        {"POST " G, "Content-Type: application/ld+json\r\n", "{}", 415, "Turtle"},
        {"POST " G, AS_TURTLE "Content-Encoding: br\r\n", "", 415, "gzip"},
        {"POST " G, PARTS, PART("a.ttl", "<x:a> <x:b> 4 .") PART("b.ttl", "<x:a> .") "--bb--\r\n", 400,
         "b.ttl:1:"},
        {"POST " G, PARTS, PART("a.ttl", "<x:a> <x:b> 4 ."), 400, "cut short"},
        {"GET " G, "Accept: application/n-triples\r\n", NULL, 200, "!\"4\""},
        {"POST " G, PARTS,
         PART("a.ttl", "_:a <x:b> <c> .") PART("e.nt", "") PART("b.ttl", "_:a <x:b> <c> .") "--bb--\r\n", 200,
         "\"added\":2,"},
        {"GET " G, "", NULL, 200, "<x:/d/c>"},
        {"POST " G "&delete", AS_TURTLE WANT_JSON, "<x:a> <x:b> 3 .", 200, "\"removed\":1,"},
        {"POST " G "&lenient&format=nt", WANT_JSON, "<x:a> <x:b> <x:c> .\nbad\n", 200, "\"skipped\":1,"},
        {"POST /store", "Content-Type: application/trig\r\n", "<x:h> { <x:a> <x:b> 5 }", 204, "!Location"},
        {"GET /store?graph=x:h", "", NULL, 200, "<x:a> <x:b> 5"},
        {"PUT /store?graph=x:h", AS_TURTLE, "", 204, ""}, {"GET /store?graph=x:h", "", NULL, 404, ""},
        {"DELETE /store?graph=x:g%3E;CLEAR+ALL;DROP+GRAPH%3Cx:g", "", NULL, 400, "absolute IRI"},
        {"DELETE /store?graph=", "", NULL, 400, "absolute IRI"},
        {"DELETE /store?graph=x:g%00", "", NULL, 400, "NUL"}, {"DELETE /store", "", NULL, 400, "?default"},
        {"PUT /store?default&graph=x:g", AS_TURTLE, "", 400, "one graph"});
    EXPECT_COMMANDS(
        {"phd-admin config big union-default-graph true", 0, "", "note: the server at http://127.0.0.1:"});
    EXPECT_HTTP(server.port, {"POST /sparql", AS_QUERY, "ASK { <x:a> ?p ?o }", 200, "true"},
                {"GET /store?default", "", NULL, 200, "!<x:a>"},
                {"GET /sparql", "", NULL, 200, "UnionDefaultGraph"}, {"DELETE " G, "", NULL, 204, ""},
                {"GET /status", "", NULL, 200, "\"triples\":20000,"});
}

static void test_compressed_uploads(void **state) {
    static const char *const headers[] = {"Content-Encoding: gzip\r\n" AS_TURTLE WANT_JSON, WANT_JSON};
    shell_expect(0, "gzip < big.nt > big.gz");
    size_t size;
    char *packed = test_read_file("big.gz", &size);
    for (size_t i = 0; i < 3; i++) {
        const bool cut = i == 2;
        const int connection = http_connect(server.port);
        http_send(connection, "PUT " G, headers[i % 2], packed, cut ? size / 2 : size);
        const http_response got = server_finish(connection, cut ? 400 : i ? 200 : 201);
        if (!cut) assert_has_text(got.body, "\"added\":20000,");
    }
    free(packed);
    EXPECT_HTTP(server.port, {"DELETE " G, WANT_JSON, NULL, 200, "\"removed\":20000,"});
}

static void test_the_log_has_a_line_for_each_request(void **state) {
    EXPECT_HTTP(server.port, {"POST /sparql?token=hush", AS_QUERY "Authorization: Bearer hush\r\n",
                              "ASK {} # \x1b[2J\xc2\x9b\"é\nmarked\xff", 400, ""});
    server_stop(server);
    char *log = test_read_file("server.log", NULL);
    assert_int_equal(count_occurrences(log, "\"ASK {} # \\x1b[2J\\xc2\\x9b\\\"é\\nmarked\\xff\"\n"), 1);
    assert_int_equal(count_occurrences(log, " 127.0.0.1 \"GET /sparqlx\" 404 "), 1);
    assert_null(strstr(log, "hush"));
    assert_null(strstr(log, "0123456789abcdef"));
    free(log);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_negotiation),
        cmocka_unit_test(test_requests),
        cmocka_unit_test(test_errors_give_their_place),
        cmocka_unit_test(test_plans_and_figures),
        cmocka_unit_test(test_results_of_each_size_on_one_connection),
        cmocka_unit_test(test_graph_store),
        cmocka_unit_test(test_compressed_uploads),
        cmocka_unit_test(test_the_log_has_a_line_for_each_request),
    };
    return cmocka_run_group_tests(tests, start, NULL);
}
