#include "system/w3c/graphs.h"

#include <raptor2.h>
#include <serd/serd.h>

#include "support/testing.h"

typedef struct {
    test_rows *rows;
    const phd_term *graph;
    unsigned serial;
    SerdEnv *prefixes;
} reading;

const char *w3c_path_of(const char *url) {
    assert_memory_equal(url, "file://", strlen("file://"));
    return url + strlen("file://");
}

static const char *kept(reading *self, const void *text, size_t size) {
    return memcpy(test_alloc(&self->rows->arena, size + 1, 1), text, size);
}

static phd_term blank(reading *self, const void *label) {
    const size_t size = strlen(label) + 16;
    char *text = test_alloc(&self->rows->arena, size, 1);
    snprintf(text, size, "f%u-%s", self->serial, (const char *)label);
    return phd_term_of(PHD_TERM_BLANK, text);
}

static void add(reading *self, phd_term subject, phd_term predicate, phd_term object) {
    phd_term *row = test_rows_add(self->rows, NULL);
    row[PHD_S] = subject;
    row[PHD_P] = predicate;
    row[PHD_O] = object;
    if (self->graph) assert_true(phd_term_copy(&self->rows->arena, self->graph, &row[PHD_G]));
}

static phd_term from_serd(reading *self, const SerdNode *node) {
    if (node->type == SERD_BLANK) return blank(self, node->buf);
    SerdNode iri = serd_env_expand_node(self->prefixes, node);
    if (!iri.buf) fail_now("cannot expand %s", node->buf);
    const phd_term term = phd_term_of(PHD_TERM_IRI, kept(self, iri.buf, iri.n_bytes));
    serd_node_free(&iri);
    return term;
}

static SerdStatus on_base(void *context, const SerdNode *iri) {
    return serd_env_set_base_uri(((reading *)context)->prefixes, iri);
}

static SerdStatus on_prefix(void *context, const SerdNode *name, const SerdNode *iri) {
    return serd_env_set_prefix(((reading *)context)->prefixes, name, iri);
}

static SerdStatus on_turtle(void *context, SerdStatementFlags flags, const SerdNode *graph,
                            const SerdNode *subject, const SerdNode *predicate, const SerdNode *object,
                            const SerdNode *datatype, const SerdNode *language) {
    (void)flags, (void)graph;
    reading *self = context;
    phd_term value;
    if (object->type == SERD_LITERAL) {
        value = test_literal(&self->rows->arena, kept(self, object->buf, object->n_bytes),
                             datatype && datatype->buf ? from_serd(self, datatype).text : NULL,
                             language ? (const char *)language->buf : NULL);
        value.size = object->n_bytes;
    } else {
        value = from_serd(self, object);
    }
    add(self, from_serd(self, subject), from_serd(self, predicate), value);
    return SERD_SUCCESS;
}

static void read_turtle(reading *self, const char *url, const char *text) {
    const SerdNode base = serd_node_from_string(SERD_URI, (const uint8_t *)url);
    self->prefixes = serd_env_new(&base);
    SerdReader *reader = serd_reader_new(SERD_TURTLE, self, NULL, on_base, on_prefix, on_turtle, NULL);
    if (serd_reader_read_string(reader, (const uint8_t *)text) > SERD_FAILURE)
        fail_now("cannot read %s", url);
    serd_reader_free(reader);
    serd_env_free(self->prefixes);
}

static const char *kept_iri(reading *self, raptor_uri *iri) {
    size_t size = 0;
    const unsigned char *text = iri ? raptor_uri_as_counted_string(iri, &size) : NULL;
    return text ? kept(self, text, size) : NULL;
}

static phd_term from_raptor(reading *self, const raptor_term *term) {
    if (term->type == RAPTOR_TERM_TYPE_BLANK) return blank(self, term->value.blank.string);
    if (term->type == RAPTOR_TERM_TYPE_URI) {
        const char *iri = (const char *)raptor_uri_as_string(term->value.uri);
        return phd_term_of(PHD_TERM_IRI, kept(self, iri, strlen(iri)));
    }
    const raptor_term_literal_value *literal = &term->value.literal;
    return test_literal(&self->rows->arena, kept(self, literal->string, literal->string_len),
                        kept_iri(self, literal->datatype), (const char *)literal->language);
}

static void on_xml(void *context, raptor_statement *triple) {
    add(context, from_raptor(context, triple->subject), from_raptor(context, triple->predicate),
        from_raptor(context, triple->object));
}

static void read_xml(reading *self, const char *url, const char *text, size_t size) {
    /* Freeing a world would shut libxml2 down for the engine too. */
    static raptor_world *world;
    if (!world) world = raptor_new_world();
    raptor_parser *parser = raptor_new_parser(world, "rdfxml");
    raptor_uri *base = raptor_new_uri(world, (const unsigned char *)url);
    raptor_parser_set_option(parser, RAPTOR_OPTION_NO_NET, NULL, 1);
    raptor_parser_set_statement_handler(parser, self, on_xml);
    if (raptor_parser_parse_start(parser, base) ||
        raptor_parser_parse_chunk(parser, (const unsigned char *)text, size, 1))
        fail_now("cannot read %s", url);
    raptor_free_uri(base);
    raptor_free_parser(parser);
}

void w3c_read_graph(test_rows *rows, const char *url, const phd_term *graph) {
    static unsigned serial;
    reading self = {rows, graph, serial++, NULL};
    size_t size;
    char *text = test_read_file(w3c_path_of(url), &size);
    if (!strcmp(strrchr(url, '.'), ".rdf"))
        read_xml(&self, url, text, size);
    else if (size > 0) /* serd reads past the end of an empty string */
        read_turtle(&self, url, text);
    free(text);
}

const phd_term *w3c_next_object(const test_rows *graph, const phd_term *subject, const char *predicate,
                                size_t *at) {
    while (*at < graph->count) {
        const phd_term *triple = test_rows_at(graph, (*at)++);
        if ((!subject || phd_term_equal(&triple[PHD_S], subject)) &&
            phd_term_is_iri(&triple[PHD_P], predicate))
            return &triple[PHD_O];
    }
    return NULL;
}

const phd_term *w3c_object(const test_rows *graph, const phd_term *subject, const char *predicate) {
    return w3c_next_object(graph, subject, predicate, &(size_t){0});
}
