/* An HTTP client that sends exactly what it is told, to a port on loopback. */
#pragma once

#include "base/buf.h"
#include "support/testing.h"

typedef struct {
    int status;       /* 0 if the connection closed first */
    const char *head; /* these two are valid until the thread's next response */
    const char *body; /* without its chunks' framing, and terminated */
    size_t size;
    bool is_whole; /* by its length, or its last chunk */
} http_response;

/* -1 if nothing listens. A read that waits for two minutes fails the test. */
int http_connect(int port);
void http_send_raw(int socket, const char *bytes, size_t size);
/* `line` is like "GET /health", and may end in a version. Each of `headers` ends in CRLF. Host and
 * Content-Length are added unless they are there. */
void http_send(int socket, const char *line, const char *headers, const char *body, size_t size);
http_response http_receive(int socket, bool is_head);
/* All three on a connection of its own. `body` may be NULL. */
http_response http_ask(int port, const char *line, const char *headers, const char *body);
/* Its value, until the next call; or NULL. */
const char *http_header(const http_response *response, const char *name);

#define AS_QUERY "Content-Type: application/sparql-query\r\n"
#define AS_UPDATE "Content-Type: application/sparql-update\r\n"
#define AS_FORM "Content-Type: application/x-www-form-urlencoded\r\n"
#define AS_TURTLE "Content-Type: text/turtle\r\n"
#define WANT_CSV "Accept: text/csv\r\n"
#define WANT_JSON "Accept: application/json\r\n"

/* `wanted` is a part of the head or of the body; after a "!", a part of neither. */
typedef struct {
    const char *line, *headers, *body;
    int status;
    const char *wanted;
} http_case;

void http_expect(int port, const http_case *cases, size_t count);

#define EXPECT_HTTP(port, ...)                                                                               \
    do {                                                                                                     \
        const http_case cases[] = {__VA_ARGS__};                                                             \
        http_expect((port), cases, PHD_COUNT_OF(cases));                                                     \
    } while (0)
