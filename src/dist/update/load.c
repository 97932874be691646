/* LOAD. */
#include "dist/load/load.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dist/update/updater.h"
#include "rdf/iri.h"
#include "remote/http.h"

static phd_status find_file(const phd_updater *updater, const phd_term *iri, phd_buf *path) {
    if (!updater->update->may_read_files) return phd_fail(PHD_ERR_REFUSED, "LOAD may not read files here");
    PHD_TRY(phd_iri_to_path(path, iri->text, iri->size));
    struct stat facts;
    if (stat(path->data, &facts) != 0 || access(path->data, R_OK) != 0)
        return phd_fail_errno(errno, "could not read \"%s\"", path->data);
    return PHD_OK;
}

static bool is_fault_of_document(phd_status status) {
    return status == PHD_ERR_SYNTAX || status == PHD_ERR_IO || status == PHD_ERR_UNSUPPORTED ||
           status == PHD_ERR_LIMIT || status == PHD_ERR_USAGE || status == PHD_ERR_REMOTE;
}

static phd_status ask_for_restart(const phd_updater *updater, const phd_operation *operation,
                                  phd_status status) {
    PHD_TRY(phd_updater_refuse(updater, operation, status));
    updater->update->must_restart = true;
    return status;
}

/* It is applied by itself, because under `local` only applied triples have a holder. It comes from `http`, or
 * if that is NULL from `path`. */
static phd_status load_document(phd_updater *updater, const phd_operation *operation, const char *path,
                                phd_http *http) {
    PHD_TRY(phd_updater_settle(updater));
    PHD_TRY(phd_updater_turn_to(updater, PHD_CHANGE_ADD));
    phd_load_options options = {.graph = operation->target.kind == PHD_SET_ONE ? operation->target.name.text
                                                                               : NULL,
                                .listener = updater->update->reading.listener};
    if (http) {
        options.syntax = phd_http_syntax(http);
        options.base = options.name = phd_http_url(http);
        options.feed = phd_http_feed;
        options.feed_context = http;
    }
    phd_load_counts counts;
    phd_status status = phd_load_files(updater->write, &path, http ? 0 : 1, &options, &counts);
    if (http) status = phd_http_blame(http, status);
    if (operation->silent && is_fault_of_document(status)) return ask_for_restart(updater, operation, status);
    return status == PHD_OK ? phd_updater_settle(updater) : status;
}

static phd_status fetch(const phd_updater *updater, const phd_term *iri, phd_http **http) {
    PHD_TRY(phd_http_send(&(phd_http_request){.url = iri->text,
                                              .url_size = iri->size,
                                              .allowed = updater->update->reading.allowed_urls,
                                              .accept = PHD_RDF_ACCEPT,
                                              .stop = updater->write->stop},
                          http));
    return phd_http_expect_success(*http);
}

phd_status phd_update_load(phd_updater *updater, const phd_operation *operation) {
    const phd_term *iri = &operation->source.name;
    phd_buf path = {0};
    phd_http *http = NULL;
    phd_status status =
        phd_url_is_http(iri->text, iri->size) ? fetch(updater, iri, &http) : find_file(updater, iri, &path);
    if (status == PHD_OK)
        status = load_document(updater, operation, path.data, http);
    else if (status != PHD_ERR_MEMORY && status != PHD_ERR_CANCELLED && status != PHD_ERR_TIMEOUT)
        status = phd_updater_refuse(updater, operation, status);
    phd_http_close(http);
    phd_buf_free(&path);
    return status;
}
