#include "dist/adapt/eviction.h"

#include "base/memory.h"
#include "base/sort.h"

/* Worth is an estimate, and patterns of like worth must not take turns. */
#define OUTBIDDING_MARGIN 2

uint64_t phd_eviction_limit(double max_replication, uint64_t main_triples) {
    const double limit = max_replication * (double)main_triples;
    return limit >= (double)INT64_MAX ? INT64_MAX : limit > 0 ? (uint64_t)limit : 0;
}

static bool is_idle(const phd_index_node *node, uint64_t since) {
    return !node->needed && (!node->copied || node->last_use < since || node->yields);
}

phd_status phd_eviction_outbid(phd_index *index, uint64_t since, double worth) {
    uint64_t *keys = phd_alloc(index->count, sizeof *keys);
    uint32_t *order = phd_alloc(index->count, sizeof *order), count = 0;
    phd_status status = keys && order ? PHD_OK : phd_fail_memory();
    for (uint32_t n = index->count; status == PHD_OK && n-- > 0;) { /* in a tie, children first */
        const phd_index_node *node = &index->nodes[n];
        if (node->needed || is_idle(node, since) || node->worth <= 0) continue;
        memcpy(&keys[n], &node->worth, sizeof *keys); /* positive doubles sort like their bits */
        order[count++] = n;
    }
    phd_row_sort sort = {0};
    if (status == PHD_OK) status = phd_sort_rows(&sort, keys, order, count);
    double left = worth / OUTBIDDING_MARGIN;
    for (uint32_t i = 0; status == PHD_OK && i < count; i++) {
        phd_index_node *node = &index->nodes[order[i]];
        left -= node->worth;
        node->yields = left >= 0;
    }
    phd_row_sort_free(&sort);
    phd_free(order);
    phd_free(keys);
    return status;
}

/* Adds up what must stay in the subtree, and says whether anything must. */
static bool must_stay(const phd_index *index, const phd_index_node *node, uint64_t since, uint64_t *size) {
    if (node->removed) return false;
    bool stays = !is_idle(node, since);
    for (uint32_t n = node->first_child; n != PHD_NO_NODE; n = index->nodes[n].next_sibling)
        stays |= must_stay(index, &index->nodes[n], since, size);
    if (stays) *size += node->size;
    return stays;
}

uint64_t phd_eviction_floor(const phd_index *index, uint64_t since) {
    uint64_t size = 0;
    for (uint32_t n = index->first_root; n != PHD_NO_NODE; n = index->nodes[n].next_sibling)
        must_stay(index, &index->nodes[n], since, &size);
    return size;
}

static uint32_t count_nodes(const phd_index *index) {
    uint32_t count = 0;
    for (uint32_t n = 0; n < index->count; n++) count += !index->nodes[n].removed;
    return count;
}

static bool goes_before(const phd_index_node *a, const phd_index_node *b) {
    if (a->yields != b->yields) return b->yields;
    if (a->yields) return a->worth * (double)b->size < b->worth * (double)a->size;
    return a->last_use != b->last_use ? a->last_use < b->last_use : a->size > b->size;
}

static phd_index_node *stalest_leaf(phd_index *index, uint64_t since) {
    phd_index_node *stalest = NULL;
    for (uint32_t n = 0; n < index->count; n++) {
        phd_index_node *node = &index->nodes[n];
        if (node->removed || !is_idle(node, since) || phd_index_has_children(index, node)) continue;
        if (!stalest || goes_before(node, stalest)) stalest = node;
    }
    return stalest;
}

bool phd_eviction_make_room(phd_index *index, uint64_t limit, uint64_t since, uint32_t *evicted) {
    *evicted = 0;
    phd_index_prune(index);
    while (phd_index_size(index) > limit || count_nodes(index) > PHD_INDEX_NODES) {
        phd_index_node *leaf = stalest_leaf(index, since);
        if (!leaf) return false;
        leaf->removed = true;
        ++*evicted;
        phd_index_prune(index);
    }
    return true;
}

phd_status phd_eviction_rank(const phd_index *index, uint32_t **order) {
    uint64_t *idleness = phd_alloc(index->count, sizeof *idleness);
    *order = phd_alloc(index->count, sizeof **order);
    phd_status status = idleness && *order ? PHD_OK : phd_fail_memory();
    for (uint32_t n = index->count; status == PHD_OK && n-- > 0;) {
        const phd_index_node *node = &index->nodes[n];
        idleness[n] = UINT64_MAX - (node->copied ? node->last_use : 0);
        for (uint32_t child = node->first_child; child != PHD_NO_NODE;
             child = index->nodes[child].next_sibling)
            idleness[n] = PHD_MIN(idleness[n], idleness[child]);
        (*order)[n] = n;
    }
    phd_row_sort sort = {0};
    if (status == PHD_OK) status = phd_sort_rows(&sort, idleness, *order, index->count);
    phd_row_sort_free(&sort);
    phd_free(idleness);
    return status;
}

phd_status phd_eviction_fit(phd_index *index, uint64_t limit) {
    uint32_t *order = NULL;
    const phd_status status = phd_eviction_rank(index, &order);
    for (uint32_t i = 0; status == PHD_OK && i < index->count; i++) {
        phd_index_node *node = &index->nodes[order[i]];
        node->removed |= node->size > limit || (node->depth && index->nodes[node->parent].removed);
        if (!node->removed) limit -= node->size;
    }
    phd_free(order);
    if (status == PHD_OK) phd_index_prune(index);
    return status;
}
