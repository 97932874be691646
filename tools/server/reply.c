#include "server/reply.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "server/gzip.h"
#include "server/json.h"
#include "server/log.h"
#include "server/media.h"

enum { LEAST_TO_COMPRESS = 1024, LONGEST_MESSAGE = 1024, JSON_DIGITS = 9 };
enum { HTTP_CLIENT_LEFT = 499 }; /* as nginx logs it */

void reply_header(request *self, const char *name, const char *value) {
    if (!self->response || MHD_add_response_header(self->response, name, value) == MHD_YES) return;
    /* Better no response than one without a header that makes it safe, or readable. */
    MHD_destroy_response(self->response);
    self->response = NULL;
}

void reply_with(request *self, unsigned status, const char *type, struct MHD_Response *response) {
    if (self->response) MHD_destroy_response(self->response);
    self->response = response;
    self->status = status;
    self->sent_bytes = 0;
    if (!type) return;
    char whole[128];
    const bool needs_charset = strncmp(type, "text/", 5) == 0;
    if (needs_charset) snprintf(whole, sizeof whole, "%s; charset=utf-8", type);
    reply_header(self, MHD_HTTP_HEADER_CONTENT_TYPE, needs_charset ? whole : type);
}

bool reply_wants_json(const request *self) {
    return media_is_listed(request_header(self, MHD_HTTP_HEADER_ACCEPT), "application/json");
}

bool reply_wants_gzip(const request *self) {
    return media_is_listed(request_header(self, MHD_HTTP_HEADER_ACCEPT_ENCODING), "gzip");
}

void reply_bytes(request *self, unsigned status, const char *type, bytes *content) {
    const bool compressed = !content->failed && content->size >= LEAST_TO_COMPRESS &&
                            reply_wants_gzip(self) && gzip_whole(content);
    struct MHD_Response *response =
        content->failed
            ? NULL
            : MHD_create_response_from_buffer(content->size, content->data, MHD_RESPMEM_MUST_FREE);
    reply_with(self, status, type, response);
    if (compressed) reply_header(self, MHD_HTTP_HEADER_CONTENT_ENCODING, "gzip");
    self->sent_bytes = self->is_head ? 0 : content->size;
    if (response) content->data = NULL;
    bytes_free(content);
}

void reply_empty(request *self, unsigned status) {
    reply_bytes(self, status, NULL, &(bytes){0});
}

static int take_json(const char *text, size_t size, void *out) {
    return bytes_take_output(out, text, size) ? -1 : 0;
}

void reply_json(request *self, unsigned status, json_t *value) {
    bytes text = {0};
    if (json_dump_callback(value, take_json, &text, JSON_COMPACT | JSON_REAL_PRECISION(JSON_DIGITS)) != 0)
        text.failed = true;
    json_decref(value);
    bytes_put(&text, "\n", 1);
    reply_bytes(self, status, "application/json", &text);
}

typedef struct {
    const char *message, *excerpt, *hint;
    uint64_t line, column;
} problem;

static json_t *string_of(const char *text) {
    return json_text(text, strlen(text));
}

static void put_line(bytes *out, const char *text) {
    const size_t size = strlen(text);
    bytes_put_repaired(out, text, size);
    if (size > 0 && text[size - 1] != '\n') bytes_put(out, "\n", 1);
}

static bool reply_problem(request *self, unsigned status, const problem *found) {
    if (reply_wants_json(self)) {
        reply_json(self, status,
                   json_pack("{s{si so so so sI sI}}", "error", "status", (int)status, "message",
                             string_of(found->message), "hint", string_of(found->hint), "excerpt",
                             string_of(found->excerpt), "line", (json_int_t)found->line, "column",
                             (json_int_t)found->column));
    } else {
        bytes text = {0};
        put_line(&text, found->message);
        put_line(&text, found->excerpt);
        put_line(&text, found->hint);
        reply_bytes(self, status, "text/plain", &text);
    }
    if (status == MHD_HTTP_SERVICE_UNAVAILABLE) reply_header(self, MHD_HTTP_HEADER_RETRY_AFTER, "1");
    return false;
}

bool reply_error(request *self, unsigned status, const char *hint, const char *format, ...) {
    char message[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    /* Messages quote requests, which must not steer a terminal. */
    for (char *at = message; *at; at++) {
        if ((unsigned char)*at < ' ' || *at == 0x7f) *at = '?';
    }
    return reply_problem(self, status,
                         &(problem){.message = message, .excerpt = "", .hint = hint ? hint : ""});
}

bool reply_busy(request *self, const char *reason) {
    return reply_error(self, MHD_HTTP_SERVICE_UNAVAILABLE, "Try again in a moment.", "%s", reason);
}

bool reply_no_memory(request *self) {
    return reply_busy(self, "the server is out of memory");
}

static bool reply_stopped(request *self) {
    const char *hint = self->job.kind == JOB_QUERY ? NULL : "The store is unchanged.";
    switch (atomic_load(&self->job.stopped)) {
    case STOP_TIMEOUT:
        return reply_error(self, MHD_HTTP_GATEWAY_TIMEOUT, hint, "timed out after %g s", self->job.timeout);
    case STOP_SHUTDOWN: return reply_busy(self, "the server is shutting down");
    case STOP_CLIENT_LEFT:
        return reply_error(self, HTTP_CLIENT_LEFT, hint, "the client closed its connection");
    default: return reply_error(self, MHD_HTTP_CONFLICT, hint, "cancelled");
    }
}

static unsigned http_status_of(phd_status status) {
    switch (status) {
    case PHD_ERR_USAGE:
    case PHD_ERR_SYNTAX:
    case PHD_ERR_LIMIT:
    case PHD_ERR_GRAPH:
    case PHD_ERR_UNSUPPORTED: return MHD_HTTP_BAD_REQUEST;
    case PHD_ERR_REFUSED: return MHD_HTTP_FORBIDDEN;
    case PHD_ERR_REMOTE: return MHD_HTTP_BAD_GATEWAY;
    case PHD_ERR_BUSY: return MHD_HTTP_SERVICE_UNAVAILABLE;
    case PHD_ERR_TIMEOUT: return MHD_HTTP_GATEWAY_TIMEOUT;
    case PHD_ERR_MEMORY:
    case PHD_ERR_FULL: return MHD_HTTP_INSUFFICIENT_STORAGE;
    default: return MHD_HTTP_INTERNAL_SERVER_ERROR;
    }
}

bool reply_failure(request *self, phd_status status) {
    /* A stop must not hide a write's own failure, which may have left its outcome open. */
    if (self->job.stopped && (self->job.kind == JOB_QUERY || status == PHD_ERR_CANCELLED))
        return reply_stopped(self);
    const unsigned code = http_status_of(status);
    if (code == MHD_HTTP_INTERNAL_SERVER_ERROR || code == MHD_HTTP_INSUFFICIENT_STORAGE)
        log_event("error: %s", phd_error_message());
    return reply_problem(self, code,
                         &(problem){phd_error_message(), phd_error_excerpt(), phd_error_hint(),
                                    phd_error_line(), phd_error_column()});
}
