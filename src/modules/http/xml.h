/* The XML half of phd_http_api. */
#pragma once

#include "remote/module.h"

phd_xml_parser *phd_xml_new(const phd_xml_sink *sink);
const char *phd_xml_feed(phd_xml_parser *parser, const char *bytes, size_t size, bool last);
void phd_xml_free(phd_xml_parser *parser);
