/* LOAD. */
#include "dist/load/load.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "dist/update/updater.h"
#include "rdf/iri.h"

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
           status == PHD_ERR_LIMIT || status == PHD_ERR_USAGE;
}

static phd_status leave_out(const phd_updater *updater, const phd_operation *operation, phd_status status) {
    phd_update *update = updater->update;
    if (!update->left_out) update->left_out = phd_zalloc(update->request->operation_count, sizeof(bool));
    if (!update->left_out) return phd_fail_memory();
    update->left_out[operation - update->request->operations] = true;
    update->must_restart = true;
    (void)phd_updater_refuse(updater, operation, status);
    return status;
}

/* It is applied by itself, because under `local` only applied triples have a holder. */
static phd_status load_file(phd_updater *updater, const phd_operation *operation, const char *path) {
    PHD_TRY(phd_updater_settle(updater));
    PHD_TRY(phd_updater_turn_to(updater, PHD_CHANGE_ADD));
    const phd_load_options options = {
        .graph = operation->target.kind == PHD_SET_ONE ? operation->target.name.text : NULL,
        .listener = updater->update->reading.listener};
    phd_load_counts counts;
    const phd_status status = phd_load_files(updater->write, &path, 1, &options, &counts);
    if (operation->silent && is_fault_of_document(status)) return leave_out(updater, operation, status);
    return status == PHD_OK ? phd_updater_settle(updater) : status;
}

phd_status phd_update_load(phd_updater *updater, const phd_operation *operation) {
    phd_buf path = {0};
    phd_status status = find_file(updater, &operation->source.name, &path);
    if (status == PHD_OK)
        status = load_file(updater, operation, path.data);
    else if (status != PHD_ERR_MEMORY)
        status = phd_updater_refuse(updater, operation, status);
    phd_buf_free(&path);
    return status;
}
