/* Arrays for phd_matches that grow on demand, so that a small query allocates little. */
#pragma once

#include "storage/match.h"

/* Makes room for `capacity` matches with the `wanted` positions; the contents are lost. Start zeroed. */
phd_status phd_matches_reserve(phd_matches *matches, uint32_t wanted, uint32_t capacity);
void phd_matches_free(phd_matches *matches);
