/* http and https URLs, and the list that says which of them may be reached.
 * I1. What is judged is the normal form, and that very text is what goes to libcurl: so no second parser can
 *     read another host or path out of it. */
#pragma once

#include "base/buf.h"

/* In a list of prefixes, it allows every URL. */
#define PHD_ANY_URL "*"

/* A zeroed one is empty and ready. */
typedef struct {
    /* With a NUL after it: ASCII, with the scheme and host in lower case, a path, no dot segments, no
     * needless port or escapes, and neither credentials nor a fragment. */
    phd_buf text;
    size_t path_at;
    size_t query_at;     /* the size of `text` if there is no query */
    phd_buf credentials; /* "user:password", unescaped and with a NUL after it; or empty */
    bool is_loopback;
} phd_url;

/* Whether it begins with http:// or https://. */
bool phd_url_is_http(const char *text, size_t size);
/* PHD_ERR_USAGE, with the reason, unless it is an http or https URL. Free `url` in any case. */
phd_status phd_url_parse(const char *text, size_t size, phd_url *url);
void phd_url_free(phd_url *url);

/* `prefixes` is a list of texts, each ending in NUL; or NULL. PHD_ERR_REFUSED unless one of them covers the
 * URL. */
phd_status phd_url_check(const phd_url *url, const phd_buf *prefixes);
/* PHD_ERR_USAGE unless it may stand in such a list. */
phd_status phd_url_check_prefix(const char *prefix);

/* Appends name=value, escaped, to a query string or a form; with an & unless it is the first. */
void phd_buf_parameter(phd_buf *out, const char *name, const char *value, size_t size);
