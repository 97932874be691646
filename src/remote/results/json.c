/* SPARQL 1.1 Query Results JSON Format. */
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "remote/results/json_tokens.h"

#define MOST_SET_ASIDE ((uint64_t)16 << 30)
#define SPOOL_NAME "a temporary file"

typedef enum { IN_DOCUMENT, IN_RESULTS, IN_BINDINGS } position;

typedef struct {
    position at;
    phd_json_list document, results, bindings;
    bool saw_head, saw_answer, saw_bindings;
    phd_buf key, name, type, value, language, datatype;

    /* Some writers put the rows before the head. Those wait in a file, and are read twice. */
    int spool;
    uint64_t spool_size, spool_at;
    bool seeks_head, rereads;
    char piece[16 * 1024];
} json_reader;

static phd_status ended(phd_status status) {
    return status == PHD_DONE ? PHD_OK : status;
}

static phd_status read_head(phd_results *in, json_reader *self) {
    if (self->saw_head && !self->rereads) return phd_results_fail(in, "they have two heads");
    if (self->rereads) return phd_json_skip(in, &self->value);
    self->saw_head = true;
    phd_json_list head = {0};
    phd_status status;
    while ((status = phd_json_member(in, &head, &self->key)) == PHD_OK) {
        if (!phd_buf_is(&self->key, "vars")) {
            PHD_TRY(phd_json_skip(in, &self->value));
            continue;
        }
        phd_json_list vars = {0};
        while ((status = phd_json_item(in, &vars)) == PHD_OK) {
            PHD_TRY(phd_json_string(in, &self->name));
            if (!in->head.is_boolean) PHD_TRY(phd_results_add_column(in, self->name.data, self->name.size));
        }
        PHD_TRY(ended(status));
    }
    return ended(status);
}

static phd_term_kind kind_of(const json_reader *self) {
    if (phd_buf_is(&self->type, "uri")) return PHD_TERM_IRI;
    if (phd_buf_is(&self->type, "bnode")) return PHD_TERM_BLANK;
    if (!phd_buf_is(&self->type, "literal") && !phd_buf_is(&self->type, "typed-literal"))
        return PHD_TERM_NONE;
    return self->language.size ? PHD_TERM_LANG : self->datatype.size ? PHD_TERM_TYPED : PHD_TERM_STRING;
}

static phd_status read_term(phd_results *in, json_reader *self) {
    self->type.size = self->language.size = self->datatype.size = 0;
    bool has_value = false;
    phd_json_list term = {0};
    phd_status status;
    while ((status = phd_json_member(in, &term, &self->key)) == PHD_OK) {
        phd_buf *field = phd_buf_is(&self->key, "type")       ? &self->type
                         : phd_buf_is(&self->key, "value")    ? &self->value
                         : phd_buf_is(&self->key, "xml:lang") ? &self->language
                         : phd_buf_is(&self->key, "datatype") ? &self->datatype
                                                              : NULL;
        has_value |= field == &self->value;
        PHD_TRY(field ? phd_json_string(in, field) : phd_json_skip(in, &self->key));
    }
    PHD_TRY(ended(status));
    const phd_term_kind kind = kind_of(self);
    if (kind == PHD_TERM_NONE || !has_value)
        return phd_results_fail(in, "a term is not an IRI, a blank node or a literal");
    return phd_results_bind(in, &self->name, kind, &self->value,
                            kind == PHD_TERM_LANG ? &self->language : &self->datatype);
}

static phd_status read_row(phd_results *in, json_reader *self) {
    if (self->seeks_head) {
        in->since_row = 0;
        return phd_json_skip(in, &self->value);
    }
    PHD_TRY(phd_results_begin_row(in));
    phd_json_list row = {0};
    phd_status status;
    while ((status = phd_json_member(in, &row, &self->name)) == PHD_OK) PHD_TRY(read_term(in, self));
    if (status == PHD_DONE) phd_results_end_row(in);
    return ended(status);
}

static phd_status read_spool(void *context, const char **bytes, size_t *size) {
    json_reader *self = context;
    *bytes = self->piece;
    *size = PHD_MIN(sizeof self->piece, self->spool_size - self->spool_at);
    if (*size == 0) return PHD_DONE;
    self->spool_at += *size;
    return phd_read_at(self->spool, self->piece, *size, self->spool_at - *size, SPOOL_NAME);
}

/* Moves all that has not been read to the file, and reads on from there. */
static phd_status set_aside(phd_results *in, json_reader *self) {
    PHD_TRY(phd_temporary_file(NULL, &self->spool));
    phd_status status = PHD_OK;
    for (; status == PHD_OK; status = phd_results_fetch(in)) {
        const size_t size = (size_t)(in->end - in->at);
        if (self->spool_size > MOST_SET_ASIDE)
            return phd_results_fail(in, "16 GiB of rows came before the head");
        PHD_TRY(phd_write_at(self->spool, in->at, size, self->spool_size, SPOOL_NAME));
        self->spool_size += size;
        in->since_row = 0;
        in->at = in->end;
    }
    in->options.read = read_spool;
    in->options.context = self;
    self->seeks_head = true;
    return ended(status);
}

static void enter_results(json_reader *self) {
    self->at = IN_RESULTS;
    self->results = self->bindings = (phd_json_list){0};
    self->saw_bindings = false;
}

static phd_status end_document(phd_results *in, json_reader *self) {
    PHD_TRY(phd_json_end(in));
    if (!self->saw_answer || (!self->saw_head && !in->head.is_boolean))
        return phd_results_fail(in, "this JSON does not hold SPARQL results");
    in->has_head = true;
    in->has_ended = !self->seeks_head;
    if (in->has_ended) return PHD_OK;
    self->seeks_head = false;
    self->rereads = true;
    self->spool_at = 0;
    enter_results(self);
    return PHD_OK;
}

static phd_status read_boolean(phd_results *in, json_reader *self) {
    PHD_TRY(phd_json_word(in, &self->value));
    const bool value = phd_buf_is(&self->value, "true");
    if (!value && !phd_buf_is(&self->value, "false")) return phd_results_fail(in, "a boolean is not valid");
    phd_results_set_boolean(in, value);
    return PHD_OK;
}

static phd_status advance_in_document(phd_results *in, json_reader *self) {
    const phd_status status = phd_json_member(in, &self->document, &self->key);
    if (status != PHD_OK) return status == PHD_DONE ? end_document(in, self) : status;
    if (phd_buf_is(&self->key, "head")) return read_head(in, self);
    const bool is_boolean = phd_buf_is(&self->key, "boolean");
    if (!is_boolean && !phd_buf_is(&self->key, "results")) return phd_json_skip(in, &self->value);
    if (self->saw_answer) return phd_results_fail(in, "they hold two answers");
    self->saw_answer = true;
    if (is_boolean) return read_boolean(in, self);
    enter_results(self);
    in->has_head = self->saw_head || in->options.columns;
    return in->has_head ? PHD_OK : set_aside(in, self);
}

static phd_status advance_in_results(phd_results *in, json_reader *self) {
    const phd_status status = phd_json_member(in, &self->results, &self->key);
    if (status == PHD_DONE) {
        self->at = IN_DOCUMENT;
        return self->saw_bindings ? PHD_OK : phd_results_fail(in, "they have no bindings");
    }
    PHD_TRY(status);
    if (!phd_buf_is(&self->key, "bindings")) return phd_json_skip(in, &self->value);
    if (self->saw_bindings) return phd_results_fail(in, "they hold two answers");
    self->saw_bindings = true;
    self->at = IN_BINDINGS;
    return PHD_OK;
}

static phd_status json_advance(phd_results *in) {
    json_reader *self = in->state;
    if (self->at == IN_DOCUMENT) return advance_in_document(in, self);
    if (self->at == IN_RESULTS) return advance_in_results(in, self);
    const phd_status status = phd_json_item(in, &self->bindings);
    if (status == PHD_DONE) self->at = IN_RESULTS;
    return status == PHD_OK ? read_row(in, self) : ended(status);
}

static phd_status json_open(phd_results *in) {
    json_reader *self = in->state = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->spool = -1;
    return PHD_OK;
}

static void json_close(phd_results *in) {
    json_reader *self = in->state;
    phd_buf *buffers[] = {&self->key,   &self->name,     &self->type,
                          &self->value, &self->language, &self->datatype};
    for (size_t i = 0; i < PHD_COUNT_OF(buffers); i++) phd_buf_free(buffers[i]);
    if (self->spool >= 0) close(self->spool);
    phd_free(self);
}

const phd_results_format phd_results_json = {json_open, json_advance, json_close};
