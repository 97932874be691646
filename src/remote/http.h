/* HTTP requests, whose responses are pulled a piece at a time.
 * I1. No URL is reached, first or by a redirect, unless the request's list allows it.
 * I2. Credentials go only to the URL that they came with, never to one that it redirects to.
 * I3. A response that is known to be incomplete ends in an error, never in PHD_DONE.
 * Whatever goes wrong at the other end or on the way is PHD_ERR_REMOTE. */
#pragma once

#include "base/control.h"
#include "rdf/input.h"
#include "remote/url.h"

#define PHD_FORM_TYPE "application/x-www-form-urlencoded"
#define PHD_RDF_ACCEPT                                                                                       \
    "application/n-triples, application/n-quads, text/turtle;q=0.9, application/trig;q=0.9, "                \
    "application/rdf+xml;q=0.8, */*;q=0.1"

/* Keeps a connection open from one request to the next. A zeroed one is ready. Threads may share it. */
typedef struct {
    struct phd_link *_Atomic idle;
} phd_http_client;

void phd_http_client_free(phd_http_client *client);

typedef struct {
    phd_http_client *client; /* may be NULL */
    const char *url;
    size_t url_size;
    const phd_buf *allowed; /* as phd_url_check takes it */
    bool is_store;          /* the user gave the URL as the store: all is allowed, and it may take its time */
    const char *accept;
    const char *credentials; /* "user:password", where the URL has none; may be NULL */
    const char *query_id;    /* a name for the request, at a server of ours; may be NULL */
    const char *token;       /* for "Authorization: Bearer"; may be NULL */
    /* A POST has a type, and either a body or a function that gives one. */
    const char *content_type;
    const phd_buf *body;
    phd_status (*upload)(void *context, char *bytes, size_t capacity, size_t *size);
    void *upload_context;
    bool changes_data; /* so it is never sent twice */
    const phd_stop *stop;
} phd_http_request;

typedef struct phd_http phd_http;

/* Sends the request and waits for the head of the response, whatever its status. It borrows what the request
 * points to, but for the URL. Close `http` in any case. */
phd_status phd_http_send(const phd_http_request *request, phd_http **http);
void phd_http_close(phd_http *http);

/* After phd_http_send has failed: false if the request is known not to have left. */
bool phd_http_may_have_arrived(const phd_http *http);
uint32_t phd_http_code(const phd_http *http);
/* After any redirects. */
const char *phd_http_url(const phd_http *http);
/* The value of the first header of that name, or NULL. Valid until the next read. */
const char *phd_http_header(const phd_http *http, const char *name);
/* PHD_SYNTAX_DETECT unless the Content-Type names a syntax of RDF. */
phd_syntax phd_http_syntax(const phd_http *http);
/* Fails unless the response is a success, quoting the start of its body. */
phd_status phd_http_expect_success(phd_http *http);

/* The next bytes of the body, valid until the next call; or PHD_DONE. `http` is a phd_http. */
phd_status phd_http_read(void *http, const char **bytes, size_t *size);
/* Appends the body to `out`, but stops at `most` bytes. */
phd_status phd_http_read_text(phd_http *http, size_t most, phd_buf *out);
/* The body as a phd_on_read. */
int phd_http_feed(void *http, char *bytes, size_t capacity, size_t *size);
/* For the `status` of what read from phd_http_feed: the transfer's own failure, if there was one. */
phd_status phd_http_blame(const phd_http *http, phd_status status);
