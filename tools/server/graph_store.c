/* The Graph Store Protocol. A named graph exists for as long as it holds a triple. Writes take turns, so
 * what one finds before it starts still holds when it commits. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "server/answer.h"
#include "server/guard.h"
#include "server/media.h"
#include "server/reply.h"
#include "server/routes.h"
#include "server/work.h"

static bool holds_triples(const char *syntax) {
    return syntax[0] && strcmp(syntax, "nq") != 0 && strcmp(syntax, "trig") != 0;
}

static const char *parameter_or(const request *self, const char *name, const char *otherwise) {
    const parameter *given = parameters_find(&self->parameters, name);
    return given && given->size ? given->value : otherwise;
}

static const char *syntax_of(const request *self, const char *type) {
    return parameter_or(self, "format", media_syntax(type));
}

static bool check_syntax(request *self, const char *type) {
    const char *syntax = syntax_of(self, type);
    if (!syntax)
        return reply_error(self, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                           "Send Turtle, N-Triples, N-Quads, TriG or RDF/XML.",
                           "data of the type \"%s\" cannot be read", type);
    return self->method != METHOD_PUT || !syntax[0] || holds_triples(syntax) ||
           reply_error(self, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, "Send quads by POST.",
                       "PUT replaces one graph, so it takes triples");
}

static size_t count_targets(const request *self) {
    return parameters_count(&self->parameters, "graph") + parameters_count(&self->parameters, "default") +
           (route_child(self)[0] != 0);
}

void graph_store_begin(request *self) {
    const size_t targets = count_targets(self);
    if (self->method != METHOD_GET && !guard_write(self)) return;
    if (targets > 1 || (targets == 0 && self->method != METHOD_POST)) {
        reply_error(self, MHD_HTTP_BAD_REQUEST, "Add ?default or ?graph=IRI to the URL.", "name one graph");
    } else if (self->method == METHOD_POST || self->method == METHOD_PUT) {
        const char *type = request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE);
        if (media_is(type, MHD_HTTP_POST_ENCODING_MULTIPART_FORMDATA) || check_syntax(self, type))
            body_expect_upload(self);
    }
}

/* As the protocol has it, triples that are posted to the store itself become a new graph. */
static bool makes_new_graph(const request *self) {
    if (count_targets(self) > 0 || parameters_switch(&self->parameters, "delete")) return false;
    const char *syntax = syntax_of(self, request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE));
    return syntax && holds_triples(syntax);
}

/* Leaves `graph` empty for the default graph. The library judges the IRI, so it is safe between "<" and ">".
 */
static bool name_graph(request *self, bytes *graph) {
    const parameter *given = parameters_find(&self->parameters, "graph");
    if (given) {
        bytes_put(graph, given->value, given->size);
    } else if (route_child(self)[0]) {
        request_put_url(self, self->path, graph);
    } else if (makes_new_graph(self)) {
        unsigned char random[16];
        if (getrandom(random, sizeof random, 0) != sizeof random)
            return reply_error(self, MHD_HTTP_INTERNAL_SERVER_ERROR, NULL, "could not name the graph: %s",
                               strerror(errno));
        request_put_url(self, "/store/", graph);
        for (size_t i = 0; i < sizeof random; i++) bytes_printf(graph, "%02x", random[i]);
    }
    if (graph->failed) return reply_no_memory(self);
    if (graph->data && strlen(graph->data) != graph->size)
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "the graph's IRI holds a NUL");
    return true;
}

/* Runs "VERB <graph> REST", or "VERB" alone for the default graph. */
static bool run(request *self, const char *verb, const char *graph, const char *rest, phd_result **result) {
    bytes text = {0};
    bytes_printf(&text, graph ? "%s <%s> %s" : "%s", verb, graph, rest);
    *result = NULL;
    const bool written = !text.failed;
    const phd_status status =
        written ? phd_store_query(self->server->store, text.data, text.size, self->options, result) : PHD_OK;
    bytes_free(&text);
    return written ? status == PHD_OK || reply_failure(self, status) : reply_no_memory(self);
}

static bool find_graph(request *self, const char *graph, bool *exists) {
    *exists = true;
    if (!graph) return true;
    phd_result *result;
    if (!run(self, "ASK { GRAPH", graph, "{ ?s ?p ?o } }", &result)) return false;
    const phd_status status = phd_result_next(result);
    *exists = status == PHD_OK;
    const bool known = *exists || status == PHD_DONE || reply_failure(self, status);
    phd_result_close(result);
    return known;
}

static void get_graph(request *self, const char *graph) {
    bytes query = {0};
    if (graph)
        bytes_printf(&query, "CONSTRUCT { ?s ?p ?o } WHERE { GRAPH <%s> { ?s ?p ?o } }", graph);
    else
        bytes_printf(&query, "CONSTRUCT WHERE { ?s ?p ?o }");
    answer_query(self, &query);
}

static void delete_graph(request *self, const char *graph) {
    phd_result *result;
    if (run(self, graph ? "DROP GRAPH" : "DROP DEFAULT", graph, "", &result))
        work_reply_written(self, result, false);
    phd_result_close(result);
}

static bool describe_part(request *self, const body_part *part, const char *graph, phd_options **options) {
    static const char *const switches[] = {"delete", "strict", "lenient", "shared-blank-nodes", NULL};
    if (!check_syntax(self, part->type) || !work_new_options(self, options)) return false;
    const char *syntax = syntax_of(self, part->type);
    const char *name = part->file_name ? part->file_name : parameter_or(self, "source-name", "upload");
    if (!work_pass_base(self, *options)) return false;
    /* A field's name is its file's base only if it is an IRI. Otherwise this fails, and changes nothing. */
    if (part->field && !parameter_or(self, "base", NULL)) phd_options_set(*options, "base", part->field);
    return work_set(self, *options, "graph", graph) && work_set(self, *options, "source-name", name) &&
           work_set(self, *options, "format", syntax[0] ? syntax : NULL) &&
           work_pass_own(self, *options, "encoding") &&
           work_set(self, *options, "replace", self->method == METHOD_PUT ? "true" : "false") &&
           work_pass_switches(self, *options, switches);
}

static void load_parts(request *self, const char *graph, bool existed) {
    const size_t count = self->body.part_count;
    void **parts = calloc(count, sizeof *parts);
    phd_options **options = calloc(count, sizeof *options);
    bool ready = parts && options;
    if (!ready) reply_no_memory(self);
    for (size_t i = 0; ready && i < count; i++) {
        parts[i] = &self->body.parts[i];
        ready = describe_part(self, parts[i], graph, &options[i]);
    }
    if (ready) {
        phd_result *result;
        const phd_status status = phd_store_load_streams(self->server->store, body_read_part, parts,
                                                         (const phd_options *const *)options, count, &result);
        if (status == PHD_OK)
            work_reply_written(self, result, !existed && !parameters_switch(&self->parameters, "delete"));
        else
            reply_failure(self, status);
        if (status == PHD_OK && makes_new_graph(self)) reply_header(self, MHD_HTTP_HEADER_LOCATION, graph);
        phd_result_close(result);
    }
    for (size_t i = 0; options && i < count; i++) phd_options_free(options[i]);
    free(options);
    free(parts);
}

void graph_store_answer(request *self) {
    const bool uploads = self->body.kind == BODY_UPLOAD;
    const job_kind kind = uploads ? JOB_LOAD : self->method == METHOD_GET ? JOB_QUERY : JOB_UPDATE;
    if (!name_graph(self, &self->graph)) return;
    const char *graph = self->graph.data, *shown = graph ? graph : "the default graph";
    bool exists;
    if (!work_prepare(self, kind, shown, strlen(shown)) || !work_set(self, self->options, "graph", graph) ||
        !work_set(self, self->options, "union-default-graph", "false") || !work_begin(self) ||
        !find_graph(self, graph, &exists))
        return;
    if (uploads) {
        load_parts(self, graph, exists);
    } else if (!exists) {
        self->is_dry_run = true;
        reply_error(self, MHD_HTTP_NOT_FOUND, NULL, "there is no graph <%s>", graph);
    } else if (kind == JOB_QUERY) {
        get_graph(self, graph);
    } else {
        delete_graph(self, graph);
    }
}
