/* Numbers a fixed set of ids from 0. Ids are dense, so this is mostly a bitmap with running counts, which
 * stays in the cache where a hash table would not. Ids that lie far apart go into a hash table. */
#pragma once

#include "query/exec/blocking/key_table.h"

typedef struct {
    uint32_t bits;
    uint32_t before; /* the bits set in earlier words */
} phd_rank_word;

/* A zeroed one is empty. */
typedef struct {
    uint32_t count;
    phd_id least;
    uint64_t span; /* the bit at this offset is never set */
    phd_rank_word *words;
    phd_key_table table; /* where there are no words */
} phd_id_ranks;

/* `ids` may repeat. Gives the number of each. Takes at most phd_key_table_size(1, count) bytes. */
phd_status phd_id_ranks_make(phd_id_ranks *ranks, const phd_id *ids, uint32_t count, uint32_t *numbers);
/* An id that is not in the set gets ranks->count. */
void phd_id_ranks_find(const phd_id_ranks *ranks, const phd_id *ids, uint32_t count, uint32_t *numbers);
void phd_id_ranks_free(phd_id_ranks *ranks);
