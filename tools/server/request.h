/* One request, from its first line to the end of its response. It belongs to its connection's thread. */
#pragma once

#include <microhttpd.h>
#include <netinet/in.h>

#include "server/body.h"
#include "server/parameters.h"
#include "server/server.h"

/* A set of them says what a route takes. */
typedef enum {
    METHOD_OTHER = 0,
    METHOD_GET = 1, /* HEAD too */
    METHOD_POST = 2,
    METHOD_PUT = 4,
    METHOD_DELETE = 8,
    METHOD_OPTIONS = 16
} method;

struct request {
    server *server;
    struct MHD_Connection *connection;
    const struct route *route;
    double started;
    char client[INET6_ADDRSTRLEN];
    char method_name[12]; /* empty until the headers are in */
    method method;
    bool is_head;
    bool has_chunks; /* false for HTTP/1.0 */
    parameters parameters;
    body body;
    bytes graph; /* that a request to /store names */

    job job;
    bool has_turn;
    bool is_dry_run;      /* its job counts in no figure */
    phd_options *options; /* see work.h */
    json_t *warnings;
    struct answer *answer;

    struct MHD_Response *response;
    unsigned status; /* 0 until there is a reply */
    uint64_t sent_bytes;
    uint64_t dropped_bytes; /* of a body that nobody wants */
    bool is_queued;
    bool was_cut;
    char path[]; /* as it was sent; what followed its "?" lies behind it */
};

static inline const char *request_header(const request *self, const char *name) {
    return MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

/* Puts the URL by which the client reached this path, without its parameters. */
void request_put_url(const request *self, const char *path, bytes *out);
