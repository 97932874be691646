#include "api/endpoint/endpoint.h"

#include <errno.h>
#include <stdio.h>

#include "base/memory.h"
#include "remote/results.h"

enum { LONGEST_TOKEN = 4096 };

static phd_status read_token(const char *path, char **token) {
    char text[LONGEST_TOKEN + 4];
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(text, 1, sizeof text - 1, file) : 0;
    const int code = !file || ferror(file) ? errno : 0;
    if (file) fclose(file);
    if (code) return phd_fail_errno(code, "could not read the token in \"%s\"", path);
    bool fits = size < sizeof text - 1;
    while (size > 0 && (uint8_t)text[size - 1] <= ' ') size--;
    for (size_t i = 0; i < size; i++) fits &= text[i] > ' ' && text[i] <= '~';
    if (!fits || size == 0 || size > LONGEST_TOKEN)
        return phd_fail(PHD_ERR_USAGE, "\"%s\" must hold one token: 1 to %d ASCII characters, with no space",
                        path, LONGEST_TOKEN);
    text[size] = 0;
    *token = phd_strdup(text);
    return *token ? PHD_OK : phd_fail_memory();
}

phd_status phd_endpoint_open(const char *url, const phd_options *options, phd_endpoint **endpoint) {
    phd_endpoint *self = *endpoint = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    if (options->workers || options->placement)
        return phd_fail(PHD_ERR_USAGE, "workers and placement are for a new store, not for a URL");
    self->read_only = options->read_only;
    PHD_TRY(phd_url_parse(url, strlen(url), &self->url));
    return options->token_file ? read_token(options->token_file, &self->token) : PHD_OK;
}

void phd_endpoint_close(phd_endpoint *endpoint) {
    if (!endpoint) return;
    phd_http_client_free(&endpoint->client);
    phd_url_free(&endpoint->url);
    phd_free(endpoint->token);
    phd_free(endpoint);
}

/* Our server may stand below a path, behind a proxy. Its root is the URL without any route's name. */
static size_t root_size(const phd_url *url) {
    static const char *const routes[] = {"/sparql", "/query", "/update", "/store"};
    const size_t end = url->query_at - (url->text.data[url->query_at - 1] == '/');
    for (size_t i = 0; i < PHD_COUNT_OF(routes); i++) {
        const size_t size = strlen(routes[i]);
        if (end - url->path_at >= size && memcmp(url->text.data + end - size, routes[i], size) == 0)
            return end - size;
    }
    return end;
}

static phd_status send_to(const phd_task *task, const char *route, phd_http_request *request,
                          phd_http **http) {
    phd_endpoint *self = task->store->endpoint;
    phd_buf url = {0};
    phd_buf_put(&url, self->url.text.data, route ? root_size(&self->url) : self->url.text.size);
    if (route) phd_buf_printf(&url, "/%s", route);
    request->url = url.data;
    request->url_size = url.size;
    request->client = &self->client;
    request->is_store = true;
    request->token = self->token;
    request->credentials = self->url.credentials.size ? self->url.credentials.data : NULL;
    request->stop = &task->stop;
    const phd_status status = url.failed ? phd_fail_memory() : phd_http_send(request, http);
    phd_buf_free(&url);
    if (status == PHD_OK && phd_is_from_ours(*http)) self->is_ours = true;
    return status;
}

phd_status phd_endpoint_send(const phd_task *task, const char *route, phd_http_request request,
                             phd_http **http) {
    const phd_endpoint *self = task->store->endpoint;
    *http = NULL;
    /* Some endpoints answer at their root. Ours refuses there, and so shows where to go. */
    const bool is_root = !route && self->url.text.data[self->url.text.size - 1] == '/';
    if (!is_root || !self->is_ours) {
        PHD_TRY(send_to(task, route, &request, http));
        const uint32_t code = phd_http_code(*http);
        if (!is_root || !self->is_ours || (code != 404 && code != 405)) return PHD_OK;
        phd_http_close(*http);
        *http = NULL;
    }
    return send_to(task, "sparql", &request, http);
}

phd_status phd_endpoint_require_ours(const phd_task *task, const char *feature) {
    const phd_endpoint *self = task->store->endpoint;
    if (self->is_ours) return PHD_OK;
    phd_buf form = {0};
    phd_buf_parameter(&form, "query", "ASK {}", strlen("ASK {}"));
    phd_http_request probe = {.accept = PHD_RESULTS_ACCEPT, .content_type = PHD_FORM_TYPE, .body = &form};
    phd_http *http = NULL;
    phd_status status = form.failed ? phd_fail_memory() : send_to(task, NULL, &probe, &http);
    phd_http_close(http);
    phd_buf_free(&form);
    if (status == PHD_OK && !self->is_ours)
        status = phd_fail(PHD_ERR_UNSUPPORTED, "%s needs a PHD-Store server, and %s is not one", feature,
                          self->url.text.data);
    return status;
}

phd_status phd_endpoint_doubt(phd_status status) {
    phd_error_set_hint("If the server had received all of it, the change may still have been made.");
    return status;
}
