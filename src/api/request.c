#include "api/request.h"

#include "query/syntax/parser.h"
#include "query/syntax/update.h"

static phd_status list_graphs(phd_arena *arena, const phd_buf *list, const phd_term **graphs,
                              uint32_t *count) {
    *count = 0;
    if (list->size == 0) return PHD_OK;
    for (size_t at = 0; at < list->size; at++) *count += list->data[at] == 0;
    const char *iri = phd_arena_copy(arena, list->data, list->size);
    phd_term *terms = phd_arena_alloc(arena, *count, sizeof *terms);
    if (!iri || !terms) return phd_fail_memory();
    for (uint32_t i = 0; i < *count; i++, iri += strlen(iri) + 1) terms[i] = phd_term_of(PHD_TERM_IRI, iri);
    *graphs = terms;
    return PHD_OK;
}

static phd_status lend_dataset(const phd_parsed_query *update) {
    for (uint32_t i = 0; i < update->operation_count; i++) {
        phd_parsed_query *where = update->operations[i].where;
        if (!where) continue;
        if (where->from_count || where->from_named_count)
            return phd_fail(PHD_ERR_USAGE, "an update that has USING or WITH cannot be given a dataset too");
        where->from = update->from;
        where->from_count = update->from_count;
        where->from_named = update->from_named;
        where->from_named_count = update->from_named_count;
    }
    return PHD_OK;
}

/* As in the SPARQL Protocol, either list replaces the text's whole dataset. */
static phd_status replace_dataset(phd_parsed_query *query, const phd_options *options) {
    if (options->default_graphs.size == 0 && options->named_graphs.size == 0) return PHD_OK;
    PHD_TRY(list_graphs(&query->arena, &options->default_graphs, &query->from, &query->from_count));
    PHD_TRY(list_graphs(&query->arena, &options->named_graphs, &query->from_named, &query->from_named_count));
    return lend_dataset(query);
}

static phd_status check_allowed(phd_shape shape, const phd_options *options) {
    const bool is_update = shape == PHD_SHAPE_NONE;
    if (options->only != (is_update ? PHD_ONLY_QUERY : PHD_ONLY_UPDATE)) return PHD_OK;
    return phd_fail(PHD_ERR_REFUSED, "%s is not allowed here", is_update ? "an update" : "a query");
}

phd_shape phd_request_shape(const phd_parsed_query *query) {
    switch (query->form) {
    case PHD_FORM_SELECT: return PHD_SHAPE_ROWS;
    case PHD_FORM_ASK: return PHD_SHAPE_BOOLEAN;
    case PHD_FORM_CONSTRUCT:
    case PHD_FORM_DESCRIBE: return PHD_SHAPE_GRAPH;
    default: return PHD_SHAPE_NONE;
    }
}

phd_status phd_request_parse(const char *text, size_t size, const phd_options *options,
                             phd_parsed_query **query) {
    *query = NULL;
    if (!text && size > 0) return phd_fail_missing("text");
    PHD_TRY((options->only == PHD_ONLY_UPDATE ? phd_parse_as_update : phd_parse_query)(
        size ? text : "", size, options->source_name, options->source_line ? options->source_line - 1 : 1,
        options->base, query));
    phd_status status = check_allowed(phd_request_shape(*query), options);
    if (status == PHD_OK) status = replace_dataset(*query, options);
    if (status != PHD_OK) {
        phd_parsed_query_free(*query);
        *query = NULL;
    }
    return status;
}

phd_status phd_query_check(const char *text, size_t size, const phd_options *options, phd_shape *shape) {
    phd_parsed_query *query;
    const phd_status status = phd_request_parse(text, size, phd_options_or_defaults(options), &query);
    if (shape) *shape = status == PHD_OK ? phd_request_shape(query) : PHD_SHAPE_NONE;
    phd_parsed_query_free(query);
    return status;
}
