/* The W3C's tests of the SPARQL Protocol and of the Graph Store Protocol, against phd-server. */
#include <limits.h>

#include "server/serving.h"
#include "system/w3c/graphs.h"
#include "system/w3c/results.h"
#include "tools/commands.h"

#define MF "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
#define HT "http://www.w3.org/2011/http#"
#define CNT "http://www.w3.org/2011/content#"
#define UT "http://www.w3.org/2009/sparql/tests/test-update#"
#define LABEL "http://www.w3.org/2000/01/rdf-schema#label"

static test_server server;
static test_rows manifest;
static const char *test_name;
static char location[1024];

static const phd_term *object(const phd_term *subject, const char *predicate) {
    return subject ? w3c_object(&manifest, subject, predicate) : NULL;
}

static const char *text(const phd_term *subject, const char *predicate) {
    const phd_term *found = object(subject, predicate);
    return found ? found->text : NULL;
}

#define FOR_EACH(item, list)                                                                                 \
    for (const phd_term *cell = (list), *(item); ((item) = object(cell, PHD_RDF "first"));                   \
         cell = object(cell, PHD_RDF "rest"))

static bool status_fits(const char *iri, int status) {
    static const struct {
        const char *name;
        int least, most;
    } known[] = {{"OK", 200, 200},           {"Created", 201, 201},       {"NoContent", 204, 204},
                 {"NotFound", 404, 404},     {"StatusCode2xx", 200, 299}, {"StatusCode3xx", 300, 399},
                 {"StatusCode4xx", 400, 499}};
    for (size_t i = 0; i < PHD_COUNT_OF(known); i++) {
        if (strcmp(strchr(iri, '#') + 1, known[i].name) == 0)
            return status >= known[i].least && status <= known[i].most;
    }
    fail_now("unknown status %s", iri);
}

static test_rows parse_turtle(const char *turtle) {
    static unsigned serial;
    char name[32], url[PATH_MAX];
    snprintf(name, sizeof name, "%u.ttl", serial++);
    snprintf(url, sizeof url, "file://%s", test_file(name, turtle, strlen(turtle)));
    test_rows graph = test_rows_of_graph();
    w3c_read_graph(&graph, url, NULL);
    return graph;
}

static bool is_same_graph(const char *wanted, const char *got) {
    test_rows one = parse_turtle(wanted), other = parse_turtle(got);
    const bool same = test_rows_match(&one, &other);
    test_rows_free(&one);
    test_rows_free(&other);
    return same;
}

static bool has_format(const char *format, const char *boolean, const http_response *got) {
    const bool is_graph = strcmp(format, "RDF") == 0;
    if (!strstr(http_header(got, "Content-Type"), is_graph ? "text/turtle" : "sparql-results+json"))
        return false;
    test_rows rows = is_graph ? parse_turtle(got->body) : (test_rows){0};
    bool fits = is_graph || (w3c_parse_result("json", got->body, &rows) &&
                             (rows.width == 0) == (strcmp(format, "boolean") == 0));
    if (boolean) fits &= (rows.count == 1) == (strcmp(boolean, "true") == 0);
    test_rows_free(&rows);
    return fits;
}

static bool response_fits(const phd_term *wanted, const http_response *got) {
    bool fits = false;
    const phd_term *status;
    for (size_t at = 0; (status = w3c_next_object(&manifest, wanted, MF "expectedStatus", &at));)
        fits |= status_fits(status->text, got->status);
    if (!fits || !got->is_whole) return false;
    FOR_EACH(header, object(wanted, HT "headers")) {
        const char *value = http_header(got, text(header, HT "fieldName"));
        fits &= value && strcmp(value, text(header, HT "fieldValue")) == 0;
    }
    if (object(wanted, MF "expectedLocation")) {
        const char *value = http_header(got, "Location");
        fits &= value && snprintf(location, sizeof location, "%s", value) > 0;
    }
    const char *graph = text(object(wanted, HT "body"), CNT "chars"),
               *boolean = text(wanted, MF "expectedBoolean");
    const char *format = boolean ? "boolean" : text(wanted, MF "expectedFormat");
    return fits && (!graph || is_same_graph(graph, got->body)) &&
           (!format || has_format(format, boolean, got));
}

static void put_line(const phd_term *request, phd_buf *line) {
    const char *path = text(request, HT "absolutePath"), *variable = strstr(path, "$LOCATION$");
    const bool is_store = strncmp(path, "/gsp", 4) == 0;
    if (is_store) path += 4;
    phd_buf_printf(line, "%s %s%.*s%s", text(request, HT "methodName"), is_store ? "/store" : "",
                   (int)(variable ? (size_t)(variable - path) : strlen(path)), path,
                   variable ? location : "");
}

static void put_body(const phd_term *content, phd_buf *body) {
    const bool is_wide = strcmp(text(content, CNT "characterEncoding"), "UTF-16") == 0;
    for (const char *at = text(content, CNT "chars"); *at; at++) {
        if (is_wide) phd_buf_char(body, 0);
        phd_buf_char(body, *at);
    }
}

static void run_request(const phd_term *request) {
    phd_buf line = {0}, headers = {0}, body = {0};
    put_line(request, &line);
    FOR_EACH(header, object(request, HT "headers")) {
        phd_buf_printf(&headers, "%s: %s\r\n", text(header, HT "fieldName"), text(header, HT "fieldValue"));
    }
    if (object(request, HT "body")) put_body(object(request, HT "body"), &body);
    const int connection = http_connect(server.port);
    http_send(connection, phd_buf_terminated(&line), phd_buf_terminated(&headers), body.data, body.size);
    const http_response got = http_receive(connection, strncmp(line.data, "HEAD", 4) == 0);
    close(connection);
    if (!response_fits(object(request, HT "resp"), &got))
        fail_now("%s: %s gave\n%s%s", test_name, line.data, got.head, got.body);
    phd_buf_free(&line);
    phd_buf_free(&headers);
    phd_buf_free(&body);
}

static void fill_store(const phd_term *test) {
    EXPECT_HTTP(server.port, {"POST /update", AS_UPDATE, "DROP ALL", 204, ""});
    const phd_term *data;
    for (size_t at = 0; (data = w3c_next_object(&manifest, test, UT "graphData", &at));) {
        char line[1024], *triples = test_read_file(w3c_path_of(text(data, UT "graph")), NULL);
        snprintf(line, sizeof line, "PUT /store?graph=%s", text(data, LABEL));
        EXPECT_HTTP(server.port, {line, "Content-Type: application/n-triples\r\n", triples, 201, ""});
        free(triples);
    }
}

static char suites[PATH_MAX];

static size_t run_manifest(const char *name) {
    char url[2 * PATH_MAX];
    snprintf(url, sizeof url, "file://%s/%s", suites, name);
    test_rows_free(&manifest);
    manifest = test_rows_of_graph();
    w3c_read_graph(&manifest, url, NULL);
    size_t count = 0;
    FOR_EACH(test, w3c_object(&manifest, NULL, MF "entries")) {
        test_name = test->text;
        fill_store(test);
        const phd_term *requests = object(object(test, MF "action"), HT "requests");
        assert_non_null(object(requests, PHD_RDF "first"));
        FOR_EACH(request, requests) run_request(request);
        count++;
    }
    return count;
}

static void test_both_protocols(void **state) {
    shell_expect(0, "phd-load empty /dev/null --workers 2");
    server = server_start("empty");
    assert_int_equal(run_manifest("protocol/manifest.ttl"), 34);
    assert_int_equal(run_manifest("graph-store-protocol/manifest-direct.ttl"), 4);
    assert_int_equal(run_manifest("graph-store-protocol/manifest-indirect.ttl"), 9);
    server_stop(server);
}

int main(void) {
    const char *folder = test_shared_path("w3c/sparql/sparql11");
    if (!folder || !realpath(folder, suites)) return TEST_SKIPPED;
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_both_protocols)};
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
