/* The order of ORDER BY, MIN and MAX: a total order of terms that extends SPARQL's `<`. */
#pragma once

#include "rdf/term.h"

/* Appends bytes that compare by memcmp as the terms do. No key is a prefix of another, so keys can be joined
 * end to end, and inverted for a descending order. Terms of equal value, such as 1 and 1.0, get equal keys,
 * so that a later key decides. */
void phd_order_key_put(phd_buf *out, const phd_term *term);
