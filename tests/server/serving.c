#include "server/serving.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static void become_server(const char *command, int output) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(output, STDOUT_FILENO);
    setenv("LSAN_OPTIONS",
           "print_suppressions=0:suppressions=\"" PHD_SOURCE_DIR "/tests/support/mpi-leaks.supp\"", 1);
    execlp("bash", "bash", "-c", command, NULL);
    _exit(127);
}

test_server server_start(const char *arguments) {
    static const char lead[] = "listening on ";
    char command[1024], line[256] = "";
    snprintf(command, sizeof command,
             "exec '%s/bin/phd-server' --listen 127.0.0.1:0 %s 2>server.log </dev/null", PHD_BINARY_DIR,
             arguments);
    int ends[2];
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    const pid_t process = fork();
    if (process == 0) become_server(command, ends[1]);
    close(ends[1]);
    const ssize_t size = read(ends[0], line, sizeof line - 1);
    close(ends[0]);
    if (size <= 0 || strncmp(line, lead, strlen(lead)) != 0)
        fail_now("%s\ndid not start: %s", command, test_read_file("server.log", NULL));
    line[size - 1] = 0;
    setenv("URL", line + strlen(lead), 1);
    return (test_server){process, (int)strtol(strrchr(line, ':') + 1, NULL, 10)};
}

void pause_for_round(unsigned round) {
    if (round > 12000) fail_now("what the test waits for has not happened");
    usleep(10000);
}

int server_wait(test_server server) {
    int status;
    for (unsigned round = 0; waitpid(server.process, &status, WNOHANG) == 0; round++) pause_for_round(round);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void server_stop(test_server server) {
    kill(server.process, SIGTERM);
    const int status = server_wait(server);
    if (status == 0) return;
    fputs(test_read_file("server.log", NULL), stderr);
    fail_now("the server ended with status %d", status);
}

const json_t *server_status(test_server server) {
    static json_t *status;
    json_decref(status);
    const http_response response = http_ask(server.port, "GET /status", "", NULL);
    status = json_loads(response.body, JSON_ALLOW_NUL, NULL);
    if (response.status != 200 || !status) fail_now("/status gave %s%s", response.head, response.body);
    return status;
}

const json_t *server_await(test_server server, const char *key, size_t count) {
    for (unsigned round = 0;; pause_for_round(round++)) {
        const json_t *list = json_object_get(server_status(server), key);
        assert_true(json_is_array(list));
        if (json_array_size(list) == count) return list;
    }
}

int server_begin(test_server server, const char *line, const char *headers, const char *body) {
    const int connection = http_connect(server.port);
    assert_true(connection >= 0);
    http_send(connection, line, headers, body, body ? strlen(body) : 0);
    return connection;
}

http_response server_finish(int connection, int status) {
    const http_response response = http_receive(connection, false);
    close(connection);
    if (response.status != status) fail_now("wanted %d, not %s%s", status, response.head, response.body);
    return response;
}
