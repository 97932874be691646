/* The query index (paper, section 5): a trie of the redistributed edges. All variable cores share one root,
 * and each constant core has its own.
 * I1. On each worker, a child of a root holds the matching triples whose source that worker owns. A deeper
 *     node holds those whose source is a propagating value of its parent on that worker.
 * I2. Nodes are in order of module number, so a node comes after its parent. No number is used twice.
 * I3. A root or an implicit edge has a number but no module, and exists only while it has children. */
#pragma once

#include "dist/adapt/tree.h"

enum { PHD_INDEX_NODES = 4096 };

typedef struct {
    phd_term predicate; /* none in a root */
    phd_term label;
    uint32_t module;
    uint32_t parent; /* these three are places in `nodes`, or PHD_NO_NODE */
    uint32_t first_child;
    uint32_t next_sibling;
    uint8_t depth;     /* 0 for a root */
    uint8_t constants; /* labels that are constants, from the root to here */
    bool outward;
    bool copied;
    uint64_t size; /* triples, on all workers */

    /* Not stored. */
    bool removed;
    bool needed;  /* by the tree that is being grafted */
    bool listed;  /* in a pattern, while pruning */
    bool yields;  /* to that tree, though it is in use */
    double worth; /* the traffic that it spares in a tick of the counts' clock; 0 if that is not known */
    uint64_t hits;
    uint64_t last_use;
} phd_index_node;

typedef struct {
    phd_arena arena;
    phd_placement placement;
    uint64_t generation; /* query counts of another generation are void */
    uint32_t last_module;
    uint32_t first_root;
    phd_index_node *nodes;
    uint32_t count;
    size_t capacity;
    phd_tree *patterns; /* what was redistributed, for people to read; matching needs only the nodes */
    uint32_t pattern_count;
    size_t pattern_capacity;
} phd_index;

/* No bytes give an empty index. It borrows nothing. Free it either way. */
phd_status phd_index_read(const phd_buf *bytes, phd_placement placement, phd_index *index);
/* Replaces `bytes`, and leaves out the removed nodes. */
phd_status phd_index_write(const phd_index *index, phd_buf *bytes);
void phd_index_free(phd_index *index);

/* Appends a node with the predicate, label, module, parent, direction and size of `node`. Borrows the terms.
 */
phd_status phd_index_add(phd_index *index, const phd_index_node *node);
/* Copies the branches, but borrows their terms. */
phd_status phd_index_add_pattern(phd_index *index, const phd_tree *tree);
/* The place of the root with exactly this label, or PHD_NO_NODE. */
uint32_t phd_index_root(const phd_index *index, const phd_term *label);

/* Gives each branch its node, reusing what it can and appending the rest, which start empty. Marks them all
 * as needed, and records the pattern. Borrows the tree's terms. */
phd_status phd_index_graft(phd_index *index, phd_tree *tree);
/* Spreads the `removed` marks to subtrees and to nodes that are of no use alone, and cuts the patterns down
 * to what is left. */
void phd_index_prune(phd_index *index);
/* The triples in all modules that are not removed. */
uint64_t phd_index_size(const phd_index *index);
/* Other than removed ones. */
bool phd_index_has_children(const phd_index *index, const phd_index_node *node);
