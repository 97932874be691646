/* A query's life: starting it, pulling its pages, and ending it. */
#include "api/endpoint/endpoint.h"
#include "api/request.h"
#include "api/result.h"
#include "api/update.h"
#include "base/memory.h"
#include "base/system.h"
#include "query/syntax/parser.h"

phd_status phd_result_name_positions(phd_result *result) {
    static const char *const positions[] = {"subject", "predicate", "object"};
    result->names = phd_alloc(1, sizeof positions);
    if (!result->names) return phd_fail_memory();
    memcpy((void *)result->names, (const void *)positions, sizeof positions);
    result->columns = PHD_COUNT_OF(positions);
    return PHD_OK;
}

static phd_status name_columns(phd_result *result) {
    const phd_parsed_query *query = result->query;
    result->shape = phd_request_shape(query);
    if (result->shape == PHD_SHAPE_GRAPH) return phd_result_name_positions(result);
    if (result->shape == PHD_SHAPE_ROWS) result->columns = query->column_count;
    result->names = phd_alloc(result->columns, sizeof *result->names);
    if (!result->names) return phd_fail_memory();
    for (uint32_t i = 0; i < result->columns; i++) result->names[i] = query->var_names[query->columns[i]];
    return PHD_OK;
}

static phd_status start(phd_store *store, const char *text, size_t size, const phd_options *options,
                        phd_result *result) {
    result->started = phd_clock();
    PHD_TRY(phd_task_begin_anywhere(store, options, &result->task));
    if (options->timeout > 0)
        result->task->stop.deadline = result->started + (uint64_t)(options->timeout * 1e9);
    if (store->endpoint) return phd_endpoint_query(result, text, size, options);
    PHD_TRY(phd_request_parse(text, size, options, &result->query));
    PHD_TRY(name_columns(result));
    phd_buf_put(&result->allowed_urls, options->allowed_urls.data, options->allowed_urls.size);
    PHD_TRY(phd_buf_status(&result->allowed_urls));
    const phd_run_options wanted = {
        .no_adapt = options->no_adapt,
        .analyze = options->analyze && !options->explain,
        .explain_only = options->explain,
        .union_default_graph = options->union_default_graph == PHD_OVERRIDE_ON,
        .plain_default_graph = options->union_default_graph == PHD_OVERRIDE_OFF,
        .memory_share = options->memory_share,
        .allowed_urls = &result->allowed_urls,
        .stop = &result->task->stop,
        .listener = &result->task->listener,
    };
    if (result->shape == PHD_SHAPE_NONE) return phd_result_update(result, options, &wanted);
    if (options->explain) result->state = PHD_DONE;
    return phd_run_start(store->master, store->adapter, result->query, &wanted, &result->run);
}

phd_status phd_store_query(phd_store *store, const char *text, size_t size, const phd_options *options,
                           phd_result **result) {
    *result = phd_zalloc(1, sizeof **result);
    if (!*result) return phd_fail_memory();
    const phd_status status = start(store, text, size, phd_options_or_defaults(options), *result);
    if (status != PHD_OK) {
        phd_result_close(*result);
        *result = NULL;
    }
    return status;
}

/* Records how the rows ended: PHD_DONE, or a failure. */
static phd_status end_rows(phd_result *result, phd_status status) {
    if (status == PHD_DONE && result->run) {
        const phd_status finished = phd_run_finish(result->run, &result->stats);
        if (finished != PHD_OK) status = finished;
    }
    if (status != PHD_DONE) {
        phd_error_save(&result->error);
        if (result->run) phd_run_abandon(result->run);
    }
    phd_endpoint_hang_up(result);
    result->nanoseconds = phd_clock() - result->started;
    result->page.count = result->next_row = 0;
    return result->state = status;
}

static phd_status repeat_end(const phd_result *result) {
    if (result->state != PHD_DONE) phd_error_restore(&result->error);
    return result->state;
}

/* Leaves the current row, and makes sure that the page has another. */
static phd_status fill_page(phd_result *result) {
    result->row = NULL;
    if (result->state != PHD_OK) return repeat_end(result);
    if (result->next_row < result->page.count && !phd_stop_is_cancelled(&result->task->stop)) return PHD_OK;
    result->was_read = true;
    result->next_row = 0;
    phd_status status = phd_stop_check(&result->task->stop);
    if (status == PHD_OK)
        status = result->run ? phd_run_next(result->run, &result->page) : phd_endpoint_next(result);
    return status == PHD_OK ? PHD_OK : end_rows(result, status);
}

static const phd_term *unread_terms(const phd_result *result) {
    return result->columns ? result->page.terms + result->next_row * result->columns : NULL;
}

phd_status phd_result_next(phd_result *result) {
    if (!result) return phd_fail_missing("result");
    PHD_TRY(fill_page(result));
    result->row = unread_terms(result);
    result->next_row++;
    return PHD_OK;
}

phd_status phd_result_skip(phd_result *result) {
    if (!result) return phd_fail_missing("result");
    result->row = NULL;
    if (result->state == PHD_OK) {
        phd_status status = phd_stop_check(&result->task->stop);
        while (status == PHD_OK && !result->run) status = phd_endpoint_next(result);
        if (status == PHD_OK) status = phd_run_skip(result->run);
        end_rows(result, status == PHD_OK ? PHD_DONE : status);
    }
    return result->state == PHD_DONE ? PHD_OK : repeat_end(result);
}

static phd_status print_page(phd_result *result) {
    const phd_status status = fill_page(result);
    if (status == PHD_DONE) PHD_TRY(phd_printer_finish(result->printer));
    if (status != PHD_OK) return status;
    const phd_term *terms = unread_terms(result);
    const size_t count = result->page.count - result->next_row;
    result->next_row = result->page.count;
    return phd_printer_page(result->printer, terms, count);
}

/* Rows were lost, so reading on would give a wrong answer. The query itself was sound, and counts. */
static void end_unwritten(phd_result *result, phd_status status) {
    phd_error error;
    phd_error_save(&error);
    if (result->run) (void)phd_run_finish(result->run, &result->stats);
    phd_error_restore(&error);
    end_rows(result, status);
}

static phd_status open_printer(phd_result *result, const phd_options *options, phd_output output,
                               void *context) {
    options = phd_options_or_defaults(options);
    phd_print_options wanted = {
        .format = result->shape == PHD_SHAPE_GRAPH ? PHD_PRINT_NTRIPLES : PHD_PRINT_TSV,
        .shape = result->shape,
        .columns = result->columns,
        .names = result->names,
        .prefix_count = result->query ? result->query->prefix_count : 0,
        .prefixes = result->query ? result->query->prefixes : NULL,
        .width = options->width,
        .output = output,
        .context = context,
    };
    if (options->format && !phd_print_format_named(options->format, &wanted.format)) {
        return phd_fail(PHD_ERR_USAGE, "results cannot be written in the format %s", options->format);
    }
    return phd_printer_new(&wanted, &result->printer);
}

phd_status phd_result_write_some(phd_result *result, const phd_options *options, phd_output output,
                                 void *context) {
    if (phd_result_shape(result) == PHD_SHAPE_NONE)
        return phd_fail(PHD_ERR_USAGE, "only the result of a query can be written");
    if (!result->printer) PHD_TRY(open_printer(result, options, output, context));
    const phd_status status = print_page(result);
    if (status == PHD_OK) return PHD_OK;
    phd_printer_free(result->printer);
    result->printer = NULL;
    if (result->state == PHD_OK) end_unwritten(result, status);
    return status;
}

phd_status phd_result_write(phd_result *result, const phd_options *options, phd_output output,
                            void *context) {
    phd_status status;
    while ((status = phd_result_write_some(result, options, output, context)) == PHD_OK) continue;
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_result_explain(phd_result *result, const phd_options *options, phd_output output,
                              void *context) {
    (void)options;
    if (result && result->plans.size) return phd_output_send(output, context, &result->plans);
    if (!result || !result->run) return phd_fail(PHD_ERR_USAGE, "this result has no plan");
    if (result->state != PHD_OK && result->state != PHD_DONE) return repeat_end(result);
    phd_buf text = {0};
    phd_status status = phd_run_explain(result->run, &text);
    if (status == PHD_OK) status = phd_output_send(output, context, &text);
    phd_buf_free(&text);
    return status;
}

void phd_result_close(phd_result *result) {
    if (!result) return;
    phd_error error;
    phd_error_save(&error);
    /* A query whose reader had seen enough still counts towards adapting. */
    if (result->state == PHD_OK && result->was_read) end_rows(result, PHD_DONE);
    phd_printer_free(result->printer);
    if (result->run) phd_run_close(result->run);
    phd_endpoint_hang_up(result);
    phd_arena_free(&result->name_text);
    phd_parsed_query_free(result->query);
    phd_task_end(result->task);
    phd_buf_free(&result->plans);
    phd_buf_free(&result->allowed_urls);
    phd_free(result->names);
    phd_free(result);
    phd_error_restore(&error);
}
