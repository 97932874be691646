/* Evaluation on columns of ids, with no text. Each row gets the id of its value, 0 for an error, or
 * PHD_UNDECIDED if only text can tell. */
#pragma once

#include "query/expr/program.h"

#define PHD_UNDECIDED UINT64_MAX

/* Some rows of a batch: those listed, or if `list` is NULL, `count` of them from `first`. */
typedef struct {
    const phd_batch *batch;
    const uint32_t *list;
    uint32_t first;
    uint32_t count;
} phd_row_set;

static inline uint32_t phd_row_at(const phd_row_set *rows, uint32_t at) {
    return rows->list ? rows->list[at] : rows->first + at;
}

static inline bool phd_expr_is_logical(phd_expr_kind kind) {
    return kind == PHD_EXPR_OR || kind == PHD_EXPR_AND || kind == PHD_EXPR_NOT;
}

/* Marks the nodes that ids may decide, and interns their constants, in one call. */
phd_status phd_on_ids_prepare(phd_program *program);
/* `spare` has room for twice `rows->count` ids for each level of the node's height. */
void phd_on_ids_run(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                    phd_id *out, phd_id *spare);

/* Replaces each id with its effective boolean value. */
void phd_on_ids_truths(phd_id *ids, uint32_t count);

/* The constants in the list of an IN. */
struct phd_id_set {
    const phd_id *ids; /* sorted */
    uint32_t count;
    uint32_t tags; /* a bit for each tag among them */
};
