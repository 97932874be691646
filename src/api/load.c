/* Loading, as one write. */
#include "api/result.h"
#include "api/values.h"
#include "base/memory.h"
#include "base/system.h"

typedef struct {
    const char *const *paths;
    size_t count;
    phd_load_options options;
    phd_load_counts *counts;
} load_job;

static phd_status load_files(phd_store *store, phd_task *task, phd_write *write, void *context) {
    load_job *job = context;
    job->options.listener = &task->listener;
    PHD_TRY(phd_write_enlist(write));
    PHD_TRY(phd_load_files(write, job->paths, job->count, &job->options, job->counts));
    return phd_adapter_apply(store->adapter, write, job->options.change, &job->counts->changed);
}

static phd_status read_options(const phd_options *options, phd_load_options *wanted) {
    *wanted = (phd_load_options){
        .change = options->remove ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD,
        .parser = options->parser ? (phd_parser_choice)(options->parser - 1) : PHD_PARSER_FASTEST,
        .strict = options->strict,
        .base = options->base,
        .graph = options->graph,
    };
    if (!options->format) return PHD_OK;
    uint32_t choice;
    PHD_TRY(phd_value_choice("the format of data", options->format, PHD_SYNTAX_CHOICES, &choice));
    wanted->syntax = (phd_syntax)(PHD_SYNTAX_NTRIPLES + choice);
    return PHD_OK;
}

phd_status phd_store_load(phd_store *store, const char *const *paths, size_t count,
                          const phd_options *options, phd_result **result) {
    if (result) *result = NULL;
    /* Allocated first, so that nothing can fail after the commit. */
    phd_result *self = phd_zalloc(1, sizeof *self);
    load_job job = {.paths = paths, .count = count};
    phd_status status =
        self ? read_options(phd_options_or_defaults(options), &job.options) : (phd_status)phd_fail_memory();
    if (status == PHD_OK) {
        self->state = PHD_DONE;
        self->started = phd_clock();
        job.counts = &self->loaded;
        status = phd_store_write(store, options, load_files, &job);
        *(job.options.change == PHD_CHANGE_ADD ? &self->added : &self->removed) = self->loaded.changed;
        self->nanoseconds = phd_clock() - self->started;
    }
    if (status != PHD_OK && store) store->load_failed = true;
    if (status == PHD_OK && result) {
        *result = self;
    } else {
        phd_free(self);
    }
    return status;
}
