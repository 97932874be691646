/* Writing terms in N-Triples form, which the scanner reads back as the same terms. */
#pragma once

#include "rdf/term.h"

/* Writes nothing for PHD_TERM_NONE. Tabs and all other control characters are escaped. */
void phd_ntriples_term(phd_buf *out, const phd_term *term);
/* One line; the graph is left out if it is PHD_TERM_NONE. */
void phd_ntriples_statement(phd_buf *out, const phd_term quad[PHD_POSITIONS]);
