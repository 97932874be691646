/* A phd-server for a test, on a free port of loopback. It dies with the test. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "server/client.h"

typedef struct {
    pid_t process;
    int port;
} test_server;

/* Runs it in the current folder, with its log in "server.log". The shell reads `arguments`. $URL is set. */
test_server server_start(const char *arguments);
/* Its exit status, or 128 plus the signal that ended it. */
int server_wait(test_server server);
/* SIGTERM, after which it must exit with 0. */
void server_stop(test_server server);

/* Valid until the next call. */
const json_t *server_status(test_server server);
/* Asks /status until the list under `key` has this many entries. */
const json_t *server_await(test_server server, const char *key, size_t count);
/* Sends a request, and gives the connection. */
int server_begin(test_server server, const char *line, const char *headers, const char *body);
/* Reads its response, which must have this status, and closes it. */
http_response server_finish(int connection, int status);
/* For loops that wait: it fails the test after two minutes. */
void pause_for_round(unsigned round);
