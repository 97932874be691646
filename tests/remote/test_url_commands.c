/* phd-query and phd-load with a URL as the store: against our server, and against mocks of other products. */
#include "server/serving.h"
#include "support/mock_server.h"
#include "tools/commands.h"

#define LOAD "phd-load $URL --token-file token "
#define COUNT(pattern) "phd-query $URL 'SELECT (COUNT(*) AS ?n) { " pattern " }' | tail -1"

static test_server server;

static int set_up(void **state) {
    enter_scratch_folder(state);
    shell_expect(0, "echo s3cret > token && cp -r db twin");
    server = server_start("db --token-file token");
    return 0;
}

static int tear_down(void **state) {
    server_stop(server);
    return 0;
}

static void test_queries(void **state) {
    EXPECT_COMMANDS(
        {"q='PREFIX x: <http://> SELECT * { ?s ?p ?o OPTIONAL { ?o ?p ?x } } ORDER BY ?s ?p ?o ?x'; for f in "
         "table tsv csv json xml; do "
         "cmp <(phd-query $URL \"$q\" --format $f) <(phd-query twin \"$q\" --format $f) || exit; done",
         0, "", ""},
        {"cmp <(phd-query $URL/sparql 'CONSTRUCT WHERE { ?s ?p ?o }' | sort) <(phd-admin dump twin | sort)",
         0, "", ""},
        {"phd-query $URL/ 'ASK { ?s ?p ?o }' --format json", 0, "\"boolean\":true", ""},
        {"phd-query $URL 'SELECT (<b> AS ?x) {}' --base x:/a/", 0, "<x:/a/b>", ""},
        {"phd-query $URL -f advisors.rq --stats --no-adapt", 0, NULL, "\"join_bytes\":"},
        {"printf 'ASK {}\\nSELECT * { ?s ?p ?o } LIMIT 7\\n' | phd-query $URL --workload -", 0, "",
         "\"rows\":7,"},
        {"phd-query $URL -f advisors.rq --explain", 0, "est. rows  operator", ""},
        {"phd-query $URL -f advisors.rq --analyze", 0, "bytes  operator", ""},
        {"printf 'SELECT *\\n{ ?s ?p }' > bad.rq; phd-query $URL -f bad.rq", 1, "", "bad.rq:2:9: "},
        {"phd-query $URL \"ASK { SERVICE <$URL/sparql> {} }\"", 1, "", "not allowed here"},
        {"phd-query twin \"ASK { SERVICE <$URL/sparql> {} }\"", 0, "true", ""},
        {"phd-query twin \"ASK { SERVICE <$URL/sparql> {} }\" --allow-remote $URL/query", 1, "",
         "not allowed here"},
        {"phd-query twin \"SELECT * { SERVICE <$URL/sparql> { ?s ?p ?o } ?s ?p ?o }\" --mpi | wc -l", 0,
         "27\n", ""},
        {"phd-query twin 'ASK {}' --allow-remote nonsense", 2, "", "not an http or https URL"},
        {"phd-query $URL 'ASK {}' --mpi", 2, "", "not for a URL"},
        {"phd-admin info $URL", 2, "", "not a URL"});
}

static void test_updates(void **state) {
    EXPECT_COMMANDS(
        {"phd-query $URL 'INSERT DATA { <x:a> <x:u> 1 }'", 1, "", "--token-file"},
        {"phd-query $URL 'INSERT DATA { <x:a> <x:u> 1 }' --token-file token --explain", 0, "operation 1", ""},
        {"phd-query $URL 'INSERT DATA { <x:a> <x:u> 1, 2 }' --token-file token --stats", 0, "",
         "\"added\":2,"},
        {"phd-query $URL 'LOAD SILENT <x:nowhere>' --token-file token", 0, "", "loaded nothing"},
        {"phd-query $URL 'ASK {}' --token-file academic.nt", 2, "", "must hold one token"});
}

static void test_loads(void **state) {
    EXPECT_COMMANDS(
        {"mkdir d && zstd -q big.nt -o d/big.nt.zst && echo '<#a> <x:r> _:b .' | tee 'd/one \"é\".ttl' > "
         "two.ttl && "
         "echo '<x:a> <x:r> oops .' > bad.nt && phd-load $URL d",
         1, "", "--token-file"},
        {LOAD "d bad.nt", 1, "", "bad.nt:1:13: "}, {LOAD "d missing.nt", 1, "", "missing.nt"},
        {COUNT("?s <x:p>|<x:r> ?o"), 0, "0\n", ""},
        {LOAD "d two.ttl", 0, "20,002 triples read, 20,002 new, 0 duplicate, 0 skipped, in ", ""},
        {"phd-query $URL \"ASK { <file://$(pwd -P)/two.ttl#a> ?p ?o }\"", 0, "true", ""},
        {LOAD "d/*.ttl two.ttl --graph x:g --base x:/b --shared-blank-nodes", 0, "2 triples read, 1 new", ""},
        {COUNT("GRAPH <x:g> { <x:/b#a> ?p ?o }"), 0, "1\n", ""},
        {LOAD "--delete - < big.nt", 0, "20,000 removed", ""},
        {LOAD "bad.nt --lenient", 0, "1 skipped", "bad.nt:1:13"},
        {LOAD "two.ttl --format nt --strict", 1, "", "two.ttl:1:1: "},
        {"touch d/notes d/readme.md && " LOAD "d --delete", 0, "20,001 triples read",
         "\"d/notes\" was not read, as its name is not that of a data file (2 in all)"},
        {LOAD "/dev/null", 0, "0 triples read", ""}, {LOAD "bad.nt --rejects r.nt", 2, "", "not for a URL"},
        {LOAD "bad.nt --workers 3", 2, "", "not for a URL"});
}

static void pose_as_another(void *context, const mock_request *request) {
    if (strstr(request->head, " /moved ")) {
        mock_reply(request, "307 Moved\r\nLocation: /", "");
    } else if (strstr(request->head, " /seen ")) {
        mock_reply(request, "302 Found\r\nLocation: /", "");
    } else if (strstr(request->head, " /slow ")) {
        mock_wait_for_client_to_leave(request);
    } else if (strstr(request->head, " /cut ")) {
        mock_reply(request, "200 OK", "{\"head\":{\"vars\":[\"x\"]},\"results\":{\"bindings\":[{}");
    } else if (strstr(request->body, "update=")) {
        mock_reply(request, "200 OK", "Commit successful");
    } else if (strstr(request->body, "DESCRIBE")) {
        mock_reply(request, "200 OK\r\nContent-Type: text/turtle", "@prefix : <x:> . :a :b :c, 1 .");
    } else {
        mock_reply(request, "200 OK",
                   "{\"results\":{\"bindings\":[{\"x\":{\"type\":\"uri\",\"value\":\"x:y\"}}]},\"head\":{"
                   "\"vars\":[\"x\"]}}");
    }
}

static void test_other_products(void **state) {
    mock_server *other = mock_start(pose_as_another, NULL);
    setenv("OTHER", mock_url(other), 1);
    EXPECT_COMMANDS(
        {"phd-query $OTHER 'SELECT * { ?x wdt:P31 wd:Q5 }' --stats", 0, "?x\n<x:y>\n", "{\"rows\":1,\"ms\":"},
        {"phd-query $OTHER 'DESCRIBE <x:a>' | wc -l", 0, "2\n", ""},
        {"phd-query $OTHER 'ASK {}'", 1, "", "another form"},
        {"phd-query $OTHER/cut 'SELECT * {}'", 1, NULL, "cut short"},
        {"phd-query $OTHER/slow 'CLEAR ALL' --timeout 0.05", 1, "", "timeout"},
        {"phd-query $OTHER/seen 'CLEAR ALL'", 1, "", "not sent again"});
    mock_take_log(other);
    EXPECT_COMMANDS({"phd-query $OTHER 'CLEAR ALL' --explain", 1, "", "needs a PHD-Store server"},
                    {"phd-load $OTHER academic.nt", 1, "", "needs a PHD-Store server"});
    assert_int_equal(count_occurrences(mock_take_log(other), "\r\n\r\nquery=ASK {}\n"), 2);
    EXPECT_COMMANDS({"phd-query $OTHER/moved 'CLEAR ALL' --token-file token", 0, "", ""});
    const char *log = mock_take_log(other);
    assert_int_equal(count_occurrences(log, "\r\n\r\nupdate=CLEAR ALL\n"), 2);
    assert_int_equal(count_occurrences(log, "Authorization: Bearer s3cret\r\n"), 1);
    mock_stop(other);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_queries), cmocka_unit_test(test_updates),
                                       cmocka_unit_test(test_loads), cmocka_unit_test(test_other_products)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
