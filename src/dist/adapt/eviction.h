/* Choosing the replicas to drop. A node is stale if it is not needed, yields or was last used before `since`,
 * and has only stale children. */
#pragma once

#include "dist/adapt/index.h"

/* The triples that max-replication allows beside a main index of this size. */
uint64_t phd_eviction_limit(double max_replication, uint64_t main_triples);
/* Of the nodes in use since then, marks those of least worth as yielding, as far as a newcomer outbids them
 * all together. */
phd_status phd_eviction_outbid(phd_index *index, uint64_t since, double worth);
/* The triples in the nodes that are not stale. */
uint64_t phd_eviction_floor(const phd_index *index, uint64_t since);
/* Removes stale leaves until at most `limit` triples and PHD_INDEX_NODES nodes are left, and prunes the
 * index. The least recently used go first, and last those that yield, by their worth for each triple. False
 * if they do not suffice. */
bool phd_eviction_make_room(phd_index *index, uint64_t limit, uint64_t since, uint32_t *evicted);

/* All nodes, the most recently used subtree first, and each after its parent. The caller frees the list. */
phd_status phd_eviction_rank(const phd_index *index, uint32_t **order);
/* Removes each node that does not fit in `limit` triples beside those that rank above it and stay, and prunes
 * the index. So one that cannot fit at all costs the others nothing. */
phd_status phd_eviction_fit(phd_index *index, uint64_t limit);
