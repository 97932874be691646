/* Writing SPARQL for other endpoints. */
#pragma once

#include "query/syntax/algebra.h"

/* False, perhaps after writing some of it, for a term that no query can name: a blank node, or an IRI that is
 * relative or has a character that the grammar forbids. */
bool phd_sparql_term(phd_buf *out, const phd_term *term);
