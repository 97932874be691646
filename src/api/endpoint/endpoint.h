/* A store that is opened on a URL: any SPARQL endpoint for queries and updates, and a server of ours for
 * loads, plans and figures too. docs/server.md has what ours adds to the protocol. */
#pragma once

#include "api/result.h"
#include "remote/http.h"

#define PHD_JSON_TYPE "application/json"

typedef struct phd_endpoint {
    phd_url url;
    char *token; /* or NULL */
    bool read_only;
    phd_http_client client;
    atomic_bool is_ours; /* false until it has answered */
} phd_endpoint;

/* It makes no request. Close `endpoint` in any case. */
phd_status phd_endpoint_open(const char *url, const phd_options *options, phd_endpoint **endpoint);
void phd_endpoint_close(phd_endpoint *endpoint);

/* query.c: these fill in a result that has its task. */
phd_status phd_endpoint_query(phd_result *result, const char *text, size_t size, const phd_options *options);
/* At least one row, or PHD_DONE. */
phd_status phd_endpoint_next(phd_result *result);
/* Ends the transfer, wherever it is. */
void phd_endpoint_hang_up(phd_result *result);

/* load.c */
phd_status phd_endpoint_load(phd_store *store, const char *const *paths, size_t count,
                             const phd_options *options, phd_result *result);

/* Between the files of this folder. */

/* Sends a request for the task, to the endpoint; or to a `route` of our server, such as "store?default".
 * Close `http` in any case. */
phd_status phd_endpoint_send(const phd_task *task, const char *route, phd_http_request request,
                             phd_http **http);
/* Fails unless the response is a success: with a server of ours, in that server's own words. */
phd_status phd_endpoint_expect_success(phd_http *http);
/* Finds out if need be, and fails unless the endpoint is a server of ours. */
phd_status phd_endpoint_require_ours(const phd_task *task, const char *feature);
/* Reads the figures, warnings and plan in a response from a server of ours. */
phd_status phd_endpoint_read_report(const phd_task *task, phd_http *http, phd_result *result);
/* For a change that failed with `status` while its answer was awaited. */
phd_status phd_endpoint_doubt(phd_status status);

static inline bool phd_is_from_ours(const phd_http *http) {
    return phd_http_header(http, "PHD-Store") != NULL;
}

static inline void phd_buf_switch(phd_buf *out, const char *name, bool is_on) {
    if (is_on) phd_buf_parameter(out, name, "true", strlen("true"));
}
