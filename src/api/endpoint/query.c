/* Queries and updates by the SPARQL Protocol. A text that our parser rejects is sent all the same, since
 * other endpoints have prefixes and syntax of their own. */
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "api/endpoint/endpoint.h"
#include "api/request.h"
#include "base/memory.h"
#include "base/system.h"
#include "rdf/characters.h"
#include "remote/results.h"
#include "remote/triples.h"

/* Naming JSON, however low, gets us our server's errors in it. */
#define OR_JSON ", " PHD_JSON_TYPE ";q=0.1"
#define GRAPH_ACCEPT "application/n-triples, text/turtle;q=0.9, application/rdf+xml;q=0.8"

struct phd_answer {
    phd_buf form;
    char id[40]; /* by which our server gives the figures afterwards */
    phd_http *http;
    phd_results *results;
    phd_triples *triples;
};

static size_t token_size(const char *at, const char *end) {
    const char *stop = at + 1;
    if (*at == '#' || *at == '<') {
        while (stop < end && *stop != (*at == '#' ? '\n' : '>')) stop++;
    } else if (phd_is_letter(*at)) {
        while (stop < end && (uint8_t)*stop > ' ' && !strchr("<#{(*?$", *stop)) stop++;
    }
    return (size_t)(stop - at);
}

/* By the first keyword that tells. */
static bool guess_shape(const char *text, size_t size, phd_shape *shape) {
    static const struct {
        const char *word;
        phd_shape shape;
    } keywords[] = {{"SELECT", PHD_SHAPE_ROWS},    {"ASK", PHD_SHAPE_BOOLEAN}, {"CONSTRUCT", PHD_SHAPE_GRAPH},
                    {"DESCRIBE", PHD_SHAPE_GRAPH}, {"INSERT", PHD_SHAPE_NONE}, {"DELETE", PHD_SHAPE_NONE},
                    {"LOAD", PHD_SHAPE_NONE},      {"CLEAR", PHD_SHAPE_NONE},  {"DROP", PHD_SHAPE_NONE},
                    {"CREATE", PHD_SHAPE_NONE},    {"ADD", PHD_SHAPE_NONE},    {"MOVE", PHD_SHAPE_NONE},
                    {"COPY", PHD_SHAPE_NONE}};
    for (size_t at = 0, length; at < size; at += length) {
        length = token_size(text + at, text + size);
        for (size_t i = 0; i < PHD_COUNT_OF(keywords); i++) {
            *shape = keywords[i].shape;
            if (strlen(keywords[i].word) == length && strncasecmp(text + at, keywords[i].word, length) == 0)
                return true;
        }
    }
    return false;
}

static void put_list(phd_buf *form, const char *name, const phd_buf *list) {
    for (size_t at = 0, size; at < list->size; at += size + 1) {
        size = strlen(list->data + at);
        phd_buf_parameter(form, name, list->data + at, size);
    }
}

static phd_status write_form(phd_buf *form, bool is_update, const char *text, size_t size,
                             const phd_options *options) {
    const size_t mark = strlen(PHD_BYTE_ORDER_MARK);
    const size_t skipped = size >= mark && memcmp(text, PHD_BYTE_ORDER_MARK, mark) == 0 ? mark : 0;
    phd_buf whole = {0};
    if (options->base) phd_buf_printf(&whole, "BASE <%s> ", options->base);
    if (size) phd_buf_put(&whole, text + skipped, size - skipped);
    phd_buf_parameter(form, is_update ? "update" : "query", whole.data, whole.size);
    form->failed |= whole.failed;
    phd_buf_free(&whole);
    put_list(form, is_update ? "using-graph-uri" : "default-graph-uri", &options->default_graphs);
    put_list(form, is_update ? "using-named-graph-uri" : "named-graph-uri", &options->named_graphs);
    phd_buf_switch(form, "explain", options->explain);
    phd_buf_switch(form, "analyze", options->analyze);
    phd_buf_switch(form, "no-adapt", options->no_adapt);
    phd_buf_switch(form, "union-default-graph", options->union_default_graph == PHD_OVERRIDE_ON);
    return phd_buf_status(form);
}

/* Another server would ignore these, and so run an update that was only to be explained. */
static phd_status check_options(const phd_result *result, const phd_options *options) {
    if (result->shape == PHD_SHAPE_NONE && result->task->store->endpoint->read_only)
        return phd_fail(PHD_ERR_REFUSED, "the store was opened read-only");
    const char *feature = options->explain                                  ? "explain"
                          : options->analyze                                ? "analyze"
                          : options->no_adapt                               ? "no-adapt"
                          : options->union_default_graph == PHD_OVERRIDE_ON ? "union-default-graph"
                                                                            : NULL;
    return feature ? phd_endpoint_require_ours(result->task, feature) : PHD_OK;
}

static phd_status ask(phd_result *result, bool wants_report) {
    phd_answer *answer = result->answer;
    const bool is_update = result->shape == PHD_SHAPE_NONE;
    snprintf(answer->id, sizeof answer->id, "%016" PRIx64 "%016" PRIx64, phd_random_id(), phd_random_id());
    const phd_http_request request = {.accept = wants_report ? PHD_JSON_TYPE ", */*;q=0.1"
                                                : result->shape == PHD_SHAPE_GRAPH
                                                    ? GRAPH_ACCEPT OR_JSON
                                                    : PHD_RESULTS_ACCEPT OR_JSON,
                                      .query_id = answer->id,
                                      .content_type = PHD_FORM_TYPE,
                                      .body = &answer->form,
                                      .changes_data = is_update};
    const phd_status status = phd_endpoint_send(result->task, NULL, request, &answer->http);
    if (status != PHD_OK)
        return is_update && phd_http_may_have_arrived(answer->http) ? phd_endpoint_doubt(status) : status;
    return phd_endpoint_expect_success(answer->http);
}

static phd_status open_rows(phd_result *result) {
    phd_answer *answer = result->answer;
    phd_http *http = answer->http;
    if (result->shape == PHD_SHAPE_GRAPH) {
        PHD_TRY(phd_result_name_positions(result));
        return phd_triples_open(http, &result->task->stop, &answer->triples);
    }
    PHD_TRY(phd_results_open(
        &(phd_results_options){.read = phd_http_read, .context = http, .name = phd_http_url(http)},
        &answer->results));
    const phd_results_head *head = phd_results_describe(answer->results);
    if (head->is_boolean != (result->shape == PHD_SHAPE_BOOLEAN))
        return phd_fail(PHD_ERR_REMOTE, "%s gave the answer to another form of query", phd_http_url(http));
    result->columns = head->column_count;
    result->names = phd_alloc(result->columns, sizeof *result->names);
    if (!result->names) return phd_fail_memory();
    for (uint32_t i = 0; i < result->columns; i++) {
        result->names[i] = phd_arena_copy(&result->name_text, head->columns[i], strlen(head->columns[i]));
        if (!result->names[i]) return phd_fail_memory();
    }
    return PHD_OK;
}

static phd_status take_report(phd_result *result) {
    phd_http *http = result->answer->http;
    if (phd_is_from_ours(http)) PHD_TRY(phd_endpoint_read_report(result->task, http, result));
    result->state = PHD_DONE;
    result->nanoseconds = phd_clock() - result->started;
    phd_endpoint_hang_up(result);
    return PHD_OK;
}

phd_status phd_endpoint_query(phd_result *result, const char *text, size_t size, const phd_options *options) {
    const phd_status parsed = phd_request_parse(text, size, options, &result->query);
    phd_error fault;
    phd_error_save(&fault);
    if (parsed == PHD_OK)
        result->shape = phd_request_shape(result->query);
    else if (parsed != PHD_ERR_SYNTAX || options->only || !guess_shape(text, size, &result->shape))
        return parsed;
    result->is_unmeasured = true;
    result->answer = phd_zalloc(1, sizeof *result->answer);
    if (!result->answer) return phd_fail_memory();
    PHD_TRY(check_options(result, options));
    PHD_TRY(write_form(&result->answer->form, result->shape == PHD_SHAPE_NONE, text, size, options));
    const bool wants_report = result->shape == PHD_SHAPE_NONE || options->explain || options->analyze;
    const phd_status status = ask(result, wants_report);
    /* Our own words name the user's file and line. */
    if (status == PHD_ERR_SYNTAX && parsed != PHD_OK) return phd_error_restore(&fault);
    PHD_TRY(status);
    return wants_report ? take_report(result) : open_rows(result);
}

/* The rows are whole, so nothing here can fail the query. */
static void fetch_figures(phd_result *result) {
    char route[sizeof "queries/" + sizeof result->answer->id];
    snprintf(route, sizeof route, "queries/%s", result->answer->id);
    const bool is_ours = phd_is_from_ours(result->answer->http);
    phd_endpoint_hang_up(result);
    phd_http *http = NULL;
    if (is_ours &&
        phd_endpoint_send(result->task, route, (phd_http_request){.accept = PHD_JSON_TYPE}, &http) == PHD_OK)
        (void)phd_endpoint_read_report(result->task, http, result);
    phd_http_close(http);
}

phd_status phd_endpoint_next(phd_result *result) {
    phd_answer *answer = result->answer;
    phd_page *page = &result->page;
    *page = (phd_page){.width = result->columns};
    const phd_status status = answer->triples ? phd_triples_next(answer->triples, &page->terms, &page->count)
                                              : phd_results_next(answer->results, &page->terms, &page->count);
    if (status == PHD_OK) result->stats.rows += page->count;
    if (status == PHD_DONE) fetch_figures(result);
    return status;
}

void phd_endpoint_hang_up(phd_result *result) {
    phd_answer *answer = result->answer;
    if (!answer) return;
    phd_triples_close(answer->triples);
    phd_results_close(answer->results);
    phd_http_close(answer->http);
    phd_buf_free(&answer->form);
    phd_free(answer);
    result->answer = NULL;
}
