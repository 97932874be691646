/* An expression made ready to run, and its evaluation on one row of terms.
 * I1. The variables are renumbered as slots, from 0.
 * I2. Whatever a value borrows lasts as long as the row and the scratch arena. */
#pragma once

#include "query/expr/evaluator.h"
#include "query/expr/regex/regex.h"
#include "rdf/xsd/value.h"

typedef struct phd_program phd_program;
typedef struct phd_expr_node phd_expr_node;
typedef struct phd_id_set phd_id_set;

/* A function whose arguments are all evaluated first, and none is an error. Its result replaces args[0]. */
typedef phd_status phd_function(phd_program *program, phd_expr_node *node, phd_value *args);

enum { PHD_MOST_FUNCTION_ARGS = 4, PHD_REGEX_CACHE_SIZE = 16 };

struct phd_expr_node {
    phd_expr_kind kind;
    uint32_t arg_count;
    phd_expr_node *args;
    phd_function *function;
    union {
        uint32_t slot;                /* VAR */
        const phd_value *constant;    /* TERM */
        const phd_datatype *datatype; /* CALL */
        phd_regex **regexes;          /* REGEX, REPLACE: a cache, from the first use */
        const phd_id_set *members;    /* IN, for on_ids.c */
    };
    uint32_t height; /* 1 for a leaf */
    bool varies;     /* from one call to the next on the same row */
    bool on_ids;     /* for on_ids.c: ids may decide it */
    phd_id id;       /* for on_ids.c: of a TERM */
};

struct phd_program {
    const phd_expr_context *context;
    phd_arena arena; /* the nodes */
    phd_expr_node root;
    phd_var *vars; /* by slot */
    size_t slot_count;
    size_t slot_capacity;
    const phd_term *row; /* by slot */
    phd_arena scratch;
    phd_buf text;       /* for a function to build its result in, once it has its arguments */
    phd_value *stack;   /* the arguments of the functions now running */
    uint64_t random[2]; /* seeded on first use */
};

/* `fold` evaluates constant parts now. Close the program even if this fails. */
phd_status phd_program_open(phd_program *program, const phd_expr *expr, const phd_expr_context *context,
                            bool fold);
void phd_program_close(phd_program *program);

/* Evaluates a node on `program->row`. The value is the program's, until its next evaluation. */
phd_status phd_program_run(phd_program *program, phd_expr_node *node, phd_value **value);

/* The truth of =, !=, <, <=, > or >= on operands in this order. */
static inline phd_truth phd_comparison_truth(phd_expr_kind kind, phd_order order) {
    if (order == PHD_ORDER_UNKNOWN) return PHD_TRUTH_ERROR;
    if (kind == PHD_EXPR_EQUAL || kind == PHD_EXPR_NOT_EQUAL)
        return (phd_truth)((order == PHD_ORDER_EQUAL || order == PHD_ORDER_SAME) == (kind == PHD_EXPR_EQUAL));
    if (order == PHD_ORDER_DIFFERENT || order == PHD_ORDER_SAME) return PHD_TRUTH_ERROR;
    if (order == PHD_ORDER_EQUAL)
        return (phd_truth)(kind == PHD_EXPR_LESS_EQUAL || kind == PHD_EXPR_GREATER_EQUAL);
    const bool wants_less = kind == PHD_EXPR_LESS || kind == PHD_EXPR_LESS_EQUAL;
    return (phd_truth)(order == (wants_less ? PHD_ORDER_LESS : PHD_ORDER_GREATER));
}
