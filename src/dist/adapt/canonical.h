/* The canonical form of a pattern, which depends neither on the names of its variables nor on the order of
 * its triples: colour refinement, with a search among the vertices that it cannot tell apart. The search has
 * a budget, so a large and very regular pattern may have several forms; that only divides its count. */
#pragma once

#include "dist/adapt/motif.h"

/* Puts the vertices and edges in canonical order, and gives a hash that names the form. Unless `exact`, that
 * is its template (paper, section 4.4), where subjects and objects all count as variables. */
uint64_t phd_motif_canonical(const phd_motif *motif, bool exact, phd_motif *form);
