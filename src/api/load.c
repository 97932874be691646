/* Loading, as one write. */
#include "api/endpoint/endpoint.h"
#include "api/result.h"
#include "api/values.h"
#include "base/memory.h"
#include "base/system.h"
#include "dist/update/update.h"
#include "query/syntax/update.h"

/* Either files, or streams. */
typedef struct {
    const char *const *paths;
    size_t count;
    phd_on_read read;
    void *const *contexts;
    const phd_options *const *options; /* one for the files, or for each stream */
    size_t steps;
    phd_result *result;
} load_job;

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

static phd_status empty_graph(phd_store *store, phd_write *write, const char *graph, uint64_t *removed) {
    phd_operation clear = {.kind = PHD_UPDATE_CLEAR, .keyword = "CLEAR"};
    if (graph) clear.target = (phd_graph_set){PHD_SET_ONE, phd_term_of(PHD_TERM_IRI, graph)};
    const phd_parsed_query request = {.operations = &clear, .operation_count = 1};
    phd_update update = {.request = &request};
    const phd_status status = phd_update_run(&update, store->adapter, write);
    *removed = update.removed;
    phd_update_free(&update);
    return status;
}

/* Each step is applied by itself, because under `local` only applied triples have a holder. */
static phd_status load_step(phd_task *task, phd_write *write, const load_job *job, size_t step) {
    phd_load_options wanted;
    phd_load_counts counts;
    phd_result *result = job->result;
    PHD_TRY(read_options(phd_options_or_defaults(job->options[step]), &wanted));
    wanted.listener = &task->listener;
    wanted.one_graph = phd_options_or_defaults(job->options[0])->replace;
    wanted.feed = job->read;
    wanted.feed_context = job->read ? job->contexts[step] : NULL;
    if (step > 0 && wanted.shares_labels) write->label_scopes--; /* back to that of the stream before */
    PHD_TRY(phd_load_files(write, job->paths, job->count, &wanted, &counts));
    result->loaded.read += counts.read;
    result->loaded.skipped += counts.skipped;
    if (task->listener.progress)
        task->listener.progress(task->listener.context, "indexing", 0, 0, result->loaded.read);
    write->listener = &task->listener;
    write->triples = result->loaded.read;
    PHD_TRY(phd_adapter_apply(task->store->adapter, write, wanted.change, &counts.changed));
    *(wanted.change == PHD_CHANGE_ADD ? &result->added : &result->removed) += counts.changed;
    return PHD_OK;
}

static phd_status load_all(phd_store *store, phd_task *task, phd_write *write, void *context) {
    const load_job *job = context;
    const phd_options *first = phd_options_or_defaults(job->options[0]);
    PHD_TRY(phd_write_enlist(write));
    if (first->replace) PHD_TRY(empty_graph(store, write, first->graph, &job->result->removed));
    for (size_t step = 0; step < job->steps; step++) PHD_TRY(load_step(task, write, job, step));
    return PHD_OK;
}

static phd_status check_files(const phd_options *options, const load_job *job) {
    phd_callbacks callbacks = options->callbacks;
    const phd_listener listener = phd_callbacks_listener(&callbacks);
    phd_load_options wanted;
    PHD_TRY(read_options(options, &wanted));
    wanted.listener = &listener;
    if (options->memory) phd_memory_set_limit(options->memory);
    return phd_check_files(job->paths, job->count, &wanted, &(phd_stop){.token = options->token},
                           &job->result->loaded);
}

static phd_status check_arguments(const load_job *job) {
    for (size_t i = 0; i < job->count; i++)
        if (!job->paths || !job->paths[i]) return phd_fail_missing("path");
    for (size_t step = 0; step < job->steps; step++) {
        const phd_options *options = phd_options_or_defaults(job->options[step]);
        PHD_TRY(read_options(options, &(phd_load_options){0}));
        if (options->remove && phd_options_or_defaults(job->options[0])->replace)
            return phd_fail(PHD_ERR_USAGE, "a load cannot both replace and delete");
    }
    return PHD_OK;
}

/* With no store, it only checks. */
static phd_status run(phd_store *store, load_job *job, phd_result **result) {
    const phd_options *options = phd_options_or_defaults(job->options[0]);
    /* Allocated first, so that nothing can fail after the commit. */
    phd_result *self = phd_zalloc(1, sizeof *self);
    phd_status status = self ? check_arguments(job) : (phd_status)phd_fail_memory();
    if (status == PHD_OK) {
        self->state = PHD_DONE;
        self->started = phd_clock();
        job->result = self;
        if (store && store->endpoint && !job->read)
            status = phd_endpoint_load(store, job->paths, job->count, options, self);
        else
            status = store ? phd_store_write(store, options, load_all, job) : check_files(options, job);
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
    return run(store, &(load_job){.paths = paths, .count = count, .options = &options, .steps = 1}, result);
}

phd_status phd_store_load_stream(phd_store *store, phd_on_read read, void *context,
                                 const phd_options *options, phd_result **result) {
    return phd_store_load_streams(store, read, &context, &options, 1, result);
}

phd_status phd_store_load_streams(phd_store *store, phd_on_read read, void *const *contexts,
                                  const phd_options *const *options, size_t count, phd_result **result) {
    if (result) *result = NULL;
    if (!store || !read) return phd_fail_missing(store ? "function to read with" : "store");
    if (!contexts || !options || count == 0) return phd_fail_missing("stream");
    return run(store, &(load_job){.read = read, .contexts = contexts, .options = options, .steps = count},
               result);
}

phd_status phd_data_check(const char *const *paths, size_t count, const phd_options *options,
                          phd_result **result) {
    if (result) *result = NULL;
    return run(NULL, &(load_job){.paths = paths, .count = count, .options = &options, .steps = 1}, result);
}
