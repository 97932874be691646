/* Loading through the Graph Store route of a server of ours. */
#include "api/endpoint/endpoint.h"
#include "rdf/input.h"
#include "remote/upload.h"

static void put_text(phd_buf *route, const char *name, const char *value) {
    if (value) phd_buf_parameter(route, name, value, strlen(value));
}

static phd_status write_route(phd_buf *route, const phd_options *options) {
    phd_buf_text(route, options->graph ? "store?" : "store?default");
    put_text(route, "graph", options->graph);
    put_text(route, "base", options->base);
    put_text(route, "format", options->format);
    put_text(route, "encoding", options->encoding);
    phd_buf_switch(route, "delete", options->remove);
    phd_buf_switch(route, "strict", options->strict);
    phd_buf_switch(route, "lenient", options->lenient);
    phd_buf_switch(route, "shared-blank-nodes", options->shared_blank_nodes);
    return phd_buf_terminated(route) ? PHD_OK : phd_fail_memory();
}

static phd_status send_files(const phd_task *task, const char *route, phd_upload *upload,
                             phd_result *result) {
    const phd_http_request request = {.accept = PHD_JSON_TYPE,
                                      .content_type = phd_upload_begin(upload),
                                      .upload = phd_upload_read,
                                      .upload_context = upload,
                                      .changes_data = true};
    phd_http *http;
    phd_status status = phd_endpoint_send(task, route, request, &http);
    if (status != PHD_OK && upload->has_ended) status = phd_endpoint_doubt(status);
    if (status == PHD_OK) status = phd_endpoint_expect_success(http);
    if (status == PHD_OK) status = phd_endpoint_read_report(task, http, result);
    phd_http_close(http);
    return status;
}

phd_status phd_endpoint_load(phd_store *store, const char *const *paths, size_t count,
                             const phd_options *options, phd_result *result) {
    if (store->endpoint->read_only) return phd_fail(PHD_ERR_REFUSED, "the store was opened read-only");
    if (options->rejects || options->parser || options->replace)
        return phd_fail(PHD_ERR_USAGE, "%s is for a store's folder, not for a URL",
                        options->rejects  ? "rejects"
                        : options->parser ? "parser"
                                          : "replace");
    phd_task *task;
    PHD_TRY(phd_task_begin_anywhere(store, options, &task));
    phd_upload upload = {.stop = &task->stop, .listener = &task->listener};
    phd_buf route = {0};
    phd_status status = write_route(&route, options);
    for (size_t i = 0; i < count && status == PHD_OK; i++) status = phd_upload_add(&upload, paths[i]);
    if (status == PHD_OK) status = phd_endpoint_require_ours(task, "loading files");
    if (status == PHD_OK && upload.count) status = send_files(task, route.data, &upload, result);
    if (status == PHD_OK)
        phd_input_warn_of_others(&task->listener, upload.first_passed_over.data, upload.passed_over);
    phd_buf_free(&route);
    phd_upload_free(&upload);
    phd_task_end(task);
    return status;
}
