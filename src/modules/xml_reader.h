/* Reads XML ahead of raptor2, which then sees only plain UTF-8 tags and text: see rdf/raptor_module.h. */
#pragma once

#include <libxml/parser.h>

#include "rdf/raptor_module.h"

phd_xml_reader *phd_xml_open(const phd_xml_sink *sink, bool is_utf8);
bool phd_xml_feed(phd_xml_reader *reader, const char *bytes, size_t size, bool last);
phd_xml_place phd_xml_where(const phd_xml_reader *reader);
void phd_xml_close(phd_xml_reader *reader);

/* Where libxml2 sends those of this thread's errors that belong to no parser, such as an encoding's. */
typedef struct {
    xmlGenericErrorFunc generic;
    void *generic_context;
    xmlStructuredErrorFunc structured;
    void *structured_context;
} phd_xml_handlers;

/* Sends them to `handler`, and gives what to restore. */
phd_xml_handlers phd_xml_divert_errors(xmlStructuredErrorFunc handler, void *context);
void phd_xml_restore_errors(phd_xml_handlers handlers);
