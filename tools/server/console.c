/* The web console: its page at "/", and what the page loads below "/console". */
#include <string.h>

#include "server/console_files.h"
#include "server/reply.h"
#include "server/routes.h"
#include "server/work.h"

/* Trusted Types make the browser refuse any string that a script would turn into markup. */
static const char policy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'";

static const char *type_of(const char *name) {
    static const struct {
        const char *extension, *type;
    } types[] = {
        {".html", "text/html"}, {".js", "text/javascript"}, {".css", "text/css"}, {".svg", "image/svg+xml"}};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (strcmp(strrchr(name, '.'), types[i].extension) == 0) return types[i].type;
    }
    return "text/plain";
}

static void send_file(request *self, const char *name) {
    const console_file *file = console_files;
    while (file->name && strcmp(file->name, name) != 0) file++;
    if (!file->name) {
        reply_error(self, MHD_HTTP_NOT_FOUND, "The console is at /.", "there is nothing at %s", self->path);
        return;
    }
    const char *cached = request_header(self, MHD_HTTP_HEADER_IF_NONE_MATCH);
    if (cached && strstr(cached, file->tag)) {
        reply_empty(self, MHD_HTTP_NOT_MODIFIED);
    } else {
        bytes content = {0};
        bytes_put(&content, file->data, file->size);
        reply_bytes(self, MHD_HTTP_OK, type_of(name), &content);
    }
    reply_header(self, MHD_HTTP_HEADER_ETAG, file->tag);
    reply_header(self, "Content-Security-Policy", policy);
    reply_header(self, "Referrer-Policy", "same-origin");
}

/* The statistics know them, whereas a query for them would read every triple. */
static void send_predicates(request *self) {
    static const char description[] = "the list of predicates";
    self->is_dry_run = true;
    if (!work_prepare(self, JOB_QUERY, description, strlen(description)) || !work_begin(self)) return;
    bytes list = {0};
    const phd_status status =
        phd_store_predicates(self->server->store, self->options, bytes_take_output, &list);
    if (status == PHD_OK)
        reply_bytes(self, MHD_HTTP_OK, "text/plain", &list);
    else
        reply_failure(self, status);
    bytes_free(&list);
}

void console_page_answer(request *self) {
    send_file(self, "index.html");
}

void console_part_answer(request *self) {
    const char *name = route_child(self);
    if (strcmp(name, "predicates") == 0)
        send_predicates(self);
    else
        send_file(self, name);
}
