/* Operators pull batches from their children. A tree of them runs on one thread at a time. */
#pragma once

#include "query/expr/evaluator.h"
#include "query/source.h"
#include "query/syntax/algebra.h"

typedef struct {
    uint32_t count;
    const phd_var *items;
} phd_vars;

/* What the operators of one query on one rank share. Read-only. */
typedef struct {
    phd_source *source;
    phd_expr_context expr;
    uint32_t var_count;
    uint32_t batch_rows;      /* no batch has more */
    size_t operator_budget;   /* what one operator may hold before it spills */
    bool moves_cheaply;       /* an exchange stays within the process */
    const char *spill_folder; /* for phd_temporary_file */
} phd_exec;

/* What --analyze shows of one plan node. */
typedef struct {
    _Atomic uint64_t rows;
    _Atomic uint64_t nanoseconds; /* children included */
    _Atomic uint64_t bytes;
    _Atomic uint64_t spilled; /* bytes */
    _Atomic uint64_t copied;  /* triples */
} phd_op_stats;

typedef struct phd_op phd_op;

typedef struct {
    /* Points op->columns at the next rows, and sets their number, which may be 0; or gives PHD_DONE. */
    phd_status (*next)(phd_op *op, uint32_t *count);
    /* Releases what the operator holds, but neither the operator nor its child. May be NULL. */
    void (*release)(phd_op *op);
} phd_op_type;

/* The first member of every operator. */
struct phd_op {
    const phd_op_type *type;
    const phd_exec *exec;
    phd_op *child;          /* owned; may be NULL */
    phd_vars out;           /* the variables that it must give; borrowed */
    const phd_id **columns; /* indexed by variable; all NULL at first */
    phd_op_stats *stats;    /* NULL unless the query is being analysed */
    bool done;
};

/* A zeroed operator of `size` bytes. It takes `child`, and closes it if it fails and gives NULL. */
void *phd_op_new(size_t size, const phd_op_type *type, const phd_exec *exec, phd_op *child, phd_vars out);
/* Sets `*op` to what phd_op_new gave. */
static inline phd_status phd_op_made(void *made, phd_op **op) {
    *op = made;
    return made ? PHD_OK : phd_fail_memory();
}

/* Checks for a stop, then gives the next rows or PHD_DONE, again and again. They may be none, and are valid
 * until the next call. Only the columns in op->out may be read. */
phd_status phd_op_next(phd_op *op, phd_batch *batch);
void phd_op_close(phd_op *op);
