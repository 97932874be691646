#include "dist/adapt/embedding.h"

#include "base/memory.h"

/* Costs compare by constants, then depth, then size, and the sum of a pattern's costs fits a word. A node
 * always costs more than its parent, so the cheapest of all is at the root and is chosen for its edge: that
 * is what keeps other workers from finding the same match. */
enum { DEPTH_SHIFT = 36, CONSTANTS_SHIFT = 49 };
#define LARGEST_SIZE (((uint64_t)1 << 30) - 1)
#define NO_COST UINT64_MAX

typedef struct {
    uint64_t cost;
    uint32_t node;
} candidate;

typedef struct {
    const phd_index *index;
    const phd_motif *motif;
    candidate best[PHD_MOTIF_EDGES];
} core_search;

static uint64_t cost_of(const phd_index_node *node) {
    return (uint64_t)node->constants << CONSTANTS_SHIFT | (uint64_t)node->depth << DEPTH_SHIFT |
           PHD_MIN(node->size, LARGEST_SIZE);
}

static void offer(core_search *search, uint32_t edge, candidate offered) {
    if (offered.cost < search->best[edge].cost) search->best[edge] = offered;
}

/* The index is a tree, so one pass from the top finds all that each node reaches. */
static void visit_children(core_search *search, uint32_t parent, uint64_t reached) {
    const phd_index_node *nodes = search->index->nodes;
    const phd_motif *motif = search->motif;
    for (uint32_t n = nodes[parent].first_child; n != PHD_NO_NODE; n = nodes[n].next_sibling) {
        const phd_index_node *node = &nodes[n];
        uint64_t targets = 0;
        for (uint32_t e = 0; e < motif->edge_count; e++) {
            const phd_motif_edge *edge = &motif->edges[e];
            const uint8_t target = phd_edge_target(edge, node->outward);
            if (!(reached & phd_bit(phd_edge_source(edge, node->outward))) ||
                !phd_term_equal(&node->predicate, &edge->predicate) ||
                !phd_label_serves(&node->label, &motif->vertices[target].term))
                continue;
            targets |= phd_bit(target);
            if (node->copied) offer(search, e, (candidate){cost_of(node), n});
        }
        if (targets) visit_children(search, n, targets);
    }
}

static uint64_t embed_at(const phd_index *index, const phd_motif *motif, uint32_t shared_root, uint8_t core,
                         phd_embedding *embedding) {
    core_search search = {.index = index, .motif = motif};
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        search.best[e].cost = NO_COST;
        if (index->placement == PHD_PLACE_SUBJECT && motif->edges[e].subject == core)
            offer(&search, e, (candidate){0, PHD_NO_NODE});
    }
    const phd_term *label = &motif->vertices[core].term;
    const uint32_t own_root = phd_label_is_variable(label) ? PHD_NO_NODE : phd_index_root(index, label);
    if (shared_root != PHD_NO_NODE) visit_children(&search, shared_root, phd_bit(core));
    if (own_root != PHD_NO_NODE) visit_children(&search, own_root, phd_bit(core));

    uint64_t cost = 0;
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        if (search.best[e].cost == NO_COST) return NO_COST;
        cost += search.best[e].cost;
        embedding->nodes[e] = search.best[e].node;
    }
    embedding->core = core;
    /* The main index alone beats any replica; else a variable core shares the work among all workers. */
    return cost == 0 || phd_label_is_variable(label) ? cost : cost | phd_bit(62);
}

bool phd_embedding_find(const phd_index *index, const phd_motif *motif, phd_embedding *embedding) {
    if (index->count == 0 && index->placement != PHD_PLACE_SUBJECT) return false;
    const uint32_t shared_root = phd_index_root(index, &(phd_term){0});
    uint64_t least = NO_COST;
    for (uint32_t core = 0; core < motif->vertex_count && least; core++) {
        phd_embedding other = {0};
        const uint64_t cost = embed_at(index, motif, shared_root, (uint8_t)core, &other);
        if (cost >= least) continue;
        least = cost;
        *embedding = other;
    }
    return least != NO_COST;
}

bool phd_embedding_exists(const phd_index *index, const phd_motif *motif) {
    phd_motif joined;
    phd_embedding embedding;
    phd_motif_join_constants(motif, &joined);
    return phd_embedding_find(index, &joined, &embedding);
}

/* Where an edge that starts at `vertex` hangs: under its node's parent if that is in the tree. */
static bool find_parent(const phd_tree *tree, uint8_t vertex, uint32_t parent_node, uint8_t *parent) {
    bool found = vertex == tree->core;
    *parent = PHD_AT_CORE;
    for (uint32_t b = 0; b < tree->count; b++) {
        const phd_branch *branch = &tree->branches[b];
        if (branch->vertex != vertex ||
            (found && (branch->node != parent_node || branch->node == PHD_NO_NODE)))
            continue;
        *parent = (uint8_t)b;
        found = true;
    }
    return found;
}

void phd_embedding_tree(const phd_index *index, const phd_motif *motif, const phd_embedding *embedding,
                        phd_tree *tree) {
    phd_tree_start(tree, motif, embedding->core);
    uint64_t placed = 0;
    /* Level by level. An edge whose source no other edge leads to is drawn from its other end, at last. */
    for (uint32_t level = 1; level <= 2 * PHD_MOTIF_EDGES && tree->count < motif->edge_count; level++) {
        for (uint32_t e = 0; e < motif->edge_count; e++) {
            const uint32_t n = embedding->nodes[e];
            const phd_index_node *node = n == PHD_NO_NODE ? NULL : &index->nodes[n];
            if (placed & phd_bit(e) || (node && node->depth > level)) continue;
            const uint32_t above = node ? node->parent : PHD_NO_NODE;
            bool outward = !node || node->outward;
            uint8_t parent;
            if (!find_parent(tree, phd_edge_source(&motif->edges[e], outward), above, &parent)) {
                outward = !outward;
                if (level <= PHD_MOTIF_EDGES ||
                    !find_parent(tree, phd_edge_source(&motif->edges[e], outward), above, &parent))
                    continue;
            }
            phd_tree_add(tree, motif, e, outward, parent);
            tree->branches[tree->count - 1].node = n;
            placed |= phd_bit(e);
        }
    }
}
