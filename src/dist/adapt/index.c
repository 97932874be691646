#include "dist/adapt/index.h"

#include "base/memory.h"

void phd_index_free(phd_index *index) {
    phd_arena_free(&index->arena);
    phd_free(index->nodes);
    phd_free(index->patterns);
    *index = (phd_index){.first_root = PHD_NO_NODE};
}

phd_status phd_index_add(phd_index *index, const phd_index_node *node) {
    if (!PHD_RESERVE(index->nodes, index->capacity, (size_t)index->count + 1)) return phd_fail_memory();
    const bool is_root = node->parent == PHD_NO_NODE;
    const phd_index_node parent = is_root ? (phd_index_node){0} : index->nodes[node->parent];
    uint32_t *first = is_root ? &index->first_root : &index->nodes[node->parent].first_child;
    const bool implicit = parent.depth == 0 && node->outward && index->placement == PHD_PLACE_SUBJECT;
    index->nodes[index->count] =
        (phd_index_node){.predicate = node->predicate,
                         .label = node->label,
                         .module = node->module,
                         .parent = node->parent,
                         .first_child = PHD_NO_NODE,
                         .next_sibling = *first,
                         .depth = (uint8_t)(is_root ? 0 : parent.depth + 1),
                         .constants = (uint8_t)(parent.constants + !phd_label_is_variable(&node->label)),
                         .outward = node->outward,
                         .copied = !is_root && !implicit,
                         .size = node->size};
    *first = index->count++;
    return PHD_OK;
}

phd_status phd_index_add_pattern(phd_index *index, const phd_tree *tree) {
    phd_tree copy = *tree;
    copy.branches = phd_arena_copy(&index->arena, tree->branches, tree->count * sizeof *tree->branches);
    if (!copy.branches ||
        !PHD_RESERVE(index->patterns, index->pattern_capacity, (size_t)index->pattern_count + 1))
        return phd_fail_memory();
    index->patterns[index->pattern_count++] = copy;
    return PHD_OK;
}

uint32_t phd_index_root(const phd_index *index, const phd_term *label) {
    uint32_t root = index->first_root;
    while (root != PHD_NO_NODE && !phd_term_equal(&index->nodes[root].label, label))
        root = index->nodes[root].next_sibling;
    return root;
}

uint64_t phd_index_size(const phd_index *index) {
    uint64_t size = 0;
    for (uint32_t n = 0; n < index->count; n++)
        if (!index->nodes[n].removed) size += index->nodes[n].size;
    return size;
}

bool phd_index_has_children(const phd_index *index, const phd_index_node *node) {
    for (uint32_t n = node->first_child; n != PHD_NO_NODE; n = index->nodes[n].next_sibling)
        if (!index->nodes[n].removed) return true;
    return false;
}

static void cut_pattern(const phd_index *index, phd_tree *tree) {
    uint8_t moved_to[PHD_MOTIF_EDGES] = {0};
    uint32_t kept = 0;
    for (uint32_t b = 0; b < tree->count; b++) {
        phd_branch branch = tree->branches[b];
        if (branch.node != PHD_NO_NODE && index->nodes[branch.node].removed) {
            if (index->nodes[branch.node].copied) continue;
            branch.node = PHD_NO_NODE;
        }
        if (branch.parent != PHD_AT_CORE) branch.parent = moved_to[branch.parent];
        moved_to[b] = (uint8_t)kept;
        tree->branches[kept++] = branch;
    }
    tree->count = kept;
}

void phd_index_prune(phd_index *index) {
    phd_index_node *nodes = index->nodes;
    for (uint32_t n = 0; n < index->count; n++)
        if (nodes[n].parent != PHD_NO_NODE && nodes[nodes[n].parent].removed) nodes[n].removed = true;
    for (uint32_t n = index->count; n-- > 0;)
        if (!nodes[n].copied && !phd_index_has_children(index, &nodes[n])) nodes[n].removed = true;

    /* A pattern stays listed while it has a module that no newer one has. So a pattern that is redistributed
     * again replaces its own remains, and there are never more patterns than modules. */
    for (uint32_t n = 0; n < index->count; n++) nodes[n].listed = false;
    for (uint32_t p = index->pattern_count; p-- > 0;) {
        phd_tree *tree = &index->patterns[p];
        bool adds_a_module = false;
        cut_pattern(index, tree);
        for (uint32_t b = 0; b < tree->count; b++) {
            if (tree->branches[b].node == PHD_NO_NODE) continue;
            phd_index_node *node = &nodes[tree->branches[b].node];
            adds_a_module |= node->copied && !node->listed;
            node->listed = true;
        }
        if (!adds_a_module) tree->count = 0;
    }
    uint32_t kept = 0;
    for (uint32_t p = 0; p < index->pattern_count; p++)
        if (index->patterns[p].count) index->patterns[kept++] = index->patterns[p];
    index->pattern_count = kept;
}
