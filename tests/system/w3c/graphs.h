/* RDF files read with other people's parsers: manifests, data and expected results. */
#pragma once

#include "support/rows.h"

/* Adds the triples of a Turtle or RDF/XML file to a graph, or to quads under the name `graph`, which may be
 * NULL. Each call has blank nodes of its own. Every text ends in a NUL. */
void w3c_read_graph(test_rows *rows, const char *url, const phd_term *graph);
const char *w3c_path_of(const char *url);

/* The next object from row `*at` on, or NULL. A NULL `subject` matches all. */
const phd_term *w3c_next_object(const test_rows *graph, const phd_term *subject, const char *predicate,
                                size_t *at);
const phd_term *w3c_object(const test_rows *graph, const phd_term *subject, const char *predicate);
