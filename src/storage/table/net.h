/* Reading all that some levels add more often than they remove. Unlike a cursor it cannot seek, so it can
 * decode each run in bulk, which is several times as fast where the runs interleave. */
#pragma once

#include "storage/view.h"

typedef struct phd_net_reader phd_net_reader;

/* Borrows the snapshot, but not the table. Free the reader even after a failure. */
phd_status phd_net_reader_new(phd_snapshot *snapshot, const phd_table *levels, phd_net_reader **reader);
void phd_net_reader_free(phd_net_reader *reader);
/* The next tuples, perhaps none, valid until the next call. PHD_DONE comes with the last. */
phd_status phd_net_reader_next(phd_net_reader *reader, phd_tuples *tuples);
