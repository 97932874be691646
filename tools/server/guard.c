/* A page on the web can make a browser send requests to this server in two ways. From its own origin: then
 * the Origin header gives it away. Or by pointing its own name at our address (DNS rebinding): then the Host
 * header does. */
#include "server/guard.h"

#include <arpa/inet.h>
#include <string.h>
#include <unistd.h>

#include "common/flags.h"
#include "server/reply.h"

#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~:[]"

static bool is_listed(const request *self, const char *flag_name, const char *value) {
    const char *each;
    for (size_t i = 0; (each = flag_value_at(self->server->settings.call, flag_name, i)); i++) {
        if (strcasecmp(each, value) == 0) return true;
    }
    return false;
}

/* An address cannot be rebound, and browsers never look up a name under "localhost". */
static bool is_own_host(const request *self, const char *host) {
    if (!host || host[0] == '[') return true;
    char name[LONGEST_HOST + 1] = "", machine[LONGEST_HOST + 1] = "";
    const size_t size = strcspn(host, ":");
    if (size > LONGEST_HOST) return false;
    memcpy(name, host, size);
    const char *last_dot = strrchr(name, '.');
    struct in_addr address;
    return inet_pton(AF_INET, name, &address) == 1 ||
           strcasecmp(last_dot ? last_dot + 1 : name, "localhost") == 0 ||
           strcasecmp(name, self->server->settings.host) == 0 || is_listed(self, "allow-host", name) ||
           (gethostname(machine, LONGEST_HOST) == 0 && strcasecmp(name, machine) == 0);
}

static bool refuse_host(request *self, const char *host) {
    return reply_error(self, MHD_HTTP_FORBIDDEN, "If that name is right, give it to --allow-host.",
                       "this server does not go by the name %s", host);
}

static bool lists_hosts(const request *self) {
    return flag_value(self->server->settings.call, "allow-host") != NULL;
}

bool guard_host(request *self) {
    const char *host = request_header(self, MHD_HTTP_HEADER_HOST);
    if (host ? !host[0] || host[strspn(host, HOST_CHARACTERS)] : self->has_chunks)
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "the Host header is missing or malformed");
    const bool is_public = !self->server->on_loopback && !lists_hosts(self);
    return is_public || is_own_host(self, host) || refuse_host(self, host);
}

/* Its time depends on neither the token's length nor how much of it was guessed. */
static bool has_token(const request *self) {
    static const char scheme[] = "Bearer ";
    const settings *wanted = &self->server->settings;
    const char *header = request_header(self, MHD_HTTP_HEADER_AUTHORIZATION);
    if (wanted->token_size == 0 || !header || strncasecmp(header, scheme, strlen(scheme)) != 0) return false;
    const char *given = header + strlen(scheme) + strspn(header + strlen(scheme), " ");
    const size_t size = strlen(given);
    volatile size_t difference = size ^ wanted->token_size;
    for (size_t i = 0; i < size && i < LONGEST_TOKEN; i++)
        difference |= (unsigned char)(given[i] ^ wanted->token[i]);
    return difference == 0;
}

static bool is_cors_origin(const request *self, const char *origin) {
    return is_listed(self, "cors", "*") || is_listed(self, "cors", origin);
}

static bool is_from_own_page(const request *self, const char *origin) {
    const char *site = request_header(self, "Sec-Fetch-Site");
    if (!origin) return !site || strcmp(site, "same-origin") == 0 || strcmp(site, "none") == 0;
    const char *host = request_header(self, MHD_HTTP_HEADER_HOST);
    const size_t scheme = strncmp(origin, "http://", 7) == 0    ? 7
                          : strncmp(origin, "https://", 8) == 0 ? 8
                                                                : 0;
    return scheme && host && strcasecmp(origin + scheme, host) == 0;
}

typedef enum { TRUSTED, OTHER_ORIGIN, NO_TOKEN, EXPOSED, OTHER_HOST } verdict;

static verdict judge(const request *self) {
    const settings *wanted = &self->server->settings;
    const char *origin = request_header(self, MHD_HTTP_HEADER_ORIGIN);
    const bool may_use_token = wanted->token_size > 0 && origin && is_cors_origin(self, origin);
    if (!is_from_own_page(self, origin) && !may_use_token) return OTHER_ORIGIN;
    if (wanted->token_size > 0) return has_token(self) ? TRUSTED : NO_TOKEN;
    /* A server on loopback that has other names stands behind a proxy. */
    if ((!self->server->on_loopback || lists_hosts(self)) && !wanted->open_writes) return EXPOSED;
    return is_own_host(self, request_header(self, MHD_HTTP_HEADER_HOST)) ? TRUSTED : OTHER_HOST;
}

bool is_from_operator(const request *self) {
    return judge(self) == TRUSTED;
}

bool guard_operator(request *self) {
    switch (judge(self)) {
    case TRUSTED: return true;
    case OTHER_ORIGIN:
        return reply_error(self, MHD_HTTP_FORBIDDEN, "That takes both --cors and --token-file.",
                           "a page of another origin may not change anything here");
    case NO_TOKEN:
        reply_error(self, MHD_HTTP_UNAUTHORIZED, "Send it in the header \"Authorization: Bearer TOKEN\".",
                    "this needs the server's token");
        reply_header(self, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer realm=\"phd-server\"");
        return false;
    case EXPOSED:
        return reply_error(self, MHD_HTTP_FORBIDDEN, "Start it with --token-file, or --writes-without-token.",
                           "other hosts can reach this server, so it takes no writes without a token");
    default: return refuse_host(self, request_header(self, MHD_HTTP_HEADER_HOST));
    }
}

bool guard_write(request *self) {
    if (!self->server->settings.read_only) return guard_operator(self);
    return reply_error(self, MHD_HTTP_FORBIDDEN, NULL, "this server is read-only");
}

static void allow_origin(request *self, const char *origin) {
    reply_header(self, MHD_HTTP_HEADER_ACCESS_CONTROL_ALLOW_ORIGIN,
                 is_listed(self, "cors", "*") ? "*" : origin);
    reply_header(self, "Access-Control-Expose-Headers", "Location, Retry-After");
    if (self->method != METHOD_OPTIONS) return;
    reply_header(self, "Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, DELETE");
    reply_header(self, "Access-Control-Allow-Headers",
                 "Accept, Authorization, Content-Encoding, Content-Type, PHD-Query-Id");
    reply_header(self, "Access-Control-Max-Age", "600");
}

static void add_unless_set(request *self, const char *name, const char *value) {
    if (self->response && !MHD_get_response_header(self->response, name)) reply_header(self, name, value);
}

void guard_response(request *self) {
    reply_header(self, "PHD-Store", phd_version());
    reply_header(self, "X-Content-Type-Options", "nosniff");
    /* A browser would run a script that stood in an XML result. */
    add_unless_set(self, "Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'");
    add_unless_set(self, MHD_HTTP_HEADER_CACHE_CONTROL, "no-cache");
    reply_header(self, MHD_HTTP_HEADER_VARY, "Accept, Accept-Encoding, Origin");
    const char *origin = request_header(self, MHD_HTTP_HEADER_ORIGIN);
    if (origin && is_cors_origin(self, origin)) allow_origin(self, origin);
}
