/* A parsed query, as the algebra of SPARQL 1.1 section 18. Read-only once built.
 * I1. A variable that a subquery does not project has a number of its own, so equal numbers always join.
 * I2. Blank nodes of patterns, the inner nodes of sequence paths, aggregates, and group and order keys that
 *     are expressions are variables with no name.
 * I3. No chain of algebra, expression and path nodes is longer than PHD_MAX_DEPTH, so recursion is safe. */
#pragma once

#include "query/syntax/expression.h"

enum { PHD_MAX_DEPTH = 1000, PHD_MAX_VARIABLES = 16384, PHD_MAX_PATTERNS = 16384 };

typedef struct {
    phd_var var; /* PHD_NO_VAR for a constant */
    phd_term term;
} phd_operand;

typedef struct {
    phd_operand at[3]; /* by PHD_S, PHD_P and PHD_O */
} phd_triple_pattern;

typedef enum {
    PHD_PATH_LINK,    /* iris[0] */
    PHD_PATH_NEGATED, /* one step forward by any predicate but `iris`; inverse members become INVERSE */
    PHD_PATH_INVERSE,
    PHD_PATH_SEQUENCE,
    PHD_PATH_ALTERNATIVE,
    PHD_PATH_ZERO_OR_ONE,
    PHD_PATH_ZERO_OR_MORE,
    PHD_PATH_ONE_OR_MORE,
    PHD_PATH_KINDS
} phd_path_kind;

typedef struct phd_path {
    phd_path_kind kind;
    uint32_t count; /* of `iris` for LINK and NEGATED, else of `parts` */
    const phd_term *iris;
    const struct phd_path **parts;
    uint32_t height; /* of the parsed tree below it; 0 for a leaf */
} phd_path;

/* Links, inverses and sequences at the top of a path become triple patterns; this is for the rest. */
typedef struct {
    phd_operand subject;
    const phd_path *path;
    phd_operand object;
} phd_path_pattern;

typedef struct {
    phd_aggregate_kind kind;
    bool distinct;
    phd_var result;
    const phd_expr *argument; /* NULL for COUNT(*) */
    phd_term separator;       /* GROUP_CONCAT; a space unless the query says otherwise */
} phd_aggregate;

typedef struct {
    phd_var var;
    bool descending;
} phd_order_key;

typedef struct {
    const char *text;    /* the pattern with its braces, needing no prefixes; NULL inside another SERVICE */
    const char *base;    /* if the text needs one, for IRI() */
    bool varies;         /* two runs may give different rows, as with LIMIT or RAND() */
    bool has_own_filter; /* the child is a FILTER that stands directly between those braces */
} phd_service;

#define PHD_NO_LIMIT UINT64_MAX

typedef enum {
    PHD_ALGEBRA_BGP,       /* triples, paths; with neither, the one empty solution */
    PHD_ALGEBRA_VALUES,    /* vars, row_count, cells */
    PHD_ALGEBRA_JOIN,      /* two children or more */
    PHD_ALGEBRA_UNION,     /* two children or more */
    PHD_ALGEBRA_LEFT_JOIN, /* two children; expr, which may be NULL */
    PHD_ALGEBRA_MINUS,     /* two children */
    PHD_ALGEBRA_FILTER,    /* this and all below have one child; expr */
    PHD_ALGEBRA_EXTEND,    /* target.var, expr */
    PHD_ALGEBRA_GRAPH,     /* target */
    PHD_ALGEBRA_SERVICE,   /* target, silent, service; vars: the named ones in scope in its pattern */
    PHD_ALGEBRA_GROUP,     /* vars, aggregates; with no vars, one row even for no input */
    PHD_ALGEBRA_ORDER,     /* keys */
    PHD_ALGEBRA_PROJECT,   /* vars */
    PHD_ALGEBRA_DISTINCT,  /* directly above PROJECT */
    PHD_ALGEBRA_REDUCED,   /* directly above PROJECT */
    PHD_ALGEBRA_SLICE      /* offset, limit */
} phd_algebra_kind;

struct phd_algebra {
    phd_algebra_kind kind;
    uint32_t child_count;
    const phd_algebra **children;

    uint32_t triple_count;
    const phd_triple_pattern *triples;
    uint32_t path_count;
    const phd_path_pattern *paths;

    uint32_t var_count;
    const phd_var *vars; /* without repeats; for COUNT(DISTINCT *) see `scope` */
    size_t row_count;
    const phd_term *cells; /* row by row; PHD_TERM_NONE for UNDEF */

    const phd_expr *expr;
    phd_operand target;
    const phd_service *service;
    bool silent;

    uint32_t aggregate_count;
    const phd_aggregate *aggregates;
    uint32_t scope_count;
    const phd_var *scope; /* GROUP: the named variables in scope below it */

    uint32_t key_count;
    const phd_order_key *keys;
    uint64_t offset;
    uint64_t limit;  /* both at most INT64_MAX, but for PHD_NO_LIMIT */
    uint32_t height; /* of the parsed tree below it; 0 for a leaf */
};

typedef enum {
    PHD_FORM_SELECT,
    PHD_FORM_ASK,
    PHD_FORM_CONSTRUCT,
    PHD_FORM_DESCRIBE,
    PHD_FORM_UPDATE
} phd_query_form;
typedef struct phd_operation phd_operation;

typedef struct {
    const char *name; /* without the colon */
    const char *iri;
} phd_prefix;

typedef struct {
    phd_arena arena; /* owns all of it */
    phd_query_form form;
    /* With all modifiers. In every form it has a PROJECT to `columns`, below any DISTINCT and SLICE. */
    const phd_algebra *algebra;

    uint32_t var_count;
    const char **var_names; /* without "?"; NULL for a variable with no name */
    /* SELECT: its columns. CONSTRUCT and DESCRIBE: the variables that they use. ASK: none. */
    uint32_t column_count;
    const phd_var *columns;

    uint32_t template_count;
    const phd_triple_pattern *template_triples; /* CONSTRUCT; blank nodes are PHD_TERM_BLANK constants */
    uint32_t described_count;
    const phd_term *described; /* DESCRIBE: the IRIs that it names */

    uint32_t from_count;
    uint32_t from_named_count;
    const phd_term *from;
    const phd_term *from_named;
    bool all_named_graphs; /* `from` stands for WITH, which leaves the named graphs as they are */

    uint32_t operation_count; /* UPDATE, which has none of the above; see update.h */
    const phd_operation *operations;

    const char *base; /* NULL if there is none */
    uint32_t prefix_count;
    const phd_prefix *prefixes;
} phd_parsed_query;
