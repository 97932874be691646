/* What the library and its http module know of each other. The module holds the code that calls libcurl and
 * Expat. It is loaded on first use, and calls nothing of ours but a sink. */
#pragma once

#include "base/error.h"

#define PHD_HTTP_SYMBOL "phd_http_module"

/* One request and its response. It follows no redirect. All is borrowed for the length of the transfer. */
typedef struct {
    const char *url;
    const char *credentials; /* "user:password", or NULL */
    const char *headers;     /* each ends in NUL, and an empty one ends them all */
    const char *body;        /* with this or `upload` it is a POST, else a GET */
    size_t body_size;
    phd_on_read upload;
    bool avoids_proxy;
    bool needs_new_connection;
    /* False from either of these ends the transfer. */
    bool (*header)(void *context, const char *line, size_t size);
    bool (*content)(void *context, const char *bytes, size_t size);
    void *context;
} phd_exchange;

typedef enum { PHD_LINK_BUSY, PHD_LINK_DONE, PHD_LINK_FAILED } phd_link_state;

/* Runs one exchange at a time, and keeps its connections open for the next. */
typedef struct phd_link phd_link;

/* False from any of these ends the parse. A name in a namespace is "NAMESPACE NAME". */
typedef struct {
    bool (*open)(void *context, const char *name, const char *const *attributes);
    bool (*close)(void *context);
    bool (*text)(void *context, const char *bytes, size_t size);
    void *context;
} phd_xml_sink;

typedef struct phd_xml_parser phd_xml_parser;

typedef struct {
    const char *version; /* PHD_VERSION */

    phd_link *(*link_new)(void);
    bool (*link_start)(phd_link *link, const phd_exchange *exchange);
    /* Moves what bytes it can. If there are none, it waits for some, but no longer than this. */
    phd_link_state (*link_step)(phd_link *link, int milliseconds);
    const char *(*link_error)(const phd_link *link);
    bool (*link_has_sent)(const phd_link *link);
    /* Ends the exchange, wherever it is. */
    void (*link_stop)(phd_link *link);
    void (*link_free)(phd_link *link);

    /* It takes no document that declares entities. */
    phd_xml_parser *(*xml_new)(const phd_xml_sink *sink);
    /* NULL, or what is wrong. */
    const char *(*xml_feed)(phd_xml_parser *parser, const char *bytes, size_t size, bool last);
    void (*xml_free)(phd_xml_parser *parser);
} phd_http_api;

phd_status phd_http_load(const phd_http_api **api);
