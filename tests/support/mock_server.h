/* An HTTP server on a free port of loopback, in this process, that answers as a test tells it to. */
#pragma once

#include "base/buf.h"

typedef struct {
    const char *head; /* the request line and the headers */
    const char *body;
    int connection;
} mock_request;

/* It runs on a thread of its own, so it must not assert. The connection is closed after it. */
typedef void mock_handler(void *context, const mock_request *request);

typedef struct mock_server mock_server;

mock_server *mock_start(mock_handler *handler, void *context);
/* It waits for the handlers. */
void mock_stop(mock_server *server);
/* With no path, as in "http://127.0.0.1:1234". */
const char *mock_url(const mock_server *server);
/* All requests since the last call, one after the other, with their forms unescaped. Valid until the next. */
const char *mock_take_log(mock_server *server);

/* False once the client has left. */
bool mock_send(const mock_request *request, const char *bytes, size_t size);
/* A whole response. `status` may go on with headers, after "\r\n". */
void mock_reply(const mock_request *request, const char *status, const char *body);
void mock_wait_for_client_to_leave(const mock_request *request);

/* Handlers. The context of the first is the response itself, byte for byte. The second is a SPARQL endpoint
 * on a phd_store, which answers in XML if the path is /xml. */
mock_handler mock_say, mock_answer_query;
/* A phd_output that adds to a phd_buf. */
int mock_append(void *out, const char *bytes, size_t size);
