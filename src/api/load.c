/* Loading, as one write. */
#include "api/result.h"
#include "api/values.h"
#include "base/memory.h"
#include "base/system.h"

typedef struct {
    const char *const *paths;
    size_t count;
    phd_on_read read;
    void *context;
    phd_load_options options;
    phd_load_counts *counts;
} load_job;

static phd_status load_files(phd_store *store, phd_task *task, phd_write *write, void *context) {
    load_job *job = context;
    job->options.listener = &task->listener;
    job->options.feed = job->read;
    job->options.feed_context = job->context;
    PHD_TRY(phd_write_enlist(write));
    PHD_TRY(phd_load_files(write, job->paths, job->count, &job->options, job->counts));
    if (task->listener.progress)
        task->listener.progress(task->listener.context, "indexing", 0, 0, job->counts->read);
    write->listener = &task->listener;
    write->triples = job->counts->read;
    return phd_adapter_apply(store->adapter, write, job->options.change, &job->counts->changed);
}

static phd_status read_options(const phd_options *options, phd_load_options *wanted) {
    *wanted = (phd_load_options){
        .change = options->remove ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD,
        .parser = options->parser ? (phd_parser_choice)(options->parser - 1) : PHD_PARSER_FASTEST,
        .strict = options->strict,
        .lenient = options->lenient || options->rejects,
        .shares_labels = options->shared_blank_nodes,
        .rejects = options->rejects,
        .encoding = options->encoding,
        .name = options->source_name,
        .base = options->base,
        .graph = options->graph,
    };
    if (!options->format) return PHD_OK;
    uint32_t choice;
    PHD_TRY(phd_value_choice("the format of data", options->format, PHD_SYNTAX_CHOICES, &choice));
    wanted->syntax = (phd_syntax)(PHD_SYNTAX_NTRIPLES + choice);
    return PHD_OK;
}

static phd_status check_files(const phd_options *options, load_job *job) {
    phd_callbacks callbacks = options->callbacks;
    const phd_listener listener = phd_callbacks_listener(&callbacks);
    phd_load_options wanted = job->options;
    wanted.listener = &listener;
    if (options->memory) phd_memory_set_limit(options->memory);
    return phd_check_files(job->paths, job->count, &wanted, &(phd_stop){.token = options->token},
                           job->counts);
}

static phd_status check_arguments(const load_job *job) {
    for (size_t i = 0; i < job->count; i++)
        if (!job->paths || !job->paths[i]) return phd_fail_missing("path");
    return PHD_OK;
}

/* With no store, it only checks. */
static phd_status run(phd_store *store, load_job *job, const phd_options *options, phd_result **result) {
    options = phd_options_or_defaults(options);
    /* Allocated first, so that nothing can fail after the commit. */
    phd_result *self = phd_zalloc(1, sizeof *self);
    phd_status status = self ? check_arguments(job) : (phd_status)phd_fail_memory();
    if (status == PHD_OK) status = read_options(options, &job->options);
    if (status == PHD_OK) {
        self->state = PHD_DONE;
        self->started = phd_clock();
        job->counts = &self->loaded;
        status = store ? phd_store_write(store, options, load_files, job) : check_files(options, job);
        *(job->options.change == PHD_CHANGE_ADD ? &self->added : &self->removed) = self->loaded.changed;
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

phd_status phd_store_load(phd_store *store, const char *const *paths, size_t count,
                          const phd_options *options, phd_result **result) {
    if (result) *result = NULL;
    if (!store) return phd_fail_missing("store");
    return run(store, &(load_job){.paths = paths, .count = count}, options, result);
}

phd_status phd_store_load_stream(phd_store *store, phd_on_read read, void *context,
                                 const phd_options *options, phd_result **result) {
    if (result) *result = NULL;
    if (!store || !read) return phd_fail_missing(store ? "function to read with" : "store");
    return run(store, &(load_job){.read = read, .context = context}, options, result);
}

phd_status phd_data_check(const char *const *paths, size_t count, const phd_options *options,
                          phd_result **result) {
    if (result) *result = NULL;
    return run(NULL, &(load_job){.paths = paths, .count = count}, options, result);
}
