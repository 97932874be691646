/* Reading the documents that hold a query's result. */
#pragma once

#include "support/rows.h"

/* The option "format" that writes such a file; NULL for RDF. */
const char *w3c_format_of(const char *url);
/* `text` ends in a NUL. CSV gives plain strings and blank nodes. False if it is malformed. */
bool w3c_parse_result(const char *format, const char *text, test_rows *rows);
/* Any expected result. An RDF file is a graph, or else a table in the vocabulary of the suites. */
test_rows w3c_read_result(const char *url, bool is_graph);
