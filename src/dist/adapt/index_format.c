/* The bytes of the query index, which are part of the storage format. Numbers are varints, and a node is
 * named by its module number, or 0 for none.
 *   index:   generation, last module number, node count, nodes, pattern count, patterns
 *   node:    module number, parent, outward, predicate, label, size
 *   pattern: core vertex, its label, branch count, branches
 *   branch:  parent branch + 1 (0 at the core), vertex, outward, predicate, label, node */
#include "base/memory.h"
#include "dist/adapt/index.h"

enum { LEAST_NODE_SIZE = 6, LEAST_PATTERN_SIZE = 3 };

static void put_reference(const phd_index *index, uint32_t node, phd_buf *out) {
    phd_buf_varint(out, node == PHD_NO_NODE ? 0 : index->nodes[node].module);
}

static void put_pattern(const phd_index *index, const phd_tree *tree, phd_buf *out) {
    phd_buf_varint(out, tree->core);
    phd_buf_term(out, &tree->label);
    phd_buf_varint(out, tree->count);
    for (uint32_t b = 0; b < tree->count; b++) {
        const phd_branch *branch = &tree->branches[b];
        phd_buf_varint(out, branch->parent == PHD_AT_CORE ? 0 : branch->parent + 1u);
        phd_buf_varint(out, branch->vertex);
        phd_buf_varint(out, branch->outward);
        phd_buf_term(out, &branch->predicate);
        phd_buf_term(out, &branch->label);
        put_reference(index, branch->node, out);
    }
}

phd_status phd_index_write(const phd_index *index, phd_buf *bytes) {
    uint32_t kept = 0;
    for (uint32_t n = 0; n < index->count; n++) kept += !index->nodes[n].removed;
    phd_buf_clear(bytes);
    phd_buf_varint(bytes, index->generation);
    phd_buf_varint(bytes, index->last_module);
    phd_buf_varint(bytes, kept);
    for (uint32_t n = 0; n < index->count; n++) {
        const phd_index_node *node = &index->nodes[n];
        if (node->removed) continue;
        phd_buf_varint(bytes, node->module);
        put_reference(index, node->parent, bytes);
        phd_buf_varint(bytes, node->outward);
        phd_buf_term(bytes, &node->predicate);
        phd_buf_term(bytes, &node->label);
        phd_buf_varint(bytes, node->size);
    }
    phd_buf_varint(bytes, index->pattern_count);
    for (uint32_t p = 0; p < index->pattern_count; p++) put_pattern(index, &index->patterns[p], bytes);
    return phd_buf_status(bytes);
}

static uint32_t get_reference(const phd_index *index, phd_wire *wire) {
    const uint32_t module = phd_wire_below(wire, UINT32_MAX);
    if (module == 0) return PHD_NO_NODE;
    for (uint32_t low = 0, high = index->count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (index->nodes[middle].module == module) return middle;
        if (index->nodes[middle].module < module)
            low = middle + 1;
        else
            high = middle;
    }
    phd_wire_reject(wire);
    return PHD_NO_NODE;
}

static phd_status get_node(phd_index *index, phd_wire *wire) {
    phd_index_node node = {.module = phd_wire_below(wire, UINT32_MAX)};
    node.parent = get_reference(index, wire);
    node.outward = phd_wire_bool(wire);
    node.predicate = phd_wire_term(wire);
    node.label = phd_wire_term(wire);
    node.size = phd_wire_varint(wire);
    const bool is_root = node.parent == PHD_NO_NODE;
    const uint32_t previous = index->count ? index->nodes[index->count - 1].module : PHD_MAIN_MODULE;
    if (node.module <= previous || node.module > index->last_module ||
        is_root != phd_label_is_variable(&node.predicate) ||
        (!is_root && index->nodes[node.parent].depth == PHD_MOTIF_EDGES))
        phd_wire_reject(wire);
    return wire->failed ? PHD_OK : phd_index_add(index, &node);
}

static phd_status get_pattern(phd_index *index, phd_wire *wire) {
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.core = (uint8_t)phd_wire_below(wire, PHD_MOTIF_VERTICES), .branches = branches};
    tree.label = phd_wire_term(wire);
    tree.count = phd_wire_below(wire, PHD_MOTIF_EDGES + 1);
    for (uint32_t b = 0; b < tree.count; b++) {
        const uint32_t parent = phd_wire_below(wire, b + 1);
        branches[b].parent = (uint8_t)(parent ? parent - 1 : PHD_AT_CORE);
        branches[b].vertex = (uint8_t)phd_wire_below(wire, PHD_MOTIF_VERTICES);
        branches[b].outward = phd_wire_bool(wire);
        branches[b].predicate = phd_wire_term(wire);
        branches[b].label = phd_wire_term(wire);
        branches[b].node = get_reference(index, wire);
    }
    return wire->failed ? PHD_OK : phd_index_add_pattern(index, &tree);
}

phd_status phd_index_read(const phd_buf *bytes, phd_placement placement, phd_index *index) {
    *index = (phd_index){.placement = placement, .first_root = PHD_NO_NODE};
    if (bytes->size == 0) return PHD_OK;
    phd_wire wire = {phd_arena_copy(&index->arena, bytes->data, bytes->size), bytes->size, false};
    if (!wire.at) return phd_fail_memory();
    index->generation = phd_wire_varint(&wire);
    index->last_module = phd_wire_below(&wire, PHD_MODULE_NUMBERS);
    for (uint32_t left = phd_wire_count(&wire, LEAST_NODE_SIZE); left && !wire.failed; left--)
        PHD_TRY(get_node(index, &wire));
    for (uint32_t left = phd_wire_count(&wire, LEAST_PATTERN_SIZE); left && !wire.failed; left--)
        PHD_TRY(get_pattern(index, &wire));
    return phd_wire_complete(&wire) ? PHD_OK : phd_fail(PHD_ERR_DAMAGED, "the query index is malformed");
}
