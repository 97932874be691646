#include "modules/http/xml.h"

#include <expat.h>
#include <stdlib.h>

struct phd_xml_parser {
    XML_Parser expat;
    phd_xml_sink sink;
    const char *fault; /* Expat may call a handler or two more after it is stopped */
};

static void require(phd_xml_parser *self, bool holds, const char *fault) {
    if (holds || self->fault) return;
    self->fault = fault;
    XML_StopParser(self->expat, XML_FALSE);
}

static void on_open(void *context, const XML_Char *name, const XML_Char **attributes) {
    phd_xml_parser *self = context;
    if (!self->fault) require(self, self->sink.open(self->sink.context, name, attributes), "stopped");
}

static void on_close(void *context, const XML_Char *name) {
    (void)name;
    phd_xml_parser *self = context;
    if (!self->fault) require(self, self->sink.close(self->sink.context), "stopped");
}

static void on_text(void *context, const XML_Char *bytes, int size) {
    phd_xml_parser *self = context;
    if (!self->fault) require(self, self->sink.text(self->sink.context, bytes, (size_t)size), "stopped");
}

static void on_doctype(void *context, const XML_Char *name, const XML_Char *system, const XML_Char *public,
                       int has_subset) {
    (void)name, (void)public;
    require(context, !system && !has_subset, "it has a DTD");
}

phd_xml_parser *phd_xml_new(const phd_xml_sink *sink) {
    phd_xml_parser *self = calloc(1, sizeof *self);
    if (self) self->expat = XML_ParserCreateNS(NULL, ' ');
    if (!self || !self->expat) {
        free(self);
        return NULL;
    }
    self->sink = *sink;
    XML_SetUserData(self->expat, self);
    XML_SetElementHandler(self->expat, on_open, on_close);
    XML_SetCharacterDataHandler(self->expat, on_text);
    XML_SetStartDoctypeDeclHandler(self->expat, on_doctype);
    return self;
}

const char *phd_xml_feed(phd_xml_parser *parser, const char *bytes, size_t size, bool last) {
    if (XML_Parse(parser->expat, bytes, (int)size, last) == XML_STATUS_OK) return NULL;
    return parser->fault ? parser->fault : XML_ErrorString(XML_GetErrorCode(parser->expat));
}

void phd_xml_free(phd_xml_parser *parser) {
    if (parser) XML_ParserFree(parser->expat);
    free(parser);
}
