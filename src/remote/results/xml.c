/* SPARQL Query Results XML Format. */
#include "base/memory.h"
#include "remote/module.h"
#include "remote/results/reader.h"

#define RESULTS_NAMESPACE "http://www.w3.org/2005/sparql-results# "
#define XML_LANG "http://www.w3.org/XML/1998/namespace lang"

/* Expat gives all the rows of a slice at once. */
enum { SLICE = 8192 };
/* It reads an unfinished tag again with each slice, so a long one takes quadratic time. */
enum { LONGEST_TAG = 1 << 20 };

typedef enum {
    OUTSIDE,
    SPARQL,
    HEAD,
    VARIABLE,
    LINK,
    BOOLEAN,
    RESULTS,
    RESULT,
    BINDING,
    URI,
    BNODE,
    LITERAL,
    ELEMENTS
} element;

static const struct {
    const char *name;
    element parent;
} elements[ELEMENTS] = {
    [SPARQL] = {"sparql", OUTSIDE}, [HEAD] = {"head", SPARQL},        [VARIABLE] = {"variable", HEAD},
    [LINK] = {"link", HEAD},        [BOOLEAN] = {"boolean", SPARQL},  [RESULTS] = {"results", SPARQL},
    [RESULT] = {"result", RESULTS}, [BINDING] = {"binding", RESULT},  [URI] = {"uri", BINDING},
    [BNODE] = {"bnode", BINDING},   [LITERAL] = {"literal", BINDING},
};

typedef struct {
    const phd_http_api *api;
    phd_xml_parser *parser;
    phd_status status; /* of the handlers */
    size_t unheard;    /* bytes fed since one was called */
    element at;
    bool saw_head, saw_answer;
    phd_term_kind kind; /* of the binding's term, once it has one */
    phd_buf name, text, suffix;
} xml_reader;

static const char *attribute(const char *const *attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0) return attributes[1];
    return "";
}

static phd_status open_term(phd_results *in, xml_reader *self, const char *const *attributes) {
    if (self->kind != PHD_TERM_NONE) return phd_results_fail(in, "a binding has two terms");
    const char *language = attribute(attributes, XML_LANG), *datatype = attribute(attributes, "datatype");
    self->kind = self->at == URI     ? PHD_TERM_IRI
                 : self->at == BNODE ? PHD_TERM_BLANK
                 : *language         ? PHD_TERM_LANG
                 : *datatype         ? PHD_TERM_TYPED
                                     : PHD_TERM_STRING;
    phd_buf_text(&self->suffix, *language ? language : datatype);
    return PHD_OK;
}

static phd_status open_element(phd_results *in, xml_reader *self, const char *const *attributes) {
    const char *name = attribute(attributes, "name");
    switch (self->at) {
    case HEAD:
        if (self->saw_head) return phd_results_fail(in, "they have two heads");
        self->saw_head = true;
        return PHD_OK;
    case VARIABLE: return phd_results_add_column(in, name, strlen(name));
    case BOOLEAN:
    case RESULTS:
        if (!self->saw_head || self->saw_answer)
            return phd_results_fail(in, "they need a head, and then one answer");
        self->saw_answer = true;
        in->has_head = self->at == RESULTS;
        return PHD_OK;
    case RESULT: return phd_results_begin_row(in);
    case BINDING:
        self->kind = PHD_TERM_NONE;
        self->name.size = self->text.size = self->suffix.size = 0;
        phd_buf_text(&self->name, name);
        return PHD_OK;
    default: return self->at >= URI ? open_term(in, self, attributes) : PHD_OK;
    }
}

static bool on_open(void *context, const char *name, const char *const *attributes) {
    phd_results *in = context;
    xml_reader *self = in->state;
    self->unheard = 0;
    const size_t skipped = strlen(RESULTS_NAMESPACE);
    const bool is_ours = strncmp(name, RESULTS_NAMESPACE, skipped) == 0;
    for (element each = SPARQL; is_ours && each < ELEMENTS; each++) {
        if (elements[each].parent != self->at || strcmp(name + skipped, elements[each].name) != 0) continue;
        self->at = each;
        return (self->status = open_element(in, self, attributes)) == PHD_OK;
    }
    self->status = phd_results_fail(in, self->at == OUTSIDE ? "this XML or HTML does not hold SPARQL results"
                                                            : "an element is unknown or out of place");
    return false;
}

static phd_status close_element(phd_results *in, xml_reader *self) {
    if (self->at == RESULT) phd_results_end_row(in);
    if (self->at == BINDING)
        return self->kind == PHD_TERM_NONE
                   ? phd_results_fail(in, "a binding has no term")
                   : phd_results_bind(in, &self->name, self->kind, &self->text, &self->suffix);
    if (self->at != BOOLEAN) return PHD_OK;
    PHD_TRY(phd_buf_status(&self->text));
    const bool value = phd_buf_is(&self->text, "true") || phd_buf_is(&self->text, "1");
    if (!value && !phd_buf_is(&self->text, "false") && !phd_buf_is(&self->text, "0"))
        return phd_results_fail(in, "a boolean is not valid");
    phd_results_set_boolean(in, value);
    return PHD_OK;
}

static bool on_close(void *context) {
    phd_results *in = context;
    xml_reader *self = in->state;
    self->status = close_element(in, self);
    self->at = elements[self->at].parent;
    return self->status == PHD_OK;
}

static bool on_text(void *context, const char *bytes, size_t size) {
    phd_results *in = context;
    xml_reader *self = in->state;
    self->unheard = 0;
    if (self->at >= URI) phd_buf_put(&self->text, bytes, size);
    for (size_t i = 0; i < size && self->at < URI && self->status == PHD_OK; i++) {
        if (phd_results_is_space(bytes[i])) continue;
        if (self->at == BOOLEAN)
            phd_buf_char(&self->text, bytes[i]);
        else /* such as the message of a server that failed halfway */
            self->status = phd_results_fail(in, "there is text between the elements");
    }
    return self->status == PHD_OK;
}

static phd_status xml_advance(phd_results *in) {
    xml_reader *self = in->state;
    const phd_status fetched = in->at < in->end ? PHD_OK : phd_results_fetch(in);
    if (fetched != PHD_DONE) PHD_TRY(fetched);
    const size_t size = PHD_MIN((size_t)(in->end - in->at), SLICE);
    if ((self->unheard += size) > LONGEST_TAG) return phd_results_fail(in, "a tag is longer than 1 MiB");
    const char *fault = self->api->xml_feed(self->parser, size ? in->at : "", size, size == 0);
    in->at += size;
    PHD_TRY(self->status);
    if (fault) return phd_results_fail(in, size == 0 && self->at != OUTSIDE ? "they are cut short" : fault);
    if (size > 0) return PHD_OK;
    in->has_head = in->has_ended = self->saw_answer;
    return self->saw_answer ? PHD_OK : phd_results_fail(in, "they hold no answer");
}

static phd_status xml_open(phd_results *in) {
    const phd_http_api *api;
    PHD_TRY(phd_http_load(&api));
    xml_reader *self = in->state = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->api = api;
    self->parser = api->xml_new(&(phd_xml_sink){on_open, on_close, on_text, in});
    return self->parser ? PHD_OK : phd_fail_memory();
}

static void xml_close(phd_results *in) {
    xml_reader *self = in->state;
    self->api->xml_free(self->parser);
    phd_buf_free(&self->name);
    phd_buf_free(&self->text);
    phd_buf_free(&self->suffix);
    phd_free(self);
}

const phd_results_format phd_results_xml = {xml_open, xml_advance, xml_close};
