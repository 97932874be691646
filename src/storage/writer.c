#include "storage/writer.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/memory.h"
#include "storage/dictionary/hooks.h"
#include "storage/lock.h"
#include "storage/module/apply.h"

/* Each burst costs a sync, and its bytes are in the heap twice: staged, and in LMDB's dirty pages. The next
 * is staged meanwhile. */
#define SMALLEST_BURST (256 * PHD_KIB)
#define LARGEST_BURST (4 * PHD_MIB)

struct phd_writer {
    int lock;
    phd_draft *draft;
    size_t budget; /* half for the dictionary, and when that has finished for applying; 3/8 for staging */
    uint64_t base_terms;
    atomic_bool has_changes;
    _Atomic uint32_t gauge;

    pthread_mutex_t mutex; /* for making these two */
    phd_dictionary_writer *dictionary;
    phd_hopper *staged;
};

phd_status phd_writer_begin(phd_env *env, uint64_t base, size_t budget, const phd_stop *stop,
                            phd_writer **writer) {
    if (phd_env_is_read_only(env))
        return phd_fail(PHD_ERR_IO, "could not write to \"%s\": it is read-only", phd_env_folder(env));
    phd_writer *fresh = phd_zalloc(1, sizeof *fresh);
    if (!fresh) return phd_fail_memory();
    fresh->budget = budget;
    pthread_mutex_init(&fresh->mutex, NULL);
    const size_t burst = PHD_MIN(PHD_MAX(budget / 32, SMALLEST_BURST), LARGEST_BURST);
    phd_status status =
        phd_lock_take(phd_env_folder(env), &(phd_lock_options){.wait = true, .stop = stop}, &fresh->lock);
    if (status == PHD_OK) status = phd_draft_begin(env, base, burst, stop, &fresh->draft);
    if (status == PHD_OK) fresh->base_terms = phd_draft_manifest(fresh->draft)->terms;
    if (status == PHD_OK)
        *writer = fresh;
    else
        phd_writer_close(fresh);
    return status;
}

void phd_writer_close(phd_writer *writer) {
    if (!writer) return;
    phd_hopper_free(writer->staged);
    phd_dictionary_writer_free(writer->dictionary);
    phd_draft_close(writer->draft);
    phd_lock_release(writer->lock);
    pthread_mutex_destroy(&writer->mutex);
    phd_free(writer);
}

static phd_status open_dictionary(phd_writer *writer) {
    phd_status status = PHD_OK;
    pthread_mutex_lock(&writer->mutex);
    if (!writer->dictionary)
        status = phd_dictionary_writer_new(writer->draft, writer->budget / 2, &writer->dictionary);
    pthread_mutex_unlock(&writer->mutex);
    return status;
}

phd_status phd_writer_find(phd_writer *writer, const phd_term *terms, const uint64_t *hashes, size_t count,
                           phd_id *ids) {
    if (count == 0) return PHD_OK;
    PHD_TRY(open_dictionary(writer));
    return phd_dictionary_writer_find(writer->dictionary, terms, hashes, count, ids);
}

phd_status phd_writer_intern(phd_writer *writer, const phd_term *terms, const uint64_t *hashes, size_t count,
                             phd_id *ids) {
    if (count == 0) return PHD_OK;
    PHD_TRY(open_dictionary(writer));
    PHD_TRY(phd_dictionary_writer_intern(writer->dictionary, terms, hashes, count, ids));
    const uint32_t workers = phd_env_identity(phd_draft_env(writer->draft))->workers;
    for (size_t i = 0; i < count && !writer->has_changes; i++)
        if (phd_id_number(ids[i], workers) > writer->base_terms) writer->has_changes = true;
    return PHD_OK;
}

static phd_status finish_dictionary(phd_writer *writer) {
    if (!writer->dictionary) return PHD_OK;
    const phd_status status = phd_dictionary_writer_finish(writer->dictionary);
    phd_dictionary_writer_free(writer->dictionary);
    writer->dictionary = NULL;
    return status;
}

static phd_status open_stage(phd_writer *writer) {
    if (!writer->staged) PHD_TRY(phd_hopper_new(writer->draft, writer->budget / 8 * 3, &writer->staged));
    return phd_hopper_open_sorter(writer->staged);
}

phd_status phd_writer_stage(phd_writer *writer, const phd_quad *quads, size_t count) {
    if (count == 0) return PHD_OK;
    bool has_gap = false;
    for (size_t i = 0; i < count; i++)
        has_gap |= !quads[i].at[PHD_S] | !quads[i].at[PHD_P] | !quads[i].at[PHD_O];
    if (has_gap) return phd_fail(PHD_ERR_USAGE, "a triple lacks one of its terms");
    pthread_mutex_lock(&writer->mutex);
    const phd_status status = open_stage(writer);
    if (status == PHD_OK) writer->staged->added += count;
    pthread_mutex_unlock(&writer->mutex);
    if (status != PHD_OK) return status;
    const phd_id *first = quads->at;
    const uint64_t *const columns[] = {first + PHD_P, first + PHD_S, first + PHD_O, first + PHD_G};
    return phd_sorter_add(writer->staged->sorter, columns, PHD_POSITIONS, count);
}

void phd_writer_unstage(phd_writer *writer) {
    phd_hopper_free(writer->staged);
    writer->staged = NULL;
}

/* Their numbers put them last. */
static void forget_traces(phd_writer *writer) {
    phd_manifest *manifest = phd_draft_manifest(writer->draft);
    while (manifest->replica_count &&
           manifest->replicas[manifest->replica_count - 1].number >= PHD_MODULE_NUMBERS)
        manifest->replica_count--;
    phd_draft_hold_retired(writer->draft, false);
}

static phd_status apply(phd_writer *writer, uint32_t module, phd_change change, bool traced,
                        phd_trace *trace) {
    *trace = (phd_trace){0};
    PHD_TRY(finish_dictionary(writer));
    if (module == PHD_MAIN_MODULE) forget_traces(writer);
    if (writer->staged) writer->staged->gauge = &writer->gauge;
    if (traced) phd_draft_hold_retired(writer->draft, true);
    const phd_status status =
        writer->staged ? phd_module_apply(writer->staged, module, change, writer->budget / 2, traced, trace)
                       : PHD_OK;
    phd_writer_unstage(writer);
    if (trace->changed) writer->has_changes = true;
    const phd_module *after = phd_manifest_module(phd_draft_manifest(writer->draft), module);
    trace->size = after ? phd_table_size(&after->pairs[PHD_AS_SUBJECT]) : 0;
    return status;
}

phd_status phd_writer_apply(phd_writer *writer, uint32_t module, phd_change change, uint64_t *changed) {
    phd_trace trace;
    const phd_status status = apply(writer, module, change, false, &trace);
    *changed = trace.changed;
    return status;
}

phd_status phd_writer_apply_traced(phd_writer *writer, uint32_t module, phd_change change, phd_trace *trace) {
    return apply(writer, module, change, true, trace);
}

/* There is a pass for each order, and one for the vertices. */
uint32_t phd_writer_progress(const phd_writer *writer) {
    return writer->gauge * PHD_PROGRESS_WHOLE / (3 * PHD_GAUGE_PASS);
}

phd_status phd_writer_drop_module(phd_writer *writer, uint32_t module) {
    if (module == PHD_MAIN_MODULE) return phd_fail(PHD_ERR_USAGE, "the main index cannot be dropped");
    phd_manifest *manifest = phd_draft_manifest(writer->draft);
    const phd_module empty = phd_module_empty(module);
    if (phd_manifest_module(manifest, module)) writer->has_changes = true;
    return phd_manifest_set_module(manifest, &empty);
}

phd_status phd_writer_snapshot(phd_writer *writer, phd_snapshot **snapshot) {
    PHD_TRY(finish_dictionary(writer));
    return phd_draft_snapshot(writer->draft, snapshot);
}

phd_status phd_writer_snapshot_of(phd_writer *writer, uint32_t module, phd_snapshot **snapshot) {
    PHD_TRY(finish_dictionary(writer));
    return phd_draft_snapshot_of(writer->draft, module, snapshot);
}

bool phd_writer_has_changes(const phd_writer *writer) {
    return writer->has_changes;
}

phd_status phd_writer_prepare(phd_writer *writer, uint64_t manifest) {
    PHD_TRY(finish_dictionary(writer));
    forget_traces(writer);
    return phd_draft_commit(writer->draft, manifest);
}
