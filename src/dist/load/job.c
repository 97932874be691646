#include "dist/load/job.h"

#include "base/memory.h"
#include "dist/load/load.h"

static void free_bench(phd_load_bench *bench) {
    phd_error error;
    phd_error_save(&error);
    phd_buf_free(&bench->text);
    phd_buf_free(&bench->base);
    phd_scanner_free(bench->scanner);
    phd_term_set_free(&bench->terms);
    phd_free(bench->statements);
    phd_stager_free(bench->stager);
    phd_claimer_free(&bench->claimer);
    phd_free(bench);
    (void)phd_error_restore(&error);
}

phd_status phd_load_bench_take(phd_load_job *job, phd_worker *worker, phd_worker_write *write,
                               phd_load_bench **bench) {
    pthread_mutex_lock(&job->mutex);
    *bench = job->idle;
    if (*bench) job->idle = (*bench)->next;
    pthread_mutex_unlock(&job->mutex);
    if (*bench) return PHD_OK;

    phd_load_bench *made = phd_zalloc(1, sizeof *made);
    if (!made) return phd_fail_memory();
    phd_status status = phd_scanner_new(&made->scanner);
    if (status == PHD_OK) status = phd_stager_new(worker, write, &made->stager);
    if (status == PHD_OK)
        *bench = made;
    else
        free_bench(made);
    return status;
}

void phd_load_bench_return(phd_load_job *job, phd_load_bench *bench, bool failed) {
    if (failed) {
        free_bench(bench);
        return;
    }
    pthread_mutex_lock(&job->mutex);
    bench->next = job->idle;
    job->idle = bench;
    pthread_mutex_unlock(&job->mutex);
}

static void release_job(void *state) {
    phd_load_job *job = state;
    while (job->idle) {
        phd_load_bench *bench = job->idle;
        job->idle = bench->next;
        free_bench(bench);
    }
    phd_sorter_free(job->claims);
    pthread_mutex_destroy(&job->mutex);
    phd_own_files_free(&job->own_files);
    phd_arena_free(&job->strings);
    phd_free(job);
}

static void drop_job(phd_worker_write *write) {
    if (write->job) write->release_job(write->job);
    write->job = NULL;
    write->release_job = NULL;
}

phd_status phd_load_job_of(phd_worker_write *write, phd_load_job **job) {
    if (!write->job || write->release_job != release_job)
        return phd_fail(PHD_ERR_PEER, "a worker was sent part of a load that has not begun");
    *job = write->job;
    return PHD_OK;
}

bool phd_load_removes(const phd_worker_write *write) {
    return write->release_job == release_job && ((const phd_load_job *)write->job)->removes;
}

void phd_buf_load_options(phd_buf *buf, const phd_load_options *options) {
    const uint64_t numbers[] = {options->change,        options->parser,   options->syntax,
                                options->strict,        options->lenient,  options->rejects != NULL,
                                options->shares_labels, options->one_graph};
    for (size_t i = 0; i < PHD_COUNT_OF(numbers); i++) phd_buf_varint(buf, numbers[i]);
    phd_buf_string(buf, options->graph);
    phd_buf_string(buf, options->base);
    phd_buf_string(buf, options->encoding);
}

static phd_status read_options(phd_load_job *job, phd_wire *request, phd_change *change) {
    phd_input_options *reading = &job->reading;
    *change = (phd_change)phd_wire_below(request, PHD_CHANGE_REMOVE + 1);
    job->parser = (phd_parser_choice)phd_wire_below(request, PHD_PARSERS);
    reading->syntax = (phd_syntax)phd_wire_below(request, PHD_SYNTAX_RDFXML + 1);
    reading->strict = phd_wire_bool(request);
    reading->lenient = phd_wire_below(request, reading->strict ? 1 : 2);
    reading->keeps_rejects = phd_wire_bool(request);
    job->shares_labels = phd_wire_bool(request);
    job->one_graph = phd_wire_bool(request);
    const char **const texts[] = {&job->graph, &reading->base, &reading->encoding};
    for (size_t i = 0; i < PHD_COUNT_OF(texts); i++) {
        const char *text = phd_wire_string(request);
        if (*text) *texts[i] = phd_arena_copy(&job->strings, text, strlen(text));
        if (*text && !*texts[i]) return phd_fail_memory();
    }
    return phd_wire_end(request);
}

/* Request: the epoch's number, the first scope of labels, and phd_buf_load_options. Reply: the job's budget.
 */
phd_status phd_on_load_begin(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    drop_job(write);
    phd_load_job *job = phd_zalloc(1, sizeof *job);
    if (!job) return phd_fail_memory();
    pthread_mutex_init(&job->mutex, NULL);
    phd_own_files_init(&job->own_files);
    write->job = job;
    write->release_job = release_job;

    job->epoch = phd_wire_varint(request);
    job->first_scope = phd_wire_varint(request);
    job->reading.stop = &write->stop;
    phd_change change;
    PHD_TRY(read_options(job, request, &change));
    job->removes = change == PHD_CHANGE_REMOVE;
    if (!job->removes && worker->placement == PHD_PLACE_LOCAL)
        PHD_TRY(
            phd_sorter_new(PHD_CLAIM_WIDTH, write->budget / 2, worker->folder, &write->stop, &job->claims));
    phd_buf_varint(reply, write->budget);
    return phd_buf_status(reply);
}

/* Request and reply are empty. Comes when no chunk is being loaded, and stages the quads that still wait. */
phd_status phd_on_load_end(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    (void)worker;
    (void)reply;
    PHD_TRY(phd_wire_end(request));
    phd_load_job *job = NULL;
    PHD_TRY(phd_load_job_of(write, &job));
    for (phd_load_bench *bench = job->idle; bench; bench = bench->next)
        PHD_TRY(phd_stager_flush(bench->stager));
    drop_job(write);
    return PHD_OK;
}
