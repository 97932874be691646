/* Starting, stopping and being killed, embedded and under MPI, and other programs beside a server. */
#include <signal.h>

#include "server/serving.h"
#include "tools/commands.h"

#define JOIN "PREFIX : <http://example.org/> SELECT * { ?p :worksFor ?d . ?s :advisor ?p }"
#define UPLOAD "<x:late> <x:b> 1 ."

static void ask_join(test_server server, int times) {
    for (int i = 0; i < times; i++)
        EXPECT_HTTP(server.port, {"POST /sparql", AS_QUERY, JOIN, 200, "bindings"});
}

static test_server restart(test_server old, const char *arguments) {
    char all[256];
    snprintf(all, sizeof all, "%s --listen 127.0.0.1:%d", arguments, old.port);
    return server_start(all);
}

static void expect_drain(test_server server) {
    const int idle = server_begin(server, "GET /health", "", NULL);
    assert_int_equal(http_receive(idle, false).status, 200);
    const int uploader = server_begin(server, "POST /store?graph=x:g",
                                      AS_TURTLE "Content-Length: 18\r\nExpect: 100-continue\r\n", NULL);
    assert_int_equal(http_receive(uploader, true).status, 100);
    kill(server.process, SIGTERM);
    int late;
    for (unsigned round = 0; (late = http_connect(server.port)) >= 0; pause_for_round(round++)) close(late);
    http_send(idle, "GET /health", "", NULL, 0);
    server_finish(idle, 503);
    http_send_raw(uploader, UPLOAD, strlen(UPLOAD));
    server_finish(uploader, 201);
    assert_int_equal(server_wait(server), 0);
}

static void test_sigterm_drains(void **state) {
    expect_drain(server_start("big --drain-timeout 100"));
    const test_server server = server_start("big --drain-timeout 0");
    const int endless = server_begin(server, "POST /sparql", AS_QUERY, ENDLESS_QUERY);
    server_await(server, "running", 1);
    EXPECT_HTTP(server.port, {"GET /store?graph=x:g", "", NULL, 200, "<x:late>"});
    server_stop(server);
    assert_has_text(server_finish(endless, 503).body, "shutting down");
}

static void test_counts_replicas_and_writes_survive_a_kill(void **state) {
    shell_expect(0, "phd-load spread academic.nt --workers 2 --placement random && phd-admin config spread "
                    "max-replication 9");
    test_server server = server_start("spread");
    ask_join(server, 3);
    EXPECT_HTTP(server.port, {"GET /status", "", NULL, 200, "\"runs\":3,\"runs_needed\":4"},
                {"GET /status", "", NULL, 200, " <http://example.org/advisor> ?v"},
                {"POST /sparql", AS_UPDATE, "INSERT DATA { <x:kept> <x:b> 1 }", 204, ""});
    shell_expect(0, "until phd-admin info spread --json | grep -q '\"runs\":3'; do sleep 0.05; done");
    kill(server.process, SIGKILL);
    assert_int_equal(server_wait(server), 128 + SIGKILL);

    server = restart(server, "spread");
    ask_join(server, 1);
    server_await(server, "patterns", 1);
    server_await(server, "warming", 0);
    EXPECT_HTTP(server.port, {"POST /sparql?analyze", AS_QUERY WANT_JSON, JOIN, 200, "\"mode\":\"parallel\""},
                {"POST /sparql", AS_QUERY, "ASK { <x:kept> ?p ?o }", 200, "true"},
                {"GET /metrics", "", NULL, 200, "\nphd_parallel_queries_total 2\n"});
    json_int_t queries = 0;
    const json_t *points = json_object_get(json_object_get(server_status(server), "history"), "points");
    for (size_t i = 0; i < json_array_size(points); i++)
        queries += json_integer_value(json_object_get(json_array_get(points, i), "queries"));
    assert_int_equal(queries, 3);
    server_stop(server);
}

static void test_other_programs_beside_it(void **state) {
    test_server server = server_start("db");
    EXPECT_COMMANDS(
        {"phd-load db big.nt 2>&1 | grep -c \"listens on $URL$\\|phd-load $URL FILE\"", 1, "2\n", ""},
        {"phd-query db 'CLEAR ALL'", 1, "", "Send the change there: phd-query http://127.0.0.1:"},
        {"phd-query db 'ASK { ?s ?p ?o }'", 0, "true\n", ""},
        {"phd-query db --explain 'CLEAR ALL'", 0, NULL, ""},
        {"phd-admin compact db", 0, "", "note: the server at"},
        {"phd-admin backup db saved && phd-query saved 'CLEAR ALL'", 0, "", ""});
    ask_join(server, 1);
    kill(server.process, SIGKILL);
    server_wait(server);
    EXPECT_COMMANDS({"phd-query db 'INSERT DATA { <x:a> <x:b> 1 }'", 0, "", ""});
    server = server_start("db --read-only");
    EXPECT_COMMANDS({"phd-query db 'INSERT DATA { <x:a> <x:b> 2 }'", 0, "", "note: the server at"});
    EXPECT_HTTP(server.port, {"POST /sparql", AS_QUERY, "ASK { <x:a> <x:b> 2 }", 200, "true"});
    server_stop(server);
}

static void test_a_second_server_is_refused(void **state) {
    const test_server server = server_start("db");
    const shell_result second = shell_expect(
        0, "phd-server big --listen ${URL#http://} & first=$!; phd-server db --listen 127.0.0.1:0; "
           "echo $?; wait $first; echo $?");
    assert_string_equal(second.out, "1\n1\n");
    assert_has_text(second.err, "db is already served at http://127.0.0.1:");
    assert_has_text(second.err, "Address already in use");
    server_stop(server);
}

static pid_t last_rank_of(test_server server) {
    const char *found =
        shell_expect(0,
                     "for rank in $(cat /proc/$(cat /proc/%d/task/*/children | tr -d ' ')/task/*/children); "
                     "do grep -qz ^OMPI_COMM_WORLD_RANK=2$ /proc/$rank/environ && echo $rank; done; true",
                     server.process)
            .out;
    const pid_t rank = (pid_t)strtol(found, NULL, 10);
    assert_true(rank > 1);
    return rank;
}

static void test_under_mpi(void **state) {
    test_server server = server_start("spread --mpi");
    EXPECT_HTTP(server.port, {"POST /sparql", AS_UPDATE, "INSERT DATA { <x:mpi> <x:b> 1 }", 204, ""});
    kill(last_rank_of(server), SIGKILL);
    assert_int_not_equal(server_wait(server), 0);

    server = restart(server, "spread --mpi --drain-timeout 100");
    EXPECT_HTTP(server.port, {"POST /sparql?analyze", AS_QUERY WANT_JSON, JOIN, 200, "\"mode\":\"parallel\""},
                {"POST /sparql", AS_QUERY, "ASK { <x:mpi> ?p ?o }", 200, "true"});
    expect_drain(server);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_sigterm_drains),
        cmocka_unit_test(test_counts_replicas_and_writes_survive_a_kill),
        cmocka_unit_test(test_other_programs_beside_it),
        cmocka_unit_test(test_a_second_server_is_refused),
        cmocka_unit_test(test_under_mpi),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
