/* RDF/XML. The module's XML reader respells the document, and raptor2 is fed one tag at a time. So we know
 * the language and the place of each statement, and under --lenient can start raptor2 again after a fault.
 * What is skipped then is one *description*: a child of rdf:RDF, with all that it holds. */
#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/input/rewriter.h"
#include "rdf/iri.h"
#include "rdf/ntriples.h"
#include "rdf/raptor_module.h"

#define PIECE_SIZE (64 * PHD_KIB)

/* raptor2 would drop it in silence. */
#define STRAY_TEXT "text stands beside an element, or where no literal can"

/* raptor2 takes time in proportion to the depth for each element. */
enum { DEEPEST = 10000 };

/* An open element. What it adds to `notes` is its spaced values, and then any language of its own. */
typedef struct {
    size_t notes_start, values_end, notes_end;
    size_t language, language_size;
    bool in_xml_literal;
    bool has_child;
    bool gave_literal;
} scope;

typedef struct {
    phd_rewrite_job *job;
    const phd_raptor_api *api;
    phd_xml_reader *xml;
    phd_raptor_parser *parser;
    phd_status status;
    bool begun, closed, ending;
    bool closing;         /* raptor2 is reading an end tag */
    uint64_t blank_lines; /* before the document */
    phd_buf piece;
    phd_buf markup;   /* not yet fed to raptor2 */
    size_t text_size; /* since the last tag */
    phd_buf notes;
    scope *scopes;
    size_t depth, scope_capacity;
    phd_buf labels[PHD_POSITIONS];
    phd_buf *chunk;

    phd_buf root; /* the tag of rdf:RDF; empty if the document is one description */
    bool root_kept;
    /* Under --lenient, of the description being read: */
    bool faulty;
    phd_buf description;
    phd_buf statements;
    phd_scan_report findings;
} xml_rewriter;

static bool succeed(xml_rewriter *self, phd_status status) {
    if (self->status == PHD_OK) self->status = status;
    return self->status == PHD_OK;
}

static phd_place present_place(const xml_rewriter *self) {
    const phd_xml_place place = self->api->xml_where(self->xml);
    return (phd_place){place.line - 1 + self->blank_lines, place.column};
}

static void fail(xml_rewriter *self, const char *prefix, const char *message) {
    const phd_xml_place place = self->api->xml_where(self->xml);
    phd_error_set(PHD_ERR_SYNTAX, "%s%s", prefix, message);
    phd_error_set_line_excerpt(place.text, place.size, place.at);
    self->status = phd_error_place(self->job->stream->name, present_place(self));
}

static void on_xml_error(void *context, const char *message) {
    xml_rewriter *self = context;
    if (self->status != PHD_OK) return;
    const phd_xml_place place = self->api->xml_where(self->xml);
    const size_t invalid = place.at + phd_utf8_valid_size(place.text + place.at, place.size - place.at);
    if (self->ending && !self->closed) {
        fail(self, "the file seems cut short: ", "an element is not closed");
    } else if (!strstr(message, "UTF-8") || invalid == place.size) {
        fail(self, "", message);
    } else if (self->job->stream->recoder) {
        fail(self, "", "a byte is not valid in the file's encoding");
    } else {
        const phd_encoding_guess guess = phd_encoding_guess_from(place.text + invalid, place.size - invalid);
        fail(self, "", guess.message);
        if (guess.name) phd_encoding_suggest(guess.name);
    }
}

static bool in_description(const xml_rewriter *self) {
    return self->depth > (self->root.size ? 1 : 0);
}

static void on_rdf_error(void *context, const char *message) {
    xml_rewriter *self = context;
    /* libxml2 passes on the last tag even if it is cut off. */
    if (self->ending && !self->closed) on_xml_error(self, message);
    if (self->status != PHD_OK || self->faulty) return;
    if (self->job->lenient && in_description(self)) {
        self->faulty = true;
        self->job->report.error = present_place(self);
        phd_error_set(PHD_ERR_SYNTAX, "%s", message);
        phd_scan_report_skip(&self->job->report);
        return;
    }
    fail(self, "", message);
    if (in_description(self)) phd_error_suggest_lenient();
}

static void take_liberty(xml_rewriter *self, phd_liberty liberty) {
    if (self->job->strict)
        on_rdf_error(self, phd_liberty_text(liberty));
    else if (self->findings.liberties[liberty]++ == 0)
        self->findings.first_liberty[liberty] = present_place(self);
}

static void check_iri(xml_rewriter *self, const char *iri, size_t size) {
    bool odd = false;
    for (size_t i = 0; i < size; i++) odd |= phd_is_odd_in_iri(iri[i]);
    if (odd) take_liberty(self, PHD_LIBERTY_IRI_CHARACTER);
    if (!phd_iri_is_absolute(iri, size)) take_liberty(self, PHD_LIBERTY_RELATIVE_IRI);
}

static bool on_spaced_value(void *context, const char *space, const char *name, const char *value,
                            size_t size) {
    xml_rewriter *self = context;
    phd_buf_varint(&self->notes, strlen(space) + strlen(name));
    phd_buf_text(&self->notes, space);
    phd_buf_text(&self->notes, name);
    phd_buf_sized(&self->notes, value, size);
    return succeed(self, phd_buf_status(&self->notes));
}

/* Of a property that is written as an attribute, raptor2 2.0.15 drops the language and collapses the spaces.
 */
static void mend_attribute(const xml_rewriter *self, const scope *element, phd_term quad[PHD_POSITIONS]) {
    phd_term *literal = &quad[PHD_O];
    if (element->notes_end == 0) return;
    for (phd_wire values = {self->notes.data + element->notes_start,
                            element->values_end - element->notes_start, false};
         values.left;) {
        size_t iri_size, size;
        const char *iri = phd_wire_sized(&values, &iri_size), *value = phd_wire_sized(&values, &size);
        if (iri_size != quad[PHD_P].size || memcmp(iri, quad[PHD_P].text, iri_size) != 0) continue;
        literal->text = value;
        literal->size = (uint32_t)size;
    }
    if (element->language_size)
        *literal = (phd_term){literal->text, self->notes.data + element->language, literal->size,
                              (uint32_t)element->language_size, PHD_TERM_LANG};
}

static void mend_term(xml_rewriter *self, phd_term *term, phd_buf *label) {
    if (term->kind == PHD_TERM_LANG && !phd_is_language_tag(term->suffix, term->suffix_size))
        on_rdf_error(self, "a language tag is malformed");
    if (term->kind == PHD_TERM_IRI) check_iri(self, term->text, term->size);
    if (term->kind == PHD_TERM_TYPED) check_iri(self, term->suffix, term->suffix_size);
    if (term->kind != PHD_TERM_BLANK || term->size == 0 || term->text[term->size - 1] != '.') return;
    /* An XML name may end in a dot, and an N-Quads label may not. No XML name begins with a digit. */
    phd_buf_clear(label);
    phd_buf_char(label, '0');
    phd_buf_put(label, term->text, term->size);
    phd_buf_char(label, '0');
    succeed(self, phd_buf_status(label));
    term->text = label->data;
    term->size = (uint32_t)label->size;
}

static bool on_statement(void *context, const phd_term given[PHD_POSITIONS]) {
    xml_rewriter *self = context;
    phd_term quad[PHD_POSITIONS];
    memcpy(quad, given, sizeof quad);
    scope *element = self->depth ? &self->scopes[self->depth - 1] : &(scope){0};
    element->gave_literal |= quad[PHD_O].kind >= PHD_TERM_STRING && self->closing;
    if (quad[PHD_O].kind == PHD_TERM_STRING) mend_attribute(self, element, quad);
    for (uint32_t i = 0; i < PHD_POSITIONS; i++) mend_term(self, &quad[i], &self->labels[i]);
    if (self->status != PHD_OK || self->faulty) return false;
    phd_buf *out = self->job->lenient ? &self->statements : self->chunk;
    phd_ntriples_statement(out, quad);
    return succeed(self, phd_buf_status(out));
}

static bool flush(xml_rewriter *self) {
    if (self->job->keeps_rejects) phd_buf_put(&self->description, self->markup.data, self->markup.size);
    if (!succeed(self, phd_buf_status(&self->markup)) || !succeed(self, phd_buf_status(&self->description)))
        return false;
    /* raptor2 refuses a piece of over 10 MB. */
    for (size_t at = 0; at < self->markup.size && !self->faulty && self->status == PHD_OK; at += PIECE_SIZE)
        self->api->feed(self->parser, self->markup.data + at, PHD_MIN(self->markup.size - at, PIECE_SIZE),
                        false);
    phd_buf_clear(&self->markup);
    return self->status == PHD_OK;
}

static bool on_text(void *context, const char *bytes, size_t size) {
    xml_rewriter *self = context;
    phd_buf_put(&self->markup, bytes, size);
    /* raptor2 gathers a literal on a heap of its own, which nothing else bounds. */
    self->text_size += size;
    if (self->text_size > PHD_MAX_TERM_SIZE) fail(self, "", "a term is longer than the limit of 1 GiB");
    if (self->text_size > phd_memory_limit() / 2) succeed(self, phd_fail_memory());
    return self->status == PHD_OK && (self->markup.size < PIECE_SIZE || !self->depth || flush(self));
}

static bool start_raptor(xml_rewriter *self) {
    /* raptor2 does not parse its first piece until the second comes. */
    static const char declaration[] = "<?xml version='1.0'?>";
    if (self->api->start(self->parser, self->job->base, self->job->strict) &&
        self->api->feed(self->parser, declaration, sizeof declaration - 1, false) && self->root.size)
        self->api->feed(self->parser, self->root.data, self->root.size, false);
    return self->status == PHD_OK;
}

/* With the base that the descriptions had, so that they mean the same in another file. */
static void keep_root(xml_rewriter *self) {
    phd_buf *out = &self->job->rejects;
    phd_buf_put(out, self->root.data, self->root.size - 1);
    if (!memmem(self->root.data, self->root.size, " xml:base=\"", 11)) {
        phd_buf_text(out, " xml:base=\"");
        for (const char *at = self->job->base; *at; at++)
            phd_buf_put(out, *at == '&' ? "&amp;" : at, *at == '&' ? 5 : 1);
        phd_buf_char(out, '"');
    }
    phd_buf_char(out, '>');
    self->root_kept = true;
}

static void pass_on_findings(xml_rewriter *self) {
    phd_scan_report *report = &self->job->report;
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        if (!report->liberties[i]) report->first_liberty[i] = self->findings.first_liberty[i];
        report->liberties[i] += self->findings.liberties[i];
    }
}

static bool end_description(xml_rewriter *self) {
    const bool faulty = self->faulty;
    if (!faulty) {
        phd_buf_put(self->chunk, self->statements.data, self->statements.size);
        pass_on_findings(self);
    } else if (self->job->keeps_rejects) {
        if (self->root.size && !self->root_kept) keep_root(self);
        phd_buf_put(&self->job->rejects, self->description.data, self->description.size);
    }
    memset(self->findings.liberties, 0, sizeof self->findings.liberties);
    phd_buf_clear(&self->statements);
    phd_buf_clear(&self->description);
    self->faulty = false;
    return !faulty || start_raptor(self);
}

static bool tag_holds(const xml_rewriter *self, const char *text) {
    return self->markup.size && memmem(self->markup.data, self->markup.size, text, strlen(text));
}

/* rdf:RDF may be left out, so much XML of other kinds would pass for RDF/XML, and give nonsense. */
static void refuse_foreign_root(xml_rewriter *self) {
    if (tag_holds(self, "<Ontology ") && !tag_holds(self, ":about=\""))
        fail(self, "this looks like ", "OWL/XML, which is not supported");
    else if (!tag_holds(self, PHD_RDF))
        fail(self, "this looks like ", "XML, but not RDF/XML");
    else
        return;
    phd_error_set_hint("If it is RDF/XML without rdf:RDF, load it with --format rdfxml.");
}

static bool open_element(xml_rewriter *self, const phd_xml_tag *tag) {
    if (self->depth == 0 && !tag->is_rdf && !self->job->is_vouched_for) refuse_foreign_root(self);
    if (self->depth == DEEPEST) fail(self, "", "elements are nested more than 10,000 deep");
    if (!PHD_RESERVE(self->scopes, self->scope_capacity, self->depth + 1))
        return succeed(self, phd_fail_memory());
    scope *parent = self->depth ? &self->scopes[self->depth - 1] : &(scope){0};
    scope own = {
        parent->notes_end, self->notes.size,      self->notes.size + tag->language_size,
        parent->language,  parent->language_size, .in_xml_literal = parent->in_xml_literal || tag->holds_xml};
    if (tag->language) {
        own.language = own.values_end;
        own.language_size = tag->language_size;
    }
    /* As raptor2 does for an element, en_US is taken as en-US. */
    for (size_t i = 0; tag->language && i < tag->language_size; i++)
        phd_buf_put(&self->notes, tag->language[i] == '_' ? "-" : &tag->language[i], 1);
    parent->has_child = true;
    const bool is_root = self->depth == 0 && tag->is_rdf;
    if (is_root) phd_buf_put(&self->root, self->markup.data, self->markup.size);
    self->scopes[self->depth++] = own;
    if (tag->after_text && !parent->in_xml_literal) on_rdf_error(self, STRAY_TEXT);
    if (!succeed(self, phd_buf_status(&self->notes)) || !succeed(self, phd_buf_status(&self->root)) ||
        !flush(self))
        return false;
    if (is_root) phd_buf_clear(&self->description);
    return true;
}

static bool on_tag(void *context, const phd_xml_tag *tag) {
    xml_rewriter *self = context;
    self->text_size = 0;
    if (tag->opens) return open_element(self, tag);
    const bool ends_root = !in_description(self);
    if (ends_root && self->root_kept) phd_buf_put(&self->job->rejects, self->markup.data, self->markup.size);
    self->closing = true;
    if (!flush(self)) return false;
    self->closing = false;
    const scope *element = &self->scopes[self->depth - 1];
    if (tag->after_text && !element->in_xml_literal && (element->has_child || !element->gave_literal))
        on_rdf_error(self, STRAY_TEXT);
    if (self->status != PHD_OK) return false;
    self->notes.size = element->notes_start;
    self->depth--;
    if (!in_description(self) && !end_description(self)) return false;
    self->closed = self->depth == 0;
    if (self->closed && self->job->keeps_rejects && self->job->rejects.size)
        phd_buf_char(&self->job->rejects, '\n');
    return true;
}

/* XML allows nothing before its declaration, but scripts often write a line end there. */
static size_t pass_blank_lines(xml_rewriter *self) {
    const phd_buf *piece = &self->piece;
    size_t at = 0;
    for (; !self->job->strict && at < piece->size && strchr(" \t\r\n", piece->data[at]) && piece->data[at];
         at++)
        self->blank_lines += piece->data[at] == '\n';
    return at;
}

/* libxml2 gathers a CDATA section, a comment or a tag on a heap of its own, and searches all of it again for
 * each piece. So the pieces grow with it. */
static phd_status read_piece(xml_rewriter *self) {
    const phd_xml_place place = self->api->xml_where(self->xml);
    const size_t gathered = place.size - place.at;
    if (gathered > PHD_MAX_TERM_SIZE) fail(self, "", "a term is longer than the limit of 1 GiB");
    if (gathered > phd_memory_limit() / 2) succeed(self, phd_fail_memory());
    PHD_TRY(self->status);
    phd_buf_clear(&self->piece);
    return phd_stream_read(self->job->stream, PHD_MAX(PIECE_SIZE, gathered / 4), &self->piece);
}

static phd_status xml_next(void *state, size_t size, phd_buf *chunk, bool *ends_file) {
    xml_rewriter *self = state;
    const size_t full = chunk->size + size;
    self->chunk = chunk;
    while (!self->ending && chunk->size + self->job->rejects.size < full) {
        PHD_TRY(read_piece(self));
        self->ending = self->piece.size == 0;
        const size_t start = self->begun ? 0 : pass_blank_lines(self);
        self->begun |= start < self->piece.size;
        if (self->begun)
            self->api->xml_feed(self->xml, self->piece.data + start, self->piece.size - start, self->ending);
        PHD_TRY(self->status);
        PHD_TRY(phd_buf_status(chunk));
    }
    *ends_file = self->ending;
    return PHD_OK;
}

static phd_status xml_open(phd_rewrite_job *job, void **state) {
    xml_rewriter *self = *state = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->job = job;
    PHD_TRY(phd_raptor_load(&self->api));
    self->parser =
        self->api->open("rdfxml", job->blank_prefix, &(phd_raptor_sink){on_statement, on_rdf_error, self});
    if (self->parser)
        self->xml = self->api->xml_open(&(phd_xml_sink){on_text, on_spaced_value, on_tag, on_xml_error, self},
                                        job->stream->recoder != NULL);
    if (!self->xml) return phd_fail_memory();
    start_raptor(self);
    return self->status;
}

static void xml_close(void *state) {
    xml_rewriter *self = state;
    if (self->parser) self->api->close(self->parser);
    if (self->xml) self->api->xml_close(self->xml);
    phd_buf *const buffers[] = {&self->piece, &self->markup,      &self->notes,
                                &self->root,  &self->description, &self->statements};
    for (size_t i = 0; i < PHD_COUNT_OF(buffers); i++) phd_buf_free(buffers[i]);
    for (uint32_t i = 0; i < PHD_POSITIONS; i++) phd_buf_free(&self->labels[i]);
    phd_free(self->scopes);
    phd_free(self);
}

const phd_rewriter phd_rdfxml_rewriter = {xml_open, xml_next, xml_close};
