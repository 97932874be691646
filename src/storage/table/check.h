/* Verifying a table. */
#pragma once

#include "storage/view.h"

/* Verifies each run's blocks, keys and order, and that the levels add up. Then `visit`, unless it is NULL,
 * has seen each tuple of the table, in order. */
phd_status phd_table_check(phd_snapshot *snapshot, const phd_table *table, const phd_stop *stop,
                           phd_status (*visit)(void *context, const uint64_t *tuple), void *context);
