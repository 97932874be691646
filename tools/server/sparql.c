/* The SPARQL 1.1 Protocol. */
#include <string.h>

#include "server/answer.h"
#include "server/guard.h"
#include "server/json.h"
#include "server/media.h"
#include "server/reply.h"
#include "server/routes.h"
#include "server/work.h"

#define QUERY_TYPE "application/sparql-query"
#define UPDATE_TYPE "application/sparql-update"

void sparql_begin(request *self) {
    if (self->method != METHOD_POST) return;
    const char *type = request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE);
    const bool is_form = media_is(type, MHD_HTTP_POST_ENCODING_FORM_URLENCODED);
    if (!is_form && !media_is(type, QUERY_TYPE) && !media_is(type, UPDATE_TYPE)) {
        reply_error(self, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                    "Send " QUERY_TYPE ", " UPDATE_TYPE " or " MHD_HTTP_POST_ENCODING_FORM_URLENCODED ".",
                    "this route does not take the Content-Type \"%s\"", type ? type : "");
    } else if (!media_is(type, UPDATE_TYPE) || guard_write(self)) {
        body_expect_text(self);
    }
}

static bool is_ascii(const bytes *text) {
    for (size_t i = 0; i < text->size; i++) {
        if (text->data[i] == 0 || (unsigned char)text->data[i] > 0x7f) return false;
    }
    return true;
}

/* Gives the one query or update as the parameter that a form would hold; its name is NULL if there is none.
 */
static bool find_operation(request *self, parameter *found) {
    const char *type =
        self->method == METHOD_POST ? request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE) : NULL;
    bytes *text = &self->body.text;
    *found = (parameter){0};
    /* Some libraries declare Latin-1 for whatever they send. That is harmless where the text is ASCII. */
    if (type && !media_is_utf8(type) && (strcasestr(type, "utf-16") || !is_ascii(text)))
        return reply_error(self, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, NULL, "SPARQL must be sent as UTF-8");
    if (media_is(type, QUERY_TYPE) || media_is(type, UPDATE_TYPE))
        *found = (parameter){media_is(type, QUERY_TYPE) ? "query" : "update", text->data, text->size};
    else if (!parameters_read(&self->parameters, text->data, text->size))
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "there are over %d parameters", MOST_PARAMETERS);

    const size_t queries = parameters_count(&self->parameters, "query");
    const size_t updates = parameters_count(&self->parameters, "update");
    if (queries + updates + (found->name != NULL) > 1)
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "a request takes only one query or update");
    if (queries + updates > 0) *found = *parameters_find(&self->parameters, queries ? "query" : "update");
    return true;
}

static bool pass_dataset(request *self, bool is_update) {
    const char *defaults = is_update ? "using-graph-uri" : "default-graph-uri";
    const char *named = is_update ? "using-named-graph-uri" : "named-graph-uri";
    for (size_t i = 0; i < self->parameters.count; i++) {
        const parameter *each = &self->parameters.items[i];
        const char *list = strcmp(each->name, defaults) == 0 ? "default-graph-uri"
                           : strcmp(each->name, named) == 0  ? "named-graph-uri"
                                                             : NULL;
        if (list && !work_pass(self, self->options, list, each, phd_options_add)) return false;
    }
    return true;
}

static bool prepare(request *self, const parameter *operation, bool is_update) {
    static const char *const switches[] = {"no-adapt", "union-default-graph", "explain", "analyze", NULL};
    if (is_update && self->method != METHOD_POST)
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "an update must be sent by POST");
    return (!is_update || guard_write(self)) &&
           work_prepare(self, is_update ? JOB_UPDATE : JOB_QUERY, operation->value, operation->size) &&
           work_set(self, self->options, "only", operation->name) &&
           work_set(self, self->options, "source-name", operation->name) &&
           work_pass_own(self, self->options, "source-name") &&
           work_pass_own(self, self->options, "source-line") && work_pass_base(self, self->options) &&
           work_pass_switches(self, self->options, switches) && pass_dataset(self, is_update);
}

static void reply_plan(request *self, phd_result *result) {
    bytes plan = {0};
    phd_status status = phd_result_skip(result);
    if (status == PHD_OK) status = phd_result_explain(result, self->options, bytes_take_output, &plan);
    if (status != PHD_OK) {
        reply_failure(self, status);
    } else if (reply_wants_json(self)) {
        reply_json(self, MHD_HTTP_OK,
                   json_pack("{so so}", "plan", json_text(plan.data, plan.size), "figures",
                             work_figures(self, result)));
    } else {
        reply_bytes(self, MHD_HTTP_OK, "text/plain", &plan);
    }
    self->is_dry_run = parameters_switch(&self->parameters, "explain");
    work_end(self, status == PHD_OK ? result : NULL);
    bytes_free(&plan);
}

/* The library refuses the wrong kind of text as it refuses what is forbidden, but it is a bad request. */
static void reply_refused(request *self, const parameter *operation) {
    reply_failure(self, PHD_ERR_REFUSED);
    if (phd_query_check(operation->value, operation->size, self->options, NULL) == PHD_OK) return;
    reply_error(self, MHD_HTTP_BAD_REQUEST, "Send a query as \"query\", and an update by POST as \"update\".",
                "%s", phd_error_message());
}

static void carry_out(request *self, const parameter *operation) {
    phd_result *result;
    const phd_status status =
        phd_store_query(self->server->store, operation->value, operation->size, self->options, &result);
    if (status == PHD_ERR_REFUSED) {
        reply_refused(self, operation);
    } else if (status != PHD_OK) {
        reply_failure(self, status);
    } else if (parameters_switch(&self->parameters, "explain") ||
               parameters_switch(&self->parameters, "analyze")) {
        reply_plan(self, result);
    } else if (self->job.kind == JOB_UPDATE) {
        work_reply_written(self, result, false);
    } else {
        answer_send(self, result);
        return;
    }
    phd_result_close(result);
    work_end(self, NULL);
}

void sparql_answer(request *self) {
    parameter operation;
    if (!find_operation(self, &operation)) return;
    if (operation.name) {
        if (prepare(self, &operation, strcmp(operation.name, "update") == 0) && work_begin(self))
            carry_out(self, &operation);
    } else if (self->method == METHOD_GET) {
        description_answer(self);
    } else {
        reply_error(self, MHD_HTTP_BAD_REQUEST, "With curl: --data-urlencode 'query=SELECT ...'",
                    "the form has no parameter \"query\" or \"update\"");
    }
}
