/* Who may read and write, and the limits on what they send. */
#include "server/serving.h"
#include "tools/commands.h"

#define ASK "GET /sparql?query=ASK%7B%7D"
#define INSERT "INSERT DATA { <x:a> <x:b> <x:c> }"
#define TOKEN "Authorization: Bearer s3cret\r\n"
#define FOREIGN "Origin: https://other.example\r\n"

/* Every way to write, and to cancel by number. */
static void expect_writes_refused(test_server server, const char *headers, int status, const char *wanted) {
    static const http_case writes[] = {
        {.line = "POST /sparql", .headers = AS_UPDATE, .body = "CLEAR ALL"},
        {.line = "POST /query", .headers = AS_FORM, .body = "update=CLEAR+ALL"},
        {.line = "POST /sparql?analyze&update=CLEAR+ALL", .headers = AS_FORM, .body = ""},
        {.line = "POST /store", .headers = "Content-Type: text/plain\r\n", .body = "<x:a> <x:b> <x:d> ."},
        {.line = "PUT /store?default", .headers = AS_TURTLE, .body = ""},
        {.line = "DELETE /store?default", .headers = ""},
        {.line = "DELETE /queries/1", .headers = ""},
    };
    const bool may_cancel = strcmp(wanted, "read-only") == 0;
    for (size_t i = 0; i < PHD_COUNT_OF(writes) - may_cancel; i++) {
        char all[512];
        snprintf(all, sizeof all, "%s%s", writes[i].headers, headers);
        EXPECT_HTTP(server.port, {writes[i].line, all, writes[i].body, status, wanted});
    }
    EXPECT_HTTP(server.port,
                {"POST /sparql", AS_QUERY, "ASK { ?s <http://example.org/advisor> ?o }", 200, "true"});
}

static void test_pages_of_other_origins(void **state) {
    const test_server server = server_start("db");
    expect_writes_refused(server, FOREIGN, 403, "another origin");
    expect_writes_refused(server, "Origin: null\r\n", 403, "another origin");
    expect_writes_refused(server, "Origin: http://localhost:1\r\n", 403, "another origin");
    expect_writes_refused(server, "Sec-Fetch-Site: cross-site\r\n", 403, "another origin");
    expect_writes_refused(server, "Host: other.example\r\nOrigin: http://other.example\r\n", 403,
                          "--allow-host");
    EXPECT_HTTP(server.port, {"POST /sparql", AS_UPDATE "Origin: http://localhost\r\n", INSERT, 204, ""},
                {ASK, FOREIGN, NULL, 200, "!Access-Control"},
                {"OPTIONS /sparql", FOREIGN, NULL, 204, "!Access-Control"},
                {ASK, "Host: other.example\r\n", NULL, 403, "--allow-host"},
                {ASK, "Host: localhost.other.example\r\n", NULL, 403, ""},
                {ASK, "Host: 127.0.0.1.other.example\r\n", NULL, 403, ""},
                {ASK, "Host: a>b\r\n", NULL, 400, "Host"},
                {ASK, "Host: [::1]:7878\r\n", NULL, 200, "X-Content-Type-Options: nosniff"},
                {"POST /sparql", AS_UPDATE, "LOAD <file:///dev/null>", 403, ""});
    server_stop(server);
}

static void test_token_and_cors(void **state) {
    shell_expect(0, "echo s3cret > token");
    const test_server server =
        server_start("db --token-file token --cors https://other.example --cors http://b");
    expect_writes_refused(server, "", 401, "WWW-Authenticate: Bearer");
    expect_writes_refused(server, "Authorization: Bearer s3cre\r\n", 401, "");
    expect_writes_refused(server, "Authorization: Bearer s3crett\r\n", 401, "");
    expect_writes_refused(server, "Authorization: Bearer s3creT\r\n", 401, "");
    expect_writes_refused(server, TOKEN "Origin: https://third.example\r\n", 403, "!Access-Control");
    EXPECT_HTTP(server.port, {"POST /sparql", AS_UPDATE TOKEN, INSERT, 204, ""},
                {"POST /sparql", AS_UPDATE TOKEN FOREIGN, INSERT, 204, "Allow-Origin: https://other.example"},
                {"OPTIONS /store", "Origin: http://b\r\n", NULL, 204, "Allow-Headers: Accept, Authorization"},
                {"OPTIONS /sparql", FOREIGN, NULL, 204, ", PHD-Query-Id"});
    const int slow =
        server_begin(server, "POST /sparql", AS_QUERY,
                     "SELECT (COUNT(*) AS ?private) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . "
                     "?m ?n ?o . ?p ?q ?r . ?s ?t ?u . ?v ?w ?x . ?y ?z ?A . ?B ?C ?D "
                     "FILTER(STRLEN(CONCAT(STR(?a), STR(?d), STR(?g), STR(?j), STR(?m), STR(?p), "
                     "STR(?s), STR(?v), STR(?y), STR(?B))) = 0) }");
    server_await(server, "running", 1);
    EXPECT_HTTP(server.port, {"GET /status", "", NULL, 200, "!private"},
                {"GET /status", TOKEN, NULL, 200, "private"});
    close(slow);
    server_stop(server);
}

/* A name of its own puts a server on loopback under the rules of one on another address. */
static void test_a_server_that_others_reach(void **state) {
    test_server server = server_start("db --allow-host db.example --cors '*'");
    expect_writes_refused(server, "", 403, "--token-file");
    EXPECT_HTTP(server.port, {ASK, "Host: DB.example:443\r\n" FOREIGN, NULL, 200, "Allow-Origin: *"},
                {"GET /sparql", "Host: db.example\r\nX-Forwarded-Proto: https\r\n", NULL, 200,
                 "<https://db.example/sparql>"});
    server_stop(server);
    server = server_start("db --allow-host db.example --cors '*' --writes-without-token");
    expect_writes_refused(server, FOREIGN, 403, "another origin");
    EXPECT_HTTP(server.port, {"POST /sparql", AS_UPDATE "Host: db.example\r\nOrigin: https://db.example\r\n",
                              INSERT, 204, ""});
    server_stop(server);
}

static void test_read_only_and_limits(void **state) {
    test_server server = server_start("db --read-only");
    expect_writes_refused(server, "", 403, "read-only");
    EXPECT_HTTP(server.port, {"GET /sparql", "", NULL, 200, "!SPARQL11Update"});
    server_stop(server);

    server = server_start("db --max-body 10 --max-upload 20 --max-header 8K");
    char fits[7000], too_long[20000], header[20000];
    snprintf(fits, sizeof fits, "%s&x=%06900d", ASK, 0);
    snprintf(too_long, sizeof too_long, "%s&x=%019000d", ASK, 0);
    snprintf(header, sizeof header, "X: %019000d\r\n", 0);
    EXPECT_HTTP(server.port, {"POST /sparql", AS_QUERY, "ASK {}    ", 200, ""},
                {"POST /sparql", AS_QUERY, "ASK {}     ", 413, "--max-body"},
                {"POST /sparql", AS_QUERY "Content-Length: 9000000000\r\n", "", 413, ""},
                {"POST /sparql", AS_QUERY "Transfer-Encoding: chunked\r\n",
                 "6\r\nASK {}\r\n5\r\n     \r\n0\r\n\r\n", 413, ""},
                {"POST /store?default", AS_TURTLE, "<x:a> <x:b> <x:c> . ", 204, ""},
                {"POST /store?default", AS_TURTLE, "<x:a> <x:b> <x:c> .  ", 413, "--max-upload"},
                {fits, "", NULL, 200, ""}, {too_long, "", NULL, 414, ""}, {ASK, header, NULL, 431, ""});
    server_stop(server);
    EXPECT_COMMANDS({"grep -cE '\" (414|431)' server.log", 0, "2\n", ""});
}

static void test_wrong_usage(void **state) {
    EXPECT_COMMANDS({"phd-server", 2, "", "name one store"}, {"phd-server missing", 1, "", "no store"},
                    {"phd-server db --listen 7878", 2, "", "HOST:PORT"},
                    {"phd-server db --listen 127.0.0.1:65536", 2, "", "HOST:PORT"},
                    {"phd-server db --max-body 1X", 2, "", "--max-body"},
                    {"phd-server db --timeout -1", 2, "", "--timeout"},
                    {"phd-server db --cors other.example", 2, "", "an origin"},
                    {"phd-server db --token-file missing", 1, "", "missing"},
                    {"echo > empty; phd-server db --token-file empty", 1, "", "one token"});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_pages_of_other_origins),
        cmocka_unit_test(test_token_and_cors),
        cmocka_unit_test(test_a_server_that_others_reach),
        cmocka_unit_test(test_read_only_and_limits),
        cmocka_unit_test(test_wrong_usage),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
