/* Speed only: the first so many rows of an order by a number or a date can mostly be told from ids alone. */
#pragma once

#include "rdf/inline_bounds.h"

/* Of the ids that share a form with the first, one that `limit` others are better than; or 0.
 * `limit` is not 0, and `heap` has room for so many. */
phd_id phd_id_cutoff(const phd_id *ids, uint32_t count, uint32_t limit, bool descending, phd_id *heap);
