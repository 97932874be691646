/* Operators that hold rows, and spill them to disk past phd_exec.operator_budget. Each takes its children,
 * even when it fails, and borrows the rest of its arguments. */
#pragma once

#include "query/exec/op.h"

/* The distinct rows of `out`, streamed as they are first seen for as long as memory lasts.
 * With `best_effort` it never spills: it forgets rows instead, and so may let repeats through. */
phd_status phd_op_distinct(const phd_exec *exec, phd_op *child, phd_vars out, bool best_effort, phd_op **op);

/* Grouping in two halves keeps each aggregate's state in two columns of ids, `result` and `extra`. */
typedef enum {
    PHD_GROUP_WHOLE,
    PHD_GROUP_PARTIAL, /* never spills: when it is full it gives its groups and starts again */
    PHD_GROUP_FINAL,   /* reads the rows of PARTIAL */
    PHD_GROUP_PHASES
} phd_group_phase;

static inline bool phd_aggregate_ignores_repeats(phd_aggregate_kind kind) {
    return kind == PHD_AGGREGATE_MIN || kind == PHD_AGGREGATE_MAX || kind == PHD_AGGREGATE_SAMPLE;
}

typedef struct {
    phd_aggregate_kind kind;
    /* PARTIAL takes it only where equal arguments of one group never lie on two workers, and then spills. */
    bool distinct;
    phd_var argument; /* PHD_NO_VAR for COUNT(*) */
    phd_var result;
    phd_var extra;
    phd_term separator;
} phd_group_aggregate;

typedef struct {
    phd_group_phase phase;
    phd_vars keys;  /* with none, there is one row even for no input */
    phd_vars scope; /* the row of COUNT(DISTINCT *) */
    uint32_t aggregate_count;
    const phd_group_aggregate *aggregates;
} phd_group_spec;

phd_status phd_op_group(const phd_exec *exec, phd_op *child, phd_vars out, const phd_group_spec *spec,
                        phd_op **op);

typedef struct {
    const phd_expr *expr; /* often just a variable */
    bool descending;
} phd_sort_key;

typedef struct {
    uint32_t key_count;
    const phd_sort_key *keys;
    uint64_t limit; /* it keeps only so many; or PHD_NO_LIMIT */
    /* Drops each row that equals an earlier one in `out`, before the limit counts. */
    bool distinct;
} phd_order_spec;

phd_status phd_op_order(const phd_exec *exec, phd_op *child, phd_vars out, const phd_order_spec *spec,
                        phd_op **op);

typedef enum {
    PHD_JOIN_INNER,
    PHD_JOIN_LEFT,
    PHD_JOIN_MINUS, /* keeps a left row unless a right row is compatible and shares a bound variable */
    PHD_JOIN_KINDS
} phd_join_kind;

typedef struct {
    phd_join_kind kind;
    phd_vars keys;             /* shared, and bound in every row of both sides; may be none */
    phd_vars loose;            /* shared, but perhaps unbound: they must be compatible, and are merged */
    const phd_expr *condition; /* on the merged row, for LEFT; may be NULL */
    bool keys_are_given;       /* MINUS: an enclosing EXISTS put them in, so sharing them does not count */
} phd_join_spec;

/* Builds a table of `right`, on the first call, and streams `left` past it. */
phd_status phd_op_hash_join(const phd_exec *exec, phd_op *left, phd_op *right, phd_vars out,
                            const phd_join_spec *spec, phd_op **op);
