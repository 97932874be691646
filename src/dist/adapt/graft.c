/* Adding a redistribution tree to the query index. */
#include "dist/adapt/index.h"

static bool follows(const phd_index_node *node, const phd_branch *branch) {
    return node->outward == branch->outward && phd_term_equal(&node->predicate, &branch->predicate);
}

static bool is_leaf(const phd_tree *tree, uint32_t branch) {
    for (uint32_t b = branch + 1; b < tree->count; b++)
        if (tree->branches[b].parent == branch) return false;
    return true;
}

/* Whether a child of `parent` serves the branch and its whole subtree already; if so, they name its nodes. */
static bool adopt(const phd_index *index, uint32_t parent, phd_tree *tree, uint32_t branch) {
    if (parent == PHD_NO_NODE) return false;
    for (uint32_t n = index->nodes[parent].first_child; n != PHD_NO_NODE; n = index->nodes[n].next_sibling) {
        bool serves = follows(&index->nodes[n], &tree->branches[branch]) &&
                      phd_label_serves(&index->nodes[n].label, &tree->branches[branch].label);
        for (uint32_t b = branch + 1; serves && b < tree->count; b++)
            serves = tree->branches[b].parent != branch || adopt(index, n, tree, b);
        if (!serves) continue;
        tree->branches[branch].node = n;
        return true;
    }
    return false;
}

static phd_status append(phd_index *index, phd_index_node node, uint32_t *place) {
    if (index->last_module >= PHD_MODULE_NUMBERS - 1)
        return phd_fail(PHD_ERR_LIMIT, "the store has used all its replica module numbers");
    node.module = ++index->last_module;
    *place = index->count;
    return phd_index_add(index, &node);
}

static phd_status find_or_append(phd_index *index, uint32_t parent, phd_branch *branch) {
    for (uint32_t n = index->nodes[parent].first_child; n != PHD_NO_NODE; n = index->nodes[n].next_sibling) {
        if (!follows(&index->nodes[n], branch) || !phd_term_equal(&index->nodes[n].label, &branch->label))
            continue;
        branch->node = n;
        return PHD_OK;
    }
    const phd_index_node node = {
        .predicate = branch->predicate, .label = branch->label, .parent = parent, .outward = branch->outward};
    return append(index, node, &branch->node);
}

static phd_status graft_below(phd_index *index, uint32_t node, phd_tree *tree, uint32_t parent) {
    /* The variable root puts a constant's triples on the same worker as the constant's own root does. */
    const uint32_t shared_root = parent == PHD_AT_CORE ? phd_index_root(index, &(phd_term){0}) : PHD_NO_NODE;
    for (uint32_t b = 0; b < tree->count; b++) {
        phd_branch *branch = &tree->branches[b];
        if (branch->parent != parent) continue;
        if (phd_branch_is_implicit(branch, index->placement) && is_leaf(tree, b)) continue;
        if (adopt(index, shared_root, tree, b) || adopt(index, node, tree, b)) continue;
        PHD_TRY(find_or_append(index, node, branch));
        PHD_TRY(graft_below(index, branch->node, tree, b));
    }
    return PHD_OK;
}

phd_status phd_index_graft(phd_index *index, phd_tree *tree) {
    uint32_t root = phd_index_root(index, &tree->label);
    if (root == PHD_NO_NODE)
        PHD_TRY(append(index, (phd_index_node){.label = tree->label, .parent = PHD_NO_NODE}, &root));
    PHD_TRY(graft_below(index, root, tree, PHD_AT_CORE));
    for (uint32_t b = 0; b < tree->count; b++)
        for (uint32_t n = tree->branches[b].node; n != PHD_NO_NODE; n = index->nodes[n].parent)
            index->nodes[n].needed = true;
    return phd_index_add_pattern(index, tree);
}
