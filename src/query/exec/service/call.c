#include "query/exec/service/call.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/system.h"
#include "query/exec/service/federation.h"
#include "query/exec/spool.h"
#include "remote/results.h"

#define MOST_HELD ((uint64_t)16 << 30)
enum { MOST_WARNINGS = 5 };

struct phd_service_call {
    phd_service_question question;
    const char **names;
    char label_prefix[24];
    phd_buf text, form;
    phd_http *http;
    phd_results *results;
    bool saw_blank, noted_blank;
    phd_spool *held; /* the answer of a SILENT or tentative call */
    phd_buf page;    /* a count of rows, then their ids */
};

void phd_federation_free(phd_federation *federation) {
    phd_http_client_free(&federation->client);
    phd_free(federation->blank_sources);
}

static void put_vars(phd_service_call *self, phd_vars vars) {
    for (uint32_t i = 0; i < vars.count; i++)
        phd_buf_printf(&self->text, "?%s ", self->question.runtime->plan->var_names[vars.items[i]]);
}

static void put_values(phd_service_call *self) {
    const phd_buf *values = self->question.values;
    if (!values) return;
    phd_buf_text(&self->text, "VALUES ( ");
    put_vars(self, self->question.node->service.keys);
    phd_buf_text(&self->text, ") {\n");
    phd_buf_put(&self->text, values->data, values->size);
    phd_buf_text(&self->text, "} ");
}

/* The pattern stays a group of its own, so the values only join with it. They come first, since many
 * endpoints join in the order written; but inside it where its FILTER must see them. */
static phd_status write_request(phd_service_call *self) {
    const phd_service_spec *spec = &self->question.node->service;
    const phd_service *service = spec->algebra->service;
    phd_buf *out = &self->text;
    if (service->base) phd_buf_printf(out, "BASE <%s>\n", service->base);
    phd_buf_text(out, self->question.columns.count ? "SELECT " : "SELECT * ");
    put_vars(self, self->question.columns);
    const bool wraps = self->question.values && spec->tested.count == 0;
    phd_buf_text(out, wraps ? "WHERE { " : "WHERE ");
    phd_buf_put(out, service->text, wraps ? 0 : strlen(service->text) - 1);
    put_values(self);
    phd_buf_printf(out, "%s}", wraps ? service->text : "");
    PHD_TRY(phd_buf_status(out));
    phd_buf_parameter(&self->form, "query", out->data, out->size);
    return phd_buf_status(&self->form);
}

static phd_status send_request(phd_service_call *self) {
    const phd_service_question *question = &self->question;
    phd_runtime *runtime = question->runtime;
    if (question->endpoint.kind != PHD_TERM_IRI) {
        phd_error_set(PHD_ERR_UNSUPPORTED, "SERVICE ?%s needs an IRI, but the variable %s",
                      runtime->plan->var_names[question->node->service.algebra->target.var],
                      question->endpoint.kind == PHD_TERM_NONE ? "is not bound" : "holds something else");
        phd_error_set_hint("Bind it in the group that holds the SERVICE.");
        return PHD_ERR_UNSUPPORTED;
    }
    PHD_TRY(write_request(self));
    PHD_TRY(phd_http_send(&(phd_http_request){.client = &runtime->federation->client,
                                              .url = question->endpoint.text,
                                              .url_size = question->endpoint.size,
                                              .allowed = runtime->federation->allowed,
                                              .accept = PHD_RESULTS_ACCEPT,
                                              .content_type = PHD_FORM_TYPE,
                                              .body = &self->form,
                                              .stop = runtime->exec.expr.stop},
                          &self->http));
    PHD_TRY(phd_http_expect_success(self->http));
    snprintf(self->label_prefix, sizeof self->label_prefix, "r%016" PRIx64 "_", phd_random_id());
    PHD_TRY(phd_results_open(&(phd_results_options){phd_http_read, self->http, phd_http_url(self->http),
                                                    self->names, question->columns.count, self->label_prefix},
                             &self->results));
    return PHD_OK;
}

/* A label means something only within one response. */
static phd_status note_blank(phd_service_call *self) {
    const phd_service_question *question = &self->question;
    phd_federation *federation = question->runtime->federation;
    self->noted_blank = true;
    if (!federation->blank_sources)
        federation->blank_sources = phd_zalloc(question->runtime->plan->node_count, sizeof(phd_id));
    if (!federation->blank_sources) return phd_fail_memory();
    phd_id *source = &federation->blank_sources[question->node->index];
    if (*source == question->endpoint_id + 1 && !federation->warned_of_blanks) {
        federation->warned_of_blanks = true;
        phd_notify(federation->listener,
                   "blank nodes came from %s in several responses, and count as different nodes in each",
                   phd_http_url(self->http));
    }
    *source = question->endpoint_id + 1;
    return PHD_OK;
}

static phd_status inspect(phd_service_call *self, const phd_term *terms, size_t count) {
    const phd_vars columns = self->question.columns;
    const phd_service_spec *spec = &self->question.node->service;
    if (phd_results_describe(self->results)->is_boolean)
        return phd_fail(PHD_ERR_REMOTE, "%s answered a SELECT with a boolean", phd_http_url(self->http));
    for (uint32_t column = 0; column < columns.count; column++) {
        const bool is_certain = phd_vars_has(spec->certain, columns.items[column]) ||
                                phd_vars_has(spec->keys, columns.items[column]);
        for (size_t row = 0; row < count; row++) {
            const phd_term_kind kind = terms[row * columns.count + column].kind;
            if (kind == PHD_TERM_NONE && is_certain)
                return phd_fail(PHD_ERR_REMOTE, "%s left ?%s unbound, which its pattern always binds",
                                phd_http_url(self->http), self->names[column]);
            self->saw_blank |= kind == PHD_TERM_BLANK;
        }
    }
    return PHD_OK;
}

static phd_status receive_page(phd_service_call *self) {
    const phd_term *terms;
    size_t count = 0;
    const phd_status status = phd_results_next(self->results, &terms, &count);
    if (status == PHD_OK || status == PHD_DONE) PHD_TRY(inspect(self, terms, count));
    PHD_TRY(status);
    const size_t cells = count * self->question.columns.count;
    phd_buf_clear(&self->page);
    phd_buf_u64(&self->page, count);
    void *ids = phd_buf_room(&self->page, cells * sizeof(phd_id));
    PHD_TRY(phd_buf_status(&self->page));
    self->page.size += cells * sizeof(phd_id);
    const phd_term_source *source = &self->question.runtime->exec.source->terms;
    return source->intern(source->context, terms, cells, ids);
}

static phd_status hold_answer(phd_service_call *self) {
    const phd_exec *exec = &self->question.runtime->exec;
    PHD_TRY(send_request(self));
    PHD_TRY(phd_spool_new(exec->operator_budget, exec->spill_folder, &self->held));
    phd_status status;
    while ((status = receive_page(self)) == PHD_OK) {
        if (phd_spool_size(self->held) > MOST_HELD)
            return phd_fail(PHD_ERR_LIMIT, "an answer to SERVICE takes more than 16 GiB");
        PHD_TRY(phd_spool_push(self->held, self->page.data, self->page.size));
    }
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_service_call_start(const phd_service_question *question, phd_service_call **call) {
    phd_service_call *self = *call = phd_zalloc(1, sizeof *self);
    if (self) self->names = phd_alloc(question->columns.count, sizeof *self->names);
    if (!self || !self->names) return phd_fail_memory();
    self->question = *question;
    for (uint32_t i = 0; i < question->columns.count; i++)
        self->names[i] = question->runtime->plan->var_names[question->columns.items[i]];
    if (!question->node->service.algebra->silent)
        return question->is_tentative ? hold_answer(self) : send_request(self);

    const phd_status status = hold_answer(self);
    if (status != PHD_ERR_REMOTE && status != PHD_ERR_REFUSED && status != PHD_ERR_UNSUPPORTED) return status;
    phd_federation *federation = question->runtime->federation;
    if (federation->failures++ < MOST_WARNINGS)
        phd_notify(federation->listener, "SERVICE SILENT gave nothing: %s", phd_error_message());
    return PHD_DONE;
}

bool phd_service_call_has_blanks(const phd_service_call *call) {
    return call->saw_blank;
}

phd_status phd_service_call_next(phd_service_call *call, const phd_id **ids, size_t *count) {
    phd_buf_clear(&call->page);
    PHD_TRY(call->held ? phd_spool_pop(call->held, &call->page) : receive_page(call));
    if (call->saw_blank && !call->noted_blank) PHD_TRY(note_blank(call));
    const phd_id *page = (const void *)call->page.data;
    *count = page[0];
    *ids = page + 1;
    return PHD_OK;
}

void phd_service_call_close(phd_service_call *call) {
    if (!call) return;
    phd_results_close(call->results);
    phd_http_close(call->http);
    phd_spool_free(call->held);
    phd_buf_free(&call->text);
    phd_buf_free(&call->form);
    phd_buf_free(&call->page);
    phd_free(call->names);
    phd_free(call);
}
