/* From a request's text and options to its parsed form. */
#pragma once

#include "api/options.h"
#include "query/syntax/algebra.h"

/* Obeys the options "only", "default-graph-uri" and "named-graph-uri". `options` is not NULL. */
phd_status phd_request_parse(const char *text, size_t size, const phd_options *options,
                             phd_parsed_query **query);
phd_shape phd_request_shape(const phd_parsed_query *query);
