/* A run of terms between processes. Neighbours in such a run are much alike, so each leaves out the beginning
 * and the end that it shares with the last one of its kind. */
#pragma once

#include "rdf/term.h"

/* Rewrites all that follows `from`, which phd_buf_term wrote. */
void phd_abridge_terms(phd_buf *message, size_t from);
/* Reads the rest of the wire, and adds it to `terms` as it was before. */
phd_status phd_restore_terms(phd_wire *abridged, phd_buf *terms);
