#include "server/http.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/answer.h"
#include "server/clock.h"
#include "server/guard.h"
#include "server/log.h"
#include "server/reply.h"
#include "server/routes.h"
#include "server/work.h"

enum { THREAD_STACK = 8 << 20, ROOM_FOR_RESPONSE = 4096, LOGGED_TEXT = 200 };
/* Many clients read no response until they have sent their body, so that of a refused request is read and
 * dropped, up to a point. */
enum { MOST_DROPPED = 64 << 20, MOST_DROPPED_IF_TOO_LARGE = 1 << 20 };

/* The request that this connection's thread is at, or NULL. */
static _Thread_local request *current;

void request_put_url(const request *self, const char *path, bytes *out) {
    const char *host = request_header(self, MHD_HTTP_HEADER_HOST);
    const char *scheme = request_header(self, "X-Forwarded-Proto");
    bytes_printf(out, "%s://%s%s", scheme && strcmp(scheme, "https") == 0 ? "https" : "http",
                 host ? host : self->server->authority, path);
}

static void name_client(request *self) {
    const struct sockaddr *address =
        MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    const void *number = address->sa_family == AF_INET6
                             ? (const void *)&((const struct sockaddr_in6 *)address)->sin6_addr
                             : (const void *)&((const struct sockaddr_in *)address)->sin_addr;
    inet_ntop(address->sa_family, number, self->client, sizeof self->client);
}

/* A proxy may send the whole URL. */
static const char *skip_authority(const char *target) {
    if (strncasecmp(target, "http://", 7) != 0) return target;
    return target + 7 + strcspn(target + 7, "/?");
}

/* The only place where libmicrohttpd shows the URL as it was sent. */
static void *on_first_line(void *context, const char *target, struct MHD_Connection *connection) {
    target = target ? skip_authority(target) : "";
    const size_t size = strlen(target);
    request *self = malloc(sizeof *self + size + 2);
    if (!self) return NULL;
    *self =
        (request){.server = context, .connection = connection, .started = clock_seconds(), .body.file = -1};
    memcpy(self->path, target, size + 1);
    self->path[size + 1] = 0;
    self->path[strcspn(target, "?")] = 0;
    name_client(self);
    self->server->requests++;
    return current = self;
}

static const struct {
    const char *name;
    method method;
} methods[] = {{"GET", METHOD_GET}, {"HEAD", METHOD_GET},      {"POST", METHOD_POST},
               {"PUT", METHOD_PUT}, {"DELETE", METHOD_DELETE}, {"OPTIONS", METHOD_OPTIONS}};

static void list_methods(request *self) {
    char list[64] = "";
    for (size_t i = 0, size = 0; i < COUNT_OF(methods); i++) {
        if (methods[i].method & (self->route->methods | METHOD_OPTIONS))
            size +=
                (size_t)snprintf(list + size, sizeof list - size, "%s%s", size ? ", " : "", methods[i].name);
    }
    reply_header(self, MHD_HTTP_HEADER_ALLOW, list);
}

static void choose_route(request *self) {
    char *query = self->path + strlen(self->path) + 1;
    self->route = route_find(self->path);
    if (self->server->draining) {
        reply_busy(self, "the server is shutting down");
    } else if (!self->route) {
        reply_error(self, MHD_HTTP_NOT_FOUND, "Queries and updates go to /sparql, and data to /store.",
                    "there is nothing at %s", self->path);
    } else if (self->method == METHOD_OPTIONS) {
        reply_empty(self, MHD_HTTP_NO_CONTENT);
        list_methods(self);
    } else if (!(self->method & self->route->methods)) {
        reply_error(self, MHD_HTTP_METHOD_NOT_ALLOWED, NULL, "%s does not take %s", self->route->path,
                    self->method_name);
        list_methods(self);
    } else if (!parameters_read(&self->parameters, query, strlen(query))) {
        reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "there are over %d parameters", MOST_PARAMETERS);
    } else if (self->route->begin) {
        self->route->begin(self);
    }
}

static enum MHD_Result send_reply(request *self) {
    /* Only a result that is still to be computed keeps its turn while the client reads. */
    if (!self->answer) work_end(self, NULL);
    guard_response(self);
    if (self->server->draining) reply_header(self, MHD_HTTP_HEADER_CONNECTION, "close");
    self->is_queued =
        self->response && MHD_queue_response(self->connection, self->status, self->response) == MHD_YES;
    return self->is_queued ? MHD_YES : MHD_NO;
}

static enum MHD_Result take_headers(request *self, const char *method_name, const char *version) {
    snprintf(self->method_name, sizeof self->method_name, "%s", method_name[0] ? method_name : "-");
    for (size_t i = 0; i < COUNT_OF(methods) && !self->method; i++) {
        if (strcmp(method_name, methods[i].name) == 0) self->method = methods[i].method;
    }
    self->is_head = strcmp(method_name, MHD_HTTP_METHOD_HEAD) == 0;
    self->has_chunks = strcmp(version, MHD_HTTP_VERSION_1_0) != 0;
    if (guard_host(self)) choose_route(self);
    if (!self->status) return MHD_YES;
    /* A reply that is sent this early closes the connection. */
    const uint64_t most =
        self->status == MHD_HTTP_CONTENT_TOO_LARGE ? MOST_DROPPED_IF_TOO_LARGE : MOST_DROPPED;
    const bool hurries = request_header(self, MHD_HTTP_HEADER_EXPECT) || body_declared_size(self) > most;
    return hurries ? send_reply(self) : MHD_YES;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *url,
                                  const char *method_name, const char *version, const char *data,
                                  size_t *size, void **state) {
    (void)context;
    (void)connection;
    (void)url;
    request *self = *state;
    if (!self) return MHD_NO;
    if (!self->method_name[0]) return take_headers(self, method_name, version);
    if (*size > 0) {
        if (self->status || self->body.kind == BODY_DROPPED)
            self->dropped_bytes += *size;
        else
            body_take(self, data, *size);
        *size = 0;
        return self->dropped_bytes <= MOST_DROPPED ? MHD_YES : MHD_NO;
    }
    if (!self->status) body_end(self);
    if (!self->status) self->route->answer(self);
    return send_reply(self);
}

/* Of the URL only the path is shown, and of that only what is no secret. */
static void log_request(const request *self) {
    const bool is_secret = self->route && self->route->answer == queries_answer;
    const char *path = is_secret ? self->route->path : self->path;
    const char *method_name = self->method_name[0] ? self->method_name : "-";
    bytes line = {0};
    bytes_put(&line, self->client, strlen(self->client));
    bytes_put(&line, " \"", 2);
    bytes_put_escaped(&line, method_name, strlen(method_name), LOGGED_TEXT);
    bytes_put(&line, " ", 1);
    bytes_put_escaped(&line, path, strlen(path), LOGGED_TEXT);
    const uint64_t microseconds = (uint64_t)((clock_seconds() - self->started) * 1e6);
    bytes_printf(&line, "\" %u%s %" PRIu64 " %" PRIu64 ".%03" PRIu64 "ms", self->status,
                 self->was_cut ? "-cut" : "", self->sent_bytes, microseconds / 1000, microseconds % 1000);
    if (self->job.text) {
        bytes_put(&line, " \"", 2);
        bytes_put_escaped(&line, self->job.text, self->job.size, LOGGED_TEXT);
        bytes_put(&line, "\"", 1);
    }
    log_line(&line);
    bytes_free(&line);
}

static void on_end(void *context, struct MHD_Connection *connection, void **state,
                   enum MHD_RequestTerminationCode how) {
    (void)connection;
    server *shared = context;
    request *self = *state;
    if (!self) return;
    *state = current = NULL;
    self->was_cut |= how != MHD_REQUEST_TERMINATED_COMPLETED_OK || !self->is_queued;
    if (!self->status) self->status = MHD_HTTP_BAD_REQUEST; /* it never arrived whole */
    answer_free(self);
    work_free(self);
    tally_response(&shared->tally, self->status, self->sent_bytes);
    if (!shared->settings.quiet) log_request(self);
    if (self->response) MHD_destroy_response(self->response);
    parameters_free(&self->parameters);
    bytes_free(&self->graph);
    body_free(self);
    free(self);
    shared->requests--;
}

/* libmicrohttpd answers what is malformed or too long by itself, and tells of that only here. */
static void on_complaint(void *context, const char *format, va_list arguments) {
    static const char refusal[] = "Error processing request (HTTP response code is %u";
    server *shared = context;
    if (strstr(format, "connection limit")) log_event("refused a connection: --max-connections are open");
    if (strstr(format, "create a thread")) log_event("refused a connection: could not start a thread");
    if (strncmp(format, refusal, strlen(refusal)) != 0) return;
    const unsigned status = va_arg(arguments, unsigned);
    if (current) {
        current->status = status;
        return;
    }
    tally_response(&shared->tally, status, 0);
    char text[32];
    const int size = snprintf(text, sizeof text, "- \"- -\" %u 0 0.000ms", status);
    if (!shared->settings.quiet) log_line(&(bytes){.data = text, .size = (size_t)size});
}

/* Speed only: parameters.c decodes the URL, so libmicrohttpd need not. */
static size_t leave_escaped(void *context, struct MHD_Connection *connection, char *text) {
    (void)context;
    (void)connection;
    return strlen(text);
}

struct MHD_Daemon *http_start(server *shared, int listener) {
    const settings *wanted = &shared->settings;
    const unsigned idle_seconds = (unsigned)(wanted->idle_timeout + 0.999);
    const struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, (intptr_t)wanted->max_connections, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, (intptr_t)wanted->max_header + ROOM_FOR_RESPONSE, NULL},
        {MHD_OPTION_THREAD_STACK_SIZE, THREAD_STACK, NULL},
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    return MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC | MHD_USE_ERROR_LOG, 0,
        NULL, NULL, on_request, NULL, MHD_OPTION_EXTERNAL_LOGGER, on_complaint, shared, MHD_OPTION_ARRAY,
        options, MHD_OPTION_URI_LOG_CALLBACK, on_first_line, shared, MHD_OPTION_NOTIFY_COMPLETED, on_end,
        shared, MHD_OPTION_UNESCAPE_CALLBACK, leave_escaped, NULL, MHD_OPTION_END);
}
