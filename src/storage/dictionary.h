/* Reading a worker's shard of the dictionary. Safe for any number of threads at once. */
#pragma once

#include "storage/snapshot.h"

/* The ids of terms of this shard, none of them inline; 0 for one that is not there. */
phd_status phd_dictionary_find(phd_snapshot *snapshot, const phd_term *terms, size_t count, phd_id *ids);
/* Appends each id's term to `out`, as phd_buf_term does. Fastest with the ids in order of number. Stops
 * early, but after at least one, once `out` is past `size_limit`; `done` says how many it wrote. */
phd_status phd_dictionary_resolve(phd_snapshot *snapshot, const phd_id *ids, size_t count, size_t size_limit,
                                  phd_buf *out, size_t *done);
