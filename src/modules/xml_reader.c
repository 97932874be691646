#include "modules/xml_reader.h"

#include <libxml/SAX2.h>
#include <stdio.h>
#include <stdlib.h>

#define XML_NAMESPACE "http://www.w3.org/XML/1998/namespace"
/* Stands for the text of an external entity. XML allows no such character. */
#define EXTERNAL "\1"

/* libxml2 makes a parser for each use of an entity, so a bomb of short ones must count for more than its
 * text. */
enum { COST_OF_USE = 200 };
enum { FREE_EXPANSION = 10 << 20, MOST_GROWTH = 100, ATTRIBUTE_FIELDS = 5 };

struct phd_xml_reader {
    xmlParserCtxtPtr parser;
    phd_xml_sink sink;
    uint64_t read, expanded;
    bool after_text;
    bool failed;
};

static void ignore_text(void *context, const char *format, ...) {
    (void)context, (void)format;
}

void phd_xml_restore_errors(phd_xml_handlers handlers) {
    xmlSetGenericErrorFunc(handlers.generic_context, handlers.generic);
    xmlSetStructuredErrorFunc(handlers.structured_context, handlers.structured);
}

phd_xml_handlers phd_xml_divert_errors(xmlStructuredErrorFunc handler, void *context) {
    const phd_xml_handlers before = {xmlGenericError, xmlGenericErrorContext, xmlStructuredError,
                                     xmlStructuredErrorContext};
    phd_xml_restore_errors((phd_xml_handlers){ignore_text, NULL, handler, context});
    return before;
}

/* The text of an entity has a parser of its own, which is the `context` of its events. */
static phd_xml_reader *reader_of(void *context) {
    return ((xmlParserCtxtPtr)context)->_private;
}

static void report(phd_xml_reader *self, const char *message) {
    if (!self->failed) self->sink.error(self->sink.context, message);
    self->failed = true;
}

static void on_loose_error(void *context, xmlErrorPtr error) {
    /* To libxml2, a namespace that is an IRI and not a URI is an error. */
    if (error->level < XML_ERR_ERROR || error->code == XML_WAR_NS_URI) return;
    const char *message = error->message ? error->message : "the XML is malformed";
    char text[256];
    snprintf(text, sizeof text, "%.*s", (int)strcspn(message, "\n"), message);
    report(context, text);
}

static void on_error(void *context, xmlErrorPtr error) {
    if (reader_of(context)) on_loose_error(reader_of(context), error);
}

/* libxml2 never learns where an external entity is, so nothing can make it fetch one. */
static void on_declaration(void *context, const xmlChar *name, int type, const xmlChar *public_id,
                           const xmlChar *system_id, xmlChar *content) {
    xmlChar external[] = EXTERNAL;
    const bool is_parameter = type == XML_INTERNAL_PARAMETER_ENTITY || type == XML_EXTERNAL_PARAMETER_ENTITY;
    xmlSAX2EntityDecl(context, name,
                      is_parameter ? XML_INTERNAL_PARAMETER_ENTITY : XML_INTERNAL_GENERAL_ENTITY, NULL, NULL,
                      public_id || system_id || !content ? external : content);
}

static xmlEntityPtr count_use(xmlParserCtxtPtr parser, xmlEntityPtr entity) {
    phd_xml_reader *self = reader_of(parser);
    if (entity && xmlStrEqual(entity->content, BAD_CAST EXTERNAL))
        report(self, "the document refers to an external entity, and those are never read");
    if (entity) self->expanded += (uint64_t)entity->length + COST_OF_USE;
    if (self->expanded > FREE_EXPANSION && self->expanded > MOST_GROWTH * self->read)
        report(self, "the entities expand to more than 100 times the document's size");
    if (!self->failed) return entity;
    parser->wellFormed = 0; /* or it would look the entity up by itself */
    xmlStopParser(parser);
    return NULL;
}

static xmlEntityPtr on_entity(void *context, const xmlChar *name) {
    return count_use(context, xmlGetDocEntity(((xmlParserCtxtPtr)context)->myDoc, name));
}

static xmlEntityPtr on_parameter_entity(void *context, const xmlChar *name) {
    return count_use(context, xmlSAX2GetParameterEntity(context, name));
}

static void put_bytes(phd_xml_reader *self, const void *bytes, size_t size) {
    if (!self->failed && size) self->failed = !self->sink.text(self->sink.context, bytes, size);
}

static void put(phd_xml_reader *self, const void *text) {
    put_bytes(self, text, strlen(text));
}

static const char *escape_of(xmlChar byte, bool in_value) {
    switch (byte) {
    case '&': return "&amp;";
    case '<': return "&lt;";
    case '>': return "&gt;";
    case '\r': return "&#13;";
    case '"': return in_value ? "&quot;" : NULL;
    case '\n': return in_value ? "&#10;" : NULL;
    case '\t': return in_value ? "&#9;" : NULL;
    default: return NULL;
    }
}

static void put_escaped(phd_xml_reader *self, const xmlChar *text, const xmlChar *end, bool in_value) {
    for (const xmlChar *at = text; at < end; at++) {
        const char *escape = escape_of(*at, in_value);
        if (!escape) continue;
        put_bytes(self, text, (size_t)(at - text));
        put(self, escape);
        text = at + 1;
    }
    put_bytes(self, text, (size_t)(end - text));
}

static void put_name(phd_xml_reader *self, const char *before, const xmlChar *prefix, const xmlChar *name) {
    put(self, before);
    if (prefix) put(self, prefix);
    if (prefix && name) put(self, ":");
    if (name) put(self, name);
}

static void put_value(phd_xml_reader *self, const xmlChar *value, const xmlChar *end) {
    put(self, "=\"");
    put_escaped(self, value, end, true);
    put(self, "\"");
}

static bool is_space(xmlChar byte) {
    return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r';
}

static bool is_spaced(const xmlChar *value, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (is_space(value[i]) && (value[i] != ' ' || i == 0 || i == size - 1 || value[i - 1] == ' '))
            return true;
    return false;
}

static bool is_word(const xmlChar *value, size_t size, const char *word) {
    return size == strlen(word) && memcmp(value, word, size) == 0;
}

/* Its fields are the name, prefix, namespace, value and the value's end. */
static void note_attribute(phd_xml_reader *self, const xmlChar *const *fields, phd_xml_tag *tag) {
    const xmlChar *name = fields[0], *space = fields[2], *value = fields[3];
    const size_t size = (size_t)(fields[4] - value);
    if (xmlStrEqual(name, BAD_CAST "lang") && xmlStrEqual(space, BAD_CAST XML_NAMESPACE)) {
        tag->language = (const char *)value;
        tag->language_size = size;
    } else if (xmlStrEqual(name, BAD_CAST "parseType") && (!space || xmlStrEqual(space, BAD_CAST PHD_RDF))) {
        tag->holds_xml = !is_word(value, size, "Resource") && !is_word(value, size, "Collection");
    } else if (space && !self->failed && is_spaced(value, size)) {
        self->failed = !self->sink.spaced_value(self->sink.context, (const char *)space, (const char *)name,
                                                (const char *)value, size);
    }
}

static void end_tag(phd_xml_reader *self, phd_xml_tag *tag) {
    tag->after_text = self->after_text;
    self->after_text = false;
    put(self, ">");
    if (!self->failed) self->failed = !self->sink.tag(self->sink.context, tag);
}

static void on_start(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *space,
                     int namespace_count, const xmlChar **namespaces, int attribute_count, int defaulted,
                     const xmlChar **attributes) {
    (void)defaulted;
    phd_xml_reader *self = reader_of(context);
    phd_xml_tag tag = {.opens = true,
                       .is_rdf = xmlStrEqual(name, BAD_CAST "RDF") && xmlStrEqual(space, BAD_CAST PHD_RDF)};
    put_name(self, "<", prefix, name);
    for (int i = 0; i < namespace_count; i++, namespaces += 2) {
        const xmlChar *iri = namespaces[1] ? namespaces[1] : BAD_CAST "";
        put_name(self, " ", BAD_CAST "xmlns", namespaces[0]);
        put_value(self, iri, iri + xmlStrlen(iri));
    }
    for (int i = 0; i < attribute_count; i++, attributes += ATTRIBUTE_FIELDS) {
        put_name(self, " ", attributes[1], attributes[0]);
        put_value(self, attributes[3], attributes[4]);
        note_attribute(self, attributes, &tag);
    }
    end_tag(self, &tag);
}

static void on_end(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *space) {
    (void)space;
    put_name(reader_of(context), "</", prefix, name);
    end_tag(reader_of(context), &(phd_xml_tag){0});
}

static void on_text(void *context, const xmlChar *text, int size) {
    phd_xml_reader *self = reader_of(context);
    for (int i = 0; i < size && !self->after_text; i++) self->after_text = !is_space(text[i]);
    put_escaped(self, text, text + size, false);
}

/* An XML literal keeps its comments. */
static void on_comment(void *context, const xmlChar *text) {
    phd_xml_reader *self = reader_of(context);
    if (self->parser->nameNr == 0) return;
    put(self, "<!--");
    put(self, text);
    put(self, "-->");
}

phd_xml_reader *phd_xml_open(const phd_xml_sink *sink, bool is_utf8) {
    xmlSAXHandler handler = {.initialized = XML_SAX2_MAGIC,
                             .startDocument = xmlSAX2StartDocument,
                             .internalSubset = xmlSAX2InternalSubset,
                             .entityDecl = on_declaration,
                             .getEntity = on_entity,
                             .getParameterEntity = on_parameter_entity,
                             .startElementNs = on_start,
                             .endElementNs = on_end,
                             .characters = on_text,
                             .ignorableWhitespace = on_text,
                             .cdataBlock = on_text,
                             .comment = on_comment,
                             .serror = on_error};
    phd_xml_reader *self = malloc(sizeof *self);
    if (!self) return NULL;
    *self = (phd_xml_reader){.parser = xmlCreatePushParserCtxt(&handler, NULL, NULL, 0, NULL), .sink = *sink};
    if (!self->parser) {
        free(self);
        return NULL;
    }
    /* HUGE lifts the limit of 10 MB on a CDATA section, and the checks on entities that count_use replaces.
     */
    xmlCtxtUseOptions(self->parser, XML_PARSE_NOENT | XML_PARSE_NONET | XML_PARSE_HUGE |
                                        (is_utf8 ? XML_PARSE_IGNORE_ENC : 0));
    self->parser->_private = self;
    return self;
}

bool phd_xml_feed(phd_xml_reader *reader, const char *bytes, size_t size, bool last) {
    const phd_xml_handlers before = phd_xml_divert_errors(on_loose_error, reader);
    reader->read += size;
    xmlParseChunk(reader->parser, bytes, (int)size, last);
    if (!reader->parser->wellFormed) report(reader, "the XML is malformed");
    phd_xml_restore_errors(before);
    return !reader->failed;
}

phd_xml_place phd_xml_where(const phd_xml_reader *reader) {
    const xmlParserInput *input = reader->parser->inputNr > 0 ? reader->parser->inputTab[0] : NULL;
    phd_xml_place place = {.line = 1, .column = 1, .text = ""};
    if (!input || !input->base || input->cur < input->base || input->end < input->cur) return place;
    if (input->line > 0) place.line = (uint64_t)input->line;
    if (input->col > 0) place.column = (uint64_t)input->col;
    place.text = (const char *)input->base;
    place.size = (size_t)(input->end - input->base);
    place.at = (size_t)(input->cur - input->base);
    return place;
}

void phd_xml_close(phd_xml_reader *reader) {
    xmlFreeDoc(reader->parser->myDoc);
    xmlFreeParserCtxt(reader->parser);
    free(reader);
}
