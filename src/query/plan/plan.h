/* A physical plan. It is read-only once made, and the same on every rank.
 * I1. Each node runs at one site. Only an EXCHANGE moves rows between sites, and it ends a fragment.
 * I2. Below an APPLY's second child or an EACH_GRAPH there is no EXCHANGE: those parts run again and again
 *     on one rank, and pull the triples that they need. */
#pragma once

#include "query/exec/blocking.h"

/* A site is a worker's number, or one of these. */
#define PHD_SITE_MASTER PHD_MASTER
#define PHD_SITE_ALL (UINT32_MAX - 1)

enum { PHD_MAX_PLAN_DEPTH = 4000, PHD_MAX_PLAN_VARIABLES = 1 << 18 };

/* A variable, or a constant, or with neither (PHD_NO_VAR and 0) nothing. */
typedef struct {
    phd_var var;
    phd_id id;
} phd_cell;

/* A property path with its inverses pushed down to the links; never PHD_PATH_INVERSE. */
typedef struct phd_step {
    phd_path_kind kind;
    bool backward;  /* LINK and NEGATED */
    bool to_blanks; /* NEGATED: only steps that end at a blank node */
    uint32_t count; /* of `predicates` for LINK and NEGATED, else of `parts` */
    phd_id *predicates;
    struct phd_step *parts;
} phd_step;

typedef enum {
    PHD_PLAN_VALUES,  /* no child */
    PHD_PLAN_INPUT,   /* no child: the rows that the nearest APPLY is working on */
    PHD_PLAN_COUNT,   /* no child: the number of a pattern's matches here, from the index */
    PHD_PLAN_MATCH,   /* joins its child, or with none the one empty row, with a triple pattern or a path */
    PHD_PLAN_SERVICE, /* likewise, with the rows of an endpoint; only on the master */
    PHD_PLAN_FILTER,  /* this and the next nine have one child */
    PHD_PLAN_EXTEND,
    PHD_PLAN_NUMBER,     /* gives each row an integer that no other row of the query has */
    PHD_PLAN_TEMPLATE,   /* several rows for each one, leaving out the incomplete and the ill-formed */
    PHD_PLAN_EACH_GRAPH, /* runs its child once in each named graph */
    PHD_PLAN_EXCHANGE,
    PHD_PLAN_DISTINCT,
    PHD_PLAN_GROUP,
    PHD_PLAN_ORDER,
    PHD_PLAN_SLICE,
    PHD_PLAN_APPLY,     /* runs its second child on each batch of its first */
    PHD_PLAN_HASH_JOIN, /* two children */
    PHD_PLAN_UNION,     /* any number */
    PHD_PLAN_KINDS
} phd_plan_kind;

typedef struct {
    phd_vars vars;
    uint32_t row_count;
    phd_id *cells; /* column by column */
    phd_var split; /* each worker keeps the rows whose value of this it owns; or PHD_NO_VAR */
} phd_values_spec;

/* When a MATCH turns from probing to a copy of its pattern. */
typedef struct {
    uint64_t after_rows; /* on one rank; 0 for never */
    uint64_t matches;    /* that it would hold */
    bool by_object;      /* the end that it looks up, which is bound */
} phd_copy_spec;

typedef struct {
    phd_cell at[PHD_POSITIONS];
    phd_access access; /* the module and the graphs; the operator fills in the rest */
    phd_reach reach;
    uint8_t bound;         /* bit i: the child binds position i in every row */
    uint8_t loose;         /* bit i: it does in some */
    bool object_leads;     /* where both ends are bound, look the object up; where neither is, sort by it */
    bool in_current_graph; /* of the nearest EACH_GRAPH */
    phd_step *path;        /* walks from at[PHD_S], which is bound, to at[PHD_O], which is not */
    bool starts_at_node;   /* a path of length 0 matches only a subject or object of the graph */
    phd_var count;         /* COUNT: its result; it gives a row for each predicate if `out` has at[PHD_P] */
    phd_copy_spec copy;
} phd_match_spec;

/* Whether the matches are just pairs of a subject and an object, the same in each run. */
static inline bool phd_cells_are_pairs(const phd_cell at[PHD_POSITIONS]) {
    return at[PHD_P].id && at[PHD_G].var == PHD_NO_VAR && at[PHD_S].var != at[PHD_O].var;
}

static inline bool phd_match_may_copy(const phd_match_spec *spec) {
    const uint32_t key = spec->copy.by_object ? PHD_O : PHD_S, other = spec->copy.by_object ? PHD_S : PHD_O;
    const uint32_t known = 1u << key | (spec->at[other].var != PHD_NO_VAR ? spec->bound & 1u << other : 0);
    return phd_cells_are_pairs(spec->at) && !spec->path && !spec->loose && !spec->in_current_graph &&
           spec->at[key].var != PHD_NO_VAR && spec->bound == known;
}

typedef struct {
    phd_var var;
    const phd_expr *expr;
    bool merges; /* the child may bind `var` too, and then the values must agree */
} phd_extend_spec;

typedef struct {
    phd_vars vars; /* with three, they are a triple */
    uint32_t row_count;
    phd_cell *cells; /* row by row */
} phd_template_spec;

typedef enum {
    PHD_APPLY_JOIN,
    PHD_APPLY_OPTIONAL,
    PHD_APPLY_EXISTS,
    PHD_APPLY_NOT_EXISTS,
    PHD_APPLY_MARK, /* keeps every row, and says in `mark` whether it had a match */
    PHD_APPLY_KINDS
} phd_apply_kind;

typedef struct {
    phd_apply_kind kind;
    phd_var row; /* numbers the rows of the batch, from 1 */
    phd_var mark;
    phd_vars binds; /* the variables to take from the second child */
} phd_apply_spec;

typedef struct {
    /* With one key a row goes to the owner of its value, and with more by their hash. With none it goes to
     * the node's site, which may be all workers. */
    phd_vars keys;
    bool for_join;
} phd_exchange_spec;

/* It is not sent to the workers. */
typedef struct {
    const phd_algebra *algebra;
    phd_vars certain; /* in every row that the endpoint gives */
    phd_vars keys;    /* the child binds them all, and their values go with the request */
    phd_vars tested;  /* of those, what an enclosing EXISTS puts into the pattern's FILTER */
} phd_service_spec;

typedef struct phd_plan_node {
    phd_plan_kind kind;
    uint32_t index; /* in phd_plan.nodes */
    uint32_t site;
    uint32_t child_count;
    struct phd_plan_node **children;
    phd_vars out;
    bool fills_batches; /* it expects many rows, and no LIMIT can end it early */
    union {
        phd_values_spec values;
        phd_match_spec match;    /* and COUNT; EACH_GRAPH uses at[PHD_G] and the graph list */
        phd_extend_spec extend;  /* FILTER uses `expr`, and NUMBER `var` */
        phd_template_spec shape; /* TEMPLATE */
        phd_exchange_spec exchange;
        bool best_effort; /* DISTINCT */
        phd_group_spec group;
        phd_order_spec order;
        struct {
            uint64_t offset;
            uint64_t limit;
        } slice;
        phd_apply_spec apply;
        phd_join_spec join;
        phd_service_spec service;
    };

    /* The planner's knowledge, on the master only. */
    double rows;         /* estimated, at all sites together */
    double cost;         /* estimated nanoseconds from start to end, children included */
    phd_vars maybe;      /* bound in some rows */
    phd_vars certain;    /* bound in all */
    phd_vars introduced; /* of `maybe`, those that a pattern binds, rather than an enclosing EXISTS */
    phd_var owner;       /* each row is at the owner of this variable; or PHD_NO_VAR */
    phd_var sorted;      /* rows come in long runs ordered by this; or PHD_NO_VAR */
    uint32_t depth;
    const phd_triple_pattern *triple; /* as written, for MATCH and COUNT */
    const phd_path_pattern *written_path;
} phd_plan_node;

/* A connected part of a basic graph pattern: the unit that is counted and redistributed. */
typedef struct {
    const phd_triple_pattern *triples;
    uint32_t count;
} phd_plan_pattern;

typedef struct {
    phd_arena arena; /* owns all of it; on the master it also borrows from the parsed query */
    uint32_t node_count;
    phd_plan_node **nodes; /* parents first; the root is nodes[0], and runs on the master */
    uint32_t var_count;
    const char *base;
    int64_t now;
    bool small; /* so little work that threads would cost more than they save */
    bool analyze;
    uint32_t memory_share; /* it may use each rank's memory divided by this; 0 is as 1 */

    /* On the master only. */
    bool parallel;
    bool federates; /* it has a SERVICE */
    bool reads_default_graph;
    uint32_t column_count;
    const phd_expr **columns; /* of the result, over the root's rows; most are plain variables */
    uint32_t pattern_count;
    phd_plan_pattern *patterns;
    const char **var_names;
} phd_plan;

void phd_plan_free(phd_plan *plan);

void phd_buf_plan(phd_buf *out, const phd_plan *plan);
/* Checks all that operators rely on. */
phd_status phd_wire_plan(phd_wire *wire, uint32_t workers, phd_plan **plan);

/* Draws the plan as a tree. `stats` is indexed like plan->nodes, and may be NULL. */
void phd_plan_explain(phd_buf *out, const phd_plan *plan, const phd_parsed_query *query,
                      const phd_op_stats *stats);

static inline bool phd_vars_has(phd_vars vars, phd_var var) {
    for (uint32_t i = 0; i < vars.count; i++)
        if (vars.items[i] == var) return true;
    return false;
}
