/* Turtle and TriG, through serd. We resolve IRIs and check the text ourselves: serd keeps dot segments, and
 * lets escapes name surrogates. */
#include <serd/serd.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/input/rewriter.h"
#include "rdf/input/turtle_source.h"
#include "rdf/iri.h"

enum { DATATYPE = PHD_POSITIONS, TEXTS };

typedef struct {
    phd_turtle_source source; /* its status is the reader's */
    phd_rewriter *rewriter;
    bool strict;
    SerdEnv *prefixes;
    phd_buf base;
    phd_buf spelling;
    phd_buf texts[TEXTS];
    uintptr_t stack_top;
} turtle_reader;

static bool succeed(turtle_reader *self, phd_status status) {
    if (self->source.status == PHD_OK) self->source.status = status;
    if (status != PHD_OK) self->source.pause = 0;
    return self->source.status == PHD_OK;
}

static bool fail(turtle_reader *self, const char *token, size_t size, const char *message) {
    phd_turtle_source_fail(&self->source, token, size, message);
    return false;
}

/* What serd writes for an escaped surrogate: 1 for a high one, 2 for a low one, else 0. */
static uint32_t surrogate_at(const phd_buf *text, size_t at, uint32_t *bits) {
    const uint8_t *bytes = (const uint8_t *)text->data + at;
    if (text->size - at < 3 || bytes[0] != 0xed || (bytes[1] & 0xe0) != 0xa0) return 0;
    *bits = (uint32_t)(bytes[1] & 0x0f) << 6 | (bytes[2] & 0x3f);
    return bytes[1] & 0x10 ? 2 : 1;
}

/* Checks the text, and joins surrogate pairs unless the reading is strict. */
static bool mend_text(turtle_reader *self, phd_buf *text) {
    size_t kept = phd_utf8_valid_size(text->data, text->size);
    for (size_t at = kept; at < text->size;) {
        uint32_t high = 0, low = 0;
        const uint32_t half = surrogate_at(text, at, &high);
        if (half == 0) return fail(self, text->data + at, 1, "the text is not UTF-8");
        if (self->strict || half != 1 || surrogate_at(text, at + 3, &low) != 2)
            return fail(self, "\\", 1, "an escape names a surrogate, not a character");
        phd_buf joined = {.data = text->data, .size = kept, .capacity = text->capacity};
        phd_utf8_put(&joined, 0x10000 + (high << 10 | low));
        at += 6;
        const size_t valid = phd_utf8_valid_size(text->data + at, text->size - at);
        memmove(text->data + joined.size, text->data + at, valid);
        kept = joined.size + valid;
        at += valid;
    }
    text->size = kept;
    return true;
}

static bool spell(turtle_reader *self, const SerdNode *node, phd_buf *out) {
    phd_buf_clear(out);
    phd_turtle_source_unmark(&self->source, (const char *)node->buf, node->n_bytes, out);
    if (!phd_buf_room(out, 1) || out->failed) return succeed(self, phd_fail_memory());
    return mend_text(self, out) && phd_buf_terminated(out);
}

static bool expand_name(turtle_reader *self, const phd_buf *name, phd_buf *out) {
    const SerdNode node = {(const uint8_t *)name->data, name->size, 0, 0, SERD_CURIE};
    SerdChunk prefix, local;
    if (serd_env_expand(self->prefixes, &node, &prefix, &local) != SERD_SUCCESS) {
        char message[160];
        const size_t size = strcspn(name->data, ":");
        snprintf(message, sizeof message, "the prefix \"%.*s:\" is not declared", (int)PHD_MIN(size, 100),
                 name->data);
        return fail(self, name->data, name->size,
                    size < name->size ? message : "expected an IRI or a prefixed name, not a bare word");
    }
    phd_buf_put(out, prefix.buf, prefix.len);
    phd_buf_put(out, local.buf, local.len);
    return true;
}

static bool resolve_iri(turtle_reader *self, const phd_buf *iri, phd_buf *out) {
    for (size_t i = 0; self->strict && i < iri->size; i++)
        if (phd_is_odd_in_iri(iri->data[i]))
            return fail(self, iri->data, iri->size, "an IRI holds a character that is not allowed");
    phd_iri_resolve(out, self->base.data, iri->data, iri->size);
    return true;
}

/* Leaves the node's text in `out`, with a NUL after it. */
static bool read_node(turtle_reader *self, const SerdNode *node, phd_buf *out) {
    if (node->type == SERD_LITERAL) return spell(self, node, out);
    if (!spell(self, node, &self->spelling)) return false;
    phd_buf_clear(out);
    if (node->type == SERD_BLANK) {
        const bool made_by_serd = node->buf[0] == 'b' && phd_is_digit((char)node->buf[1]);
        if (made_by_serd) phd_buf_text(out, phd_rewriter_blank_prefix(self->rewriter));
        phd_buf_text(out, self->spelling.data + made_by_serd);
    } else if (!(node->type == SERD_CURIE ? expand_name : resolve_iri)(self, &self->spelling, out)) {
        return false;
    }
    return phd_buf_terminated(out) || succeed(self, phd_fail_memory());
}

static bool read_term(turtle_reader *self, const SerdNode *node, uint32_t slot, phd_term *term) {
    *term = (phd_term){.text = "", .suffix = ""};
    if (!node || node->type == SERD_NOTHING) return true;
    if (!read_node(self, node, &self->texts[slot])) return false;
    term->text = self->texts[slot].data;
    term->size = (uint32_t)self->texts[slot].size;
    term->kind = node->type == SERD_LITERAL ? PHD_TERM_STRING
                 : node->type == SERD_BLANK ? PHD_TERM_BLANK
                                            : PHD_TERM_IRI;
    return true;
}

static SerdStatus on_statement(void *context, SerdStatementFlags flags, const SerdNode *graph,
                               const SerdNode *subject, const SerdNode *predicate, const SerdNode *object,
                               const SerdNode *datatype, const SerdNode *language) {
    static const char integer[] = PHD_XSD "integer";
    (void)flags;
    turtle_reader *self = context;
    const SerdNode *const nodes[TEXTS] = {subject, predicate, object, graph, datatype};
    phd_term terms[TEXTS];
    self->source.unbroken = 0;
    /* serd recurses without a limit, but gives a statement at each level. */
    if (self->stack_top - (uintptr_t)__builtin_frame_address(0) > PHD_REWRITER_STACK / 2)
        fail(self, NULL, 0, "blank nodes or collections are nested too deeply");
    for (uint32_t slot = 0; slot < TEXTS; slot++)
        if (self->source.status != PHD_OK || !read_term(self, nodes[slot], slot, &terms[slot]))
            return SERD_ERR_BAD_SYNTAX;
    if (language && language->buf && !phd_is_language_tag((const char *)language->buf, language->n_bytes))
        fail(self, NULL, 0, "a language tag is malformed");
    phd_term *value = &terms[PHD_O];
    if (language && language->buf)
        *value = (phd_term){value->text, (const char *)language->buf, value->size,
                            (uint32_t)language->n_bytes, PHD_TERM_LANG};
    else if (terms[DATATYPE].kind != PHD_TERM_NONE)
        *value =
            (phd_term){value->text, terms[DATATYPE].text, value->size, terms[DATATYPE].size, PHD_TERM_TYPED};
    else if (value->kind == PHD_TERM_STRING && phd_turtle_source_passed_integer(&self->source))
        *value = (phd_term){value->text, integer, value->size, sizeof integer - 1, PHD_TERM_TYPED};
    return succeed(self, phd_rewriter_put(self->rewriter, terms)) ? SERD_SUCCESS : SERD_ERR_BAD_SYNTAX;
}

static SerdStatus on_base(void *context, const SerdNode *iri) {
    turtle_reader *self = context;
    if (!read_node(self, iri, &self->texts[0])) return SERD_ERR_BAD_SYNTAX;
    const phd_buf earlier = self->base;
    self->base = self->texts[0];
    self->texts[0] = earlier;
    return SERD_SUCCESS;
}

static SerdStatus on_prefix(void *context, const SerdNode *name, const SerdNode *iri) {
    turtle_reader *self = context;
    if (!read_node(self, iri, &self->texts[0])) return SERD_ERR_BAD_SYNTAX;
    return serd_env_set_prefix_from_strings(self->prefixes, name->buf, (const uint8_t *)self->texts[0].data);
}

PHD_PRINTF(2, 0) static void fail_as_serd(turtle_reader *self, const char *format, va_list arguments) {
    char message[200];
    vsnprintf(message, sizeof message, format, arguments);
    size_t size = strlen(message);
    if (size && message[size - 1] == '\n') message[--size] = 0;
    /* serd quotes single bytes. */
    for (size_t i = 0; i < size; i++)
        if ((uint8_t)message[i] >= 0x80) message[i] = '?';
    fail(self, NULL, 0, message);
}

static SerdStatus on_error(void *context, const SerdError *error) {
    fail_as_serd(context, error->fmt, *error->args);
    return SERD_SUCCESS;
}

static int source_failed(void *context) {
    const phd_turtle_source *source = context;
    return source->status != PHD_OK;
}

static void read_document(turtle_reader *self, SerdReader *reader) {
    serd_reader_set_strict(reader, true);
    serd_reader_set_error_sink(reader, on_error, self);
    const SerdStatus status = serd_reader_read_source(reader, phd_turtle_source_read, source_failed,
                                                      &self->source, (const uint8_t *)"", 1);
    if (status > SERD_FAILURE || !self->source.exhausted) fail(self, NULL, 0, "this is not valid here");
}

phd_status phd_rewrite_turtle(phd_rewriter *rewriter, const phd_rewrite_job *job) {
    turtle_reader self = {.rewriter = rewriter,
                          .strict = job->strict,
                          .prefixes = serd_env_new(NULL),
                          .stack_top = (uintptr_t)__builtin_frame_address(0)};
    phd_turtle_source_init(&self.source, job->stream);
    phd_buf_text(&self.base, job->base);
    SerdReader *reader = serd_reader_new(job->syntax == PHD_SYNTAX_TRIG ? SERD_TRIG : SERD_TURTLE, &self,
                                         NULL, on_base, on_prefix, on_statement, NULL);
    if (reader && self.prefixes && phd_buf_terminated(&self.base))
        read_document(&self, reader);
    else
        self.source.status = phd_fail_memory();
    serd_reader_free(reader);
    serd_env_free(self.prefixes);
    phd_buf_free(&self.source.window);
    phd_buf_free(&self.base);
    phd_buf_free(&self.spelling);
    for (uint32_t slot = 0; slot < TEXTS; slot++) phd_buf_free(&self.texts[slot]);
    return self.source.status;
}
