#include "remote/http.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/utf8.h"
#include "rdf/iri.h"
#include "remote/module.h"

enum {
    MOST_REDIRECTS = 10,
    STEP_MS = 10,
    SILENT_SECONDS = 600,
    MOST_HEADER_BYTES = 256 * 1024,
    QUOTED = 400
};

struct phd_http {
    phd_http_request request;
    const phd_http_api *api;
    phd_link *link;
    phd_link_state state;
    phd_url url;
    phd_buf sent_headers;

    uint32_t code;
    bool has_head;
    size_t header_bytes;
    phd_buf headers; /* lines, each ending in NUL */
    phd_buf content;
    size_t taken; /* of `content` */
    phd_error failure;
};

static bool keep_failure(phd_http *self, phd_status status) {
    if (status != PHD_OK && self->failure.status == PHD_OK) phd_error_save(&self->failure);
    return status == PHD_OK;
}

static phd_status take_header(phd_http *self, const char *line, size_t size) {
    if ((self->header_bytes += size) > MOST_HEADER_BYTES)
        return phd_fail(PHD_ERR_REMOTE, "%s sent more than %d bytes of headers", phd_http_url(self),
                        MOST_HEADER_BYTES);
    while (size && (uint8_t)line[size - 1] <= ' ') size--;
    const size_t start = self->headers.size;
    phd_buf_put(&self->headers, line, strnlen(line, size));
    phd_buf_char(&self->headers, 0);
    PHD_TRY(phd_buf_status(&self->headers));
    const char *kept = self->headers.data + start;
    if (start == 0) self->code = (uint32_t)strtoul(kept + strcspn(kept, " "), NULL, 10);
    if (size == 0 && self->code < 200) phd_buf_clear(&self->headers); /* the real head follows */
    self->has_head |= size == 0 && self->code >= 200;
    return PHD_OK;
}

static bool on_header(void *self, const char *line, size_t size) {
    return keep_failure(self, take_header(self, line, size));
}

static bool on_content(void *context, const char *bytes, size_t size) {
    phd_http *self = context;
    phd_buf_put(&self->content, bytes, size);
    return keep_failure(self, phd_buf_status(&self->content));
}

static int on_upload(void *context, char *bytes, size_t capacity, size_t *size) {
    phd_http *self = context;
    return keep_failure(self, self->request.upload(self->request.upload_context, bytes, capacity, size))
               ? 0
               : EIO;
}

/* Until the head has come, and with `for_content` some of the body too; or until the end. */
static phd_status wait_for(phd_http *self, bool for_content) {
    const uint64_t limit = phd_clock() + SILENT_SECONDS * (uint64_t)1000000000;
    for (;;) {
        PHD_TRY(phd_stop_check(self->request.stop));
        if (self->failure.status != PHD_OK) return phd_error_restore(&self->failure);
        if (self->has_head && (!for_content || self->taken < self->content.size)) return PHD_OK;
        if (self->state == PHD_LINK_DONE && self->has_head) return PHD_DONE;
        if (self->state != PHD_LINK_BUSY)
            return phd_fail(PHD_ERR_REMOTE, "the request to %s failed: %s", phd_http_url(self),
                            self->state == PHD_LINK_DONE ? "the response was cut short"
                                                         : self->api->link_error(self->link));
        if (!self->request.is_store && phd_clock() > limit)
            return phd_fail(PHD_ERR_REMOTE, "%s sent nothing for %d seconds", phd_http_url(self),
                            SILENT_SECONDS);
        self->state = self->api->link_step(self->link, STEP_MS);
    }
}

static void put_header(phd_buf *out, const char *start, const char *value) {
    if (!value) return;
    phd_buf_text(out, start);
    phd_buf_put(out, value, strlen(value) + 1);
}

static phd_status exchange(phd_http *self) {
    const phd_http_request *request = &self->request;
    if (!request->is_store) PHD_TRY(phd_url_check(&self->url, request->allowed));
    if (!self->api) PHD_TRY(phd_http_load(&self->api));
    if (!self->link && request->client) self->link = atomic_exchange(&request->client->idle, NULL);
    if (!self->link) self->link = self->api->link_new();
    if (!self->link) return phd_fail_memory();
    self->api->link_stop(self->link);

    phd_buf *headers = &self->sent_headers;
    phd_buf_clear(headers);
    put_header(headers, "Accept: ", request->accept);
    put_header(headers, "Content-Type: ", request->content_type);
    put_header(headers, "Authorization: Bearer ", request->token);
    put_header(headers, "PHD-Query-Id: ", request->query_id);
    if (!phd_buf_terminated(headers)) return phd_fail_memory();
    const phd_exchange wanted = {.url = self->url.text.data,
                                 .credentials = self->url.credentials.size ? self->url.credentials.data
                                                                           : request->credentials,
                                 .headers = headers->data,
                                 .body = request->body ? request->body->data : NULL,
                                 .body_size = request->body ? request->body->size : 0,
                                 .upload = request->upload ? on_upload : NULL,
                                 .avoids_proxy = self->url.is_loopback,
                                 /* libcurl repeats a request when a kept connection dies under it. */
                                 .needs_new_connection = request->changes_data,
                                 .header = on_header,
                                 .content = on_content,
                                 .context = self};
    self->state = PHD_LINK_BUSY;
    self->has_head = false;
    self->headers.size = self->content.size = self->header_bytes = 0;
    return self->api->link_start(self->link, &wanted) ? wait_for(self, false) : phd_fail_memory();
}

static bool is_redirect(uint32_t code) {
    return (code >= 301 && code <= 303) || code == 307 || code == 308;
}

static phd_status turn_to(phd_http *self, const char *location) {
    phd_http_request *request = &self->request;
    /* After 302 or 303 the change may have been made already. */
    if (request->upload || (request->changes_data && (self->code == 302 || self->code == 303)))
        return phd_fail(PHD_ERR_REMOTE, "%s redirects to %s, and a change is not sent again",
                        phd_http_url(self), location);
    phd_buf next = {0};
    phd_iri_resolve(&next, phd_http_url(self), location, strlen(location));
    phd_status status =
        phd_buf_terminated(&next) ? phd_url_parse(next.data, next.size, &self->url) : phd_fail_memory();
    phd_buf_free(&next);
    if (status == PHD_ERR_USAGE)
        status = phd_fail(PHD_ERR_REMOTE, "a redirect was not followed: %s", phd_error_message());
    phd_buf_clear(&self->url.credentials);
    request->token = request->credentials = NULL;
    if (self->code == 303) {
        request->content_type = NULL;
        request->body = NULL;
    }
    return status;
}

phd_status phd_http_send(const phd_http_request *request, phd_http **http) {
    phd_http *self = *http = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->request = *request;
    const phd_status parsed = phd_url_parse(request->url, request->url_size, &self->url);
    if (parsed != PHD_OK)
        return parsed == PHD_ERR_USAGE ? phd_fail(PHD_ERR_REFUSED, "%s", phd_error_message()) : parsed;
    for (uint32_t redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
        PHD_TRY(exchange(self));
        const char *location = phd_http_header(self, "Location");
        if (!location || !is_redirect(self->code)) return PHD_OK;
        PHD_TRY(turn_to(self, location));
    }
    return phd_fail(PHD_ERR_REMOTE, "more than %d redirects led to %s", MOST_REDIRECTS, phd_http_url(self));
}

void phd_http_close(phd_http *http) {
    if (!http) return;
    phd_link *link = http->link;
    if (link) http->api->link_stop(link);
    if (link && http->request.client) link = atomic_exchange(&http->request.client->idle, link);
    if (link) http->api->link_free(link);
    phd_url_free(&http->url);
    phd_buf_free(&http->sent_headers);
    phd_buf_free(&http->headers);
    phd_buf_free(&http->content);
    phd_free(http);
}

void phd_http_client_free(phd_http_client *client) {
    phd_link *link = atomic_exchange(&client->idle, NULL);
    const phd_http_api *api;
    if (link && phd_http_load(&api) == PHD_OK) api->link_free(link);
}

bool phd_http_may_have_arrived(const phd_http *http) {
    return http && http->link && http->api->link_has_sent(http->link);
}

uint32_t phd_http_code(const phd_http *http) {
    return http->code;
}

const char *phd_http_url(const phd_http *http) {
    return http->url.text.data;
}

const char *phd_http_header(const phd_http *http, const char *name) {
    const size_t size = strlen(name);
    const char *end = http->headers.data + http->headers.size;
    for (const char *line = http->headers.data; (line += strlen(line) + 1) < end;)
        if (strncasecmp(line, name, size) == 0 && line[size] == ':')
            return line + size + 1 + strspn(line + size + 1, " \t");
    return NULL;
}

phd_syntax phd_http_syntax(const phd_http *http) {
    static const struct {
        const char *type;
        phd_syntax syntax;
    } known[] = {{"application/n-triples", PHD_SYNTAX_NTRIPLES},
                 {"application/n-quads", PHD_SYNTAX_NQUADS},
                 {"text/turtle", PHD_SYNTAX_TURTLE},
                 {"application/x-turtle", PHD_SYNTAX_TURTLE},
                 {"application/trig", PHD_SYNTAX_TRIG},
                 {"application/rdf+xml", PHD_SYNTAX_RDFXML}};
    const char *type = phd_http_header(http, "Content-Type");
    const size_t size = type ? strcspn(type, "; \t") : 0;
    for (size_t i = 0; type && i < PHD_COUNT_OF(known); i++)
        if (strlen(known[i].type) == size && strncasecmp(type, known[i].type, size) == 0)
            return known[i].syntax;
    return PHD_SYNTAX_DETECT;
}

static phd_status fail_quoting(phd_http *http) {
    const char *type = phd_http_header(http, "Content-Type");
    phd_buf text = {0};
    if (!type || strncasecmp(type, "text/html", strlen("text/html")) != 0)
        (void)phd_http_read_text(http, QUOTED, &text);
    size_t size = 0;
    for (size_t i = 0, valid = text.data ? phd_utf8_valid_size(text.data, text.size) : 0; i < valid; i++) {
        const bool is_space = (uint8_t)text.data[i] <= ' ';
        if (!is_space || (size && text.data[size - 1] != ' '))
            text.data[size++] = (char)(is_space ? ' ' : text.data[i]);
    }
    size -= size && text.data[size - 1] == ' ';
    phd_error_set(PHD_ERR_REMOTE, "%s answered with status %u%s%.*s", phd_http_url(http), http->code,
                  size ? ": " : "", (int)size, size ? text.data : "");
    phd_buf_free(&text);
    return PHD_ERR_REMOTE;
}

phd_status phd_http_expect_success(phd_http *http) {
    if (http->code / 100 != 2 || http->code == 206) return fail_quoting(http);
    /* These are how Virtuoso says that it stopped at its limit of rows or of time. */
    if (!phd_http_header(http, "X-SPARQL-MaxRows") && !phd_http_header(http, "X-SQL-State")) return PHD_OK;
    phd_error_set(PHD_ERR_REMOTE, "%s says that its answer is incomplete", phd_http_url(http));
    phd_error_set_hint("Ask for fewer rows than its limit.");
    return PHD_ERR_REMOTE;
}

static phd_status take(phd_http *self, size_t most, const char **bytes, size_t *size) {
    if (self->taken == self->content.size) self->taken = self->content.size = 0;
    PHD_TRY(wait_for(self, true));
    *bytes = self->content.data + self->taken;
    *size = PHD_MIN(most, self->content.size - self->taken);
    self->taken += *size;
    return PHD_OK;
}

phd_status phd_http_read(void *http, const char **bytes, size_t *size) {
    return take(http, SIZE_MAX, bytes, size);
}

phd_status phd_http_read_text(phd_http *http, size_t most, phd_buf *out) {
    const char *bytes;
    phd_status status = PHD_OK;
    for (size_t size; most && (status = take(http, most, &bytes, &size)) == PHD_OK; most -= size)
        phd_buf_put(out, bytes, size);
    if (status != PHD_OK && status != PHD_DONE) return status;
    return phd_buf_terminated(out) ? PHD_OK : phd_fail_memory();
}

int phd_http_feed(void *http, char *bytes, size_t capacity, size_t *size) {
    const char *ready;
    *size = 0;
    const phd_status status = take(http, capacity, &ready, size);
    if (status == PHD_OK) memcpy(bytes, ready, *size);
    return status == PHD_DONE || keep_failure(http, status) ? 0 : EIO;
}

phd_status phd_http_blame(const phd_http *http, phd_status status) {
    return status == PHD_OK || http->failure.status == PHD_OK ? status : phd_error_restore(&http->failure);
}
