/* The prompt and the progress bar, on a pseudo-terminal. */
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <sys/wait.h>

#include "tools/commands.h"

enum { PATIENCE_MS = 30000, COLUMNS = 200 };

static int terminal;
static pid_t child;
static phd_buf screen;
static size_t seen;

static void start(const char *command) {
    phd_buf_clear(&screen);
    seen = 0;
    child = forkpty(&terminal, NULL, NULL, &(struct winsize){.ws_row = 40, .ws_col = COLUMNS});
    assert_true(child >= 0);
    if (child > 0) return;
    signal(SIGINT, SIG_DFL);
    execlp("bash", "bash", "-c",
           "export PATH=$0:$PATH TERM=xterm HOME=$PWD; unset PHD_HISTORY EDITRC; eval \"$1\"",
           PHD_BINARY_DIR "/bin", command, NULL);
    _exit(127);
}

static bool read_more(void) {
    char piece[4096];
    if (poll(&(struct pollfd){.fd = terminal, .events = POLLIN}, 1, PATIENCE_MS) != 1) return false;
    const ssize_t size = read(terminal, piece, sizeof piece);
    if (size > 0) phd_buf_put(&screen, piece, (size_t)size);
    return size > 0;
}

static void expect(const char *text) {
    const char *found;
    while (!(found = strstr(phd_buf_terminated(&screen) + seen, text))) {
        if (!read_more()) fail_now("\"%s\" never came after:\n%s", text, screen.data + seen);
    }
    seen = (size_t)(found - screen.data) + strlen(text);
}

static void type(const char *keys) {
    assert_int_equal(write(terminal, keys, strlen(keys)), strlen(keys));
}

/* Types, and waits for the reply and then for the next prompt. */
static void say(const char *keys, const char *reply, const char *prompt) {
    type(keys);
    expect(reply);
    expect(prompt);
}

static void expect_exit(int wanted) {
    while (read_more()) continue;
    close(terminal);
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    child = 0;
    if (!WIFEXITED(status) || WEXITSTATUS(status) != wanted) {
        fputs(phd_buf_terminated(&screen) + seen, stderr);
        fail_now("wait status %d, not exit status %d", status, wanted);
    }
}

static int end_child(void **state) {
    if (child > 0 && kill(child, SIGKILL) == 0) waitpid(child, NULL, 0);
    child = 0;
    phd_buf_free(&screen);
    return 0;
}

static void test_when_a_query_runs(void **state) {
    start("exec phd-query big");
    expect("phd> ");
    say("SELECT ?o { <x:s7> ?p ?o }\n", "\"7\"\r\n(1 row)\r\n", "parallel, 0 join bytes\r\nphd> ");
    say("SELECT ?o {\n", "\n", "...> ");
    say("?s ?p ?o ; # }\n", "\n", "...> ");
    say("FILTER(?o < \"1000\" && ?o != '};') }\n", "\n", "...> ");
    say("LIMIT 2;\n", "(2 rows)", "phd> ");
    say("CONSTRUCT { ?s ?p 1 }\n", "\n", "...> ");
    say("WHERE { ?s ?p '9' }\n", "\n", "...> ");
    say("\n", "(1 triple)", "phd> ");
    say("PREFIX x: <x:>\n\nSELECT ?s { ?s\tx:p ?o }\nLIMIT 3\n\n", "(3 rows)", "phd> ");
    say("ASK { x:s7 x:p '7' }\n", "true", "phd> ");
    say("ASK { y:a ?p ?o }\n", "query:1:7: ", "phd> ");
    say("PREFIX 1: <x:>\n", "query:1:8: ", "phd> ");
    say("ASK { x:s7 x:p 'é' }\n", "false", "phd> ");
    say("BASE <x:>\n", "\n", "phd> ");
    say("ASK { <s7> x:p '7' }\n", "true", "phd> ");
    say("show tables\n", "query:1:1: ", "phd> ");
    say("DESCRIBE x:s7\n", "(1 triple)", "phd> ");
    say("DELETE { ?s ?p ?o }\n", "\n", "...> ");
    say("WHERE { ? }\n\n", "query:", "phd> ");
    type("quit\n");
    expect_exit(0);
}

/* Each update adds a triple and removes it, so only one that runs as a whole reports both. */
static void test_an_update_runs_as_one_step(void **state) {
    start("phd-load steps - --format nt < /dev/null; exec phd-query steps");
    expect("phd> ");
    say("INSERT DATA { <x:a> <x:p> 1 } ;\n", "\n", "...> ");
    say("CLEAR DEFAULT ;\n", "\n", "...> ");
    say("\n", "1 added, 1 removed", "phd> ");
    say("INSERT DATA { <x:a> <x:p> 1 } ;\n\nCLEAR DEFAULT\n\n", "1 added, 1 removed", "phd> ");
    say("INSERT DATA { <x:a> <x:p> 1 }\n\n# and then\n;\n\nCLEAR DEFAULT\n\nASK { ?s ?p ?o }\n",
        "1 added, 1 removed", "false");
    expect("phd> ");
    say("INSERT DATA { <x:a> <x:p> 1 }\n", "1 added, 0 removed", "phd> ");
    type("quit\n");
    expect_exit(0);
}

static void test_ctrl_c_keeps_the_prompt(void **state) {
    start("exec phd-query big");
    expect("phd> ");
    say(ENDLESS_QUERY "\n", "?i }", "\n");
    usleep(200000);
    say("\3", "cancelled", "phd> ");
    say("SELECT {\n", "\n", "...> ");
    usleep(100000);
    say("\3", "\n", "phd> ");
    say("ASK {}\n", "true", "phd> ");
    type("exit\n");
    expect_exit(0);
}

static void test_completion_and_history(void **state) {
    static const char *const steps[][2] = {
        {"pref\t", "ix "},
        {"ex: <http://ex\t", "ample.org/> "},
        {"SEL\t", "ECT "},
        {"(COUNT(*) AS ?n) { ?someone ex:\t", "ex:worksFor"},
        {"und\t", "ergradFrom "},
        {"?u . ?som\t", "eone "},
        {"<http://www.w3\t", "#type> "},
        {"?t }\n", "(1 row)"},
    };
    start("exec phd-query db");
    expect("phd> ");
    for (size_t i = 0; i < PHD_COUNT_OF(steps); i++) say(steps[i][0], steps[i][1], "");
    expect("phd> ");
    say("SELECT (6 *\n7 AS ?n) {};\n", "42", "phd> ");
    type("quit\n");
    expect_exit(0);

    start("exec phd-query db");
    expect("phd> ");
    say("\033[A\n", "42\r\n(1 row)", "phd> ");
    type("quit\n");
    expect_exit(0);
}

static void test_progress(void **state) {
    start("for i in $(seq 40); do cat big.nt; done > huge.nt; "
          "{ cat huge.nt; sleep 0.3; cat huge.nt; } | phd-load shown - --workers 2");
    expect(" triples  ");
    expect("/s");
    expect("\r\033[K1,600,000 triples read, 20,000 new");
    expect_exit(0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(test_when_a_query_runs, end_child),
        cmocka_unit_test_teardown(test_an_update_runs_as_one_step, end_child),
        cmocka_unit_test_teardown(test_ctrl_c_keeps_the_prompt, end_child),
        cmocka_unit_test_teardown(test_completion_and_history, end_child),
        cmocka_unit_test_teardown(test_progress, end_child),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
