/* Parsed expressions. Read-only once built; they live in their query's arena. */
#pragma once

#include "rdf/term.h"

/* Variables are numbered from 0 within one query. */
typedef uint32_t phd_var;
#define PHD_NO_VAR UINT32_MAX

/* Arguments are in the order that SPARQL writes them. */
typedef enum {
    PHD_EXPR_VAR,
    PHD_EXPR_TERM,
    PHD_EXPR_EXISTS, /* NOT EXISTS is PHD_EXPR_NOT above it */
    PHD_EXPR_CALL,   /* of the IRI in `term`: a cast, or a function that we may not know */
    PHD_EXPR_OR,     /* two arguments or more */
    PHD_EXPR_AND,    /* two arguments or more */
    PHD_EXPR_NOT,
    PHD_EXPR_EQUAL,
    PHD_EXPR_NOT_EQUAL,
    PHD_EXPR_LESS,
    PHD_EXPR_LESS_EQUAL,
    PHD_EXPR_GREATER,
    PHD_EXPR_GREATER_EQUAL,
    PHD_EXPR_IN, /* the value, then the list; NOT IN is PHD_EXPR_NOT above it */
    PHD_EXPR_ADD,
    PHD_EXPR_SUBTRACT,
    PHD_EXPR_MULTIPLY,
    PHD_EXPR_DIVIDE,
    PHD_EXPR_PLUS,
    PHD_EXPR_NEGATE,
    PHD_EXPR_BOUND,
    PHD_EXPR_IF,
    PHD_EXPR_COALESCE,
    PHD_EXPR_SAME_TERM,
    PHD_EXPR_IS_IRI,
    PHD_EXPR_IS_BLANK,
    PHD_EXPR_IS_LITERAL,
    PHD_EXPR_IS_NUMERIC,
    PHD_EXPR_STR,
    PHD_EXPR_LANG,
    PHD_EXPR_DATATYPE,
    PHD_EXPR_IRI,
    PHD_EXPR_BNODE,
    PHD_EXPR_STRDT,
    PHD_EXPR_STRLANG,
    PHD_EXPR_UUID,
    PHD_EXPR_STRUUID,
    PHD_EXPR_STRLEN,
    PHD_EXPR_SUBSTR,
    PHD_EXPR_UCASE,
    PHD_EXPR_LCASE,
    PHD_EXPR_STRSTARTS,
    PHD_EXPR_STRENDS,
    PHD_EXPR_CONTAINS,
    PHD_EXPR_STRBEFORE,
    PHD_EXPR_STRAFTER,
    PHD_EXPR_ENCODE_FOR_URI,
    PHD_EXPR_CONCAT,
    PHD_EXPR_LANG_MATCHES,
    PHD_EXPR_REGEX,
    PHD_EXPR_REPLACE,
    PHD_EXPR_ABS,
    PHD_EXPR_ROUND,
    PHD_EXPR_CEIL,
    PHD_EXPR_FLOOR,
    PHD_EXPR_RAND,
    PHD_EXPR_NOW,
    PHD_EXPR_YEAR,
    PHD_EXPR_MONTH,
    PHD_EXPR_DAY,
    PHD_EXPR_HOURS,
    PHD_EXPR_MINUTES,
    PHD_EXPR_SECONDS,
    PHD_EXPR_TIMEZONE,
    PHD_EXPR_TZ,
    PHD_EXPR_MD5,
    PHD_EXPR_SHA1,
    PHD_EXPR_SHA256,
    PHD_EXPR_SHA384,
    PHD_EXPR_SHA512,
    PHD_EXPR_EQUALITY_CLASS, /* only in plans: one term for all values that may be equal, or unbound */
    PHD_EXPR_KINDS
} phd_expr_kind;

typedef struct phd_algebra phd_algebra;

typedef struct phd_expr {
    phd_expr_kind kind;
    phd_var var;   /* VAR */
    phd_term term; /* TERM, CALL */
    uint32_t arg_count;
    const struct phd_expr **args;
    const phd_algebra *pattern; /* EXISTS */
    uint32_t height;            /* of the parsed tree below it; 0 for a leaf */
} phd_expr;

typedef enum {
    PHD_AGGREGATE_COUNT,
    PHD_AGGREGATE_SUM,
    PHD_AGGREGATE_AVG,
    PHD_AGGREGATE_MIN,
    PHD_AGGREGATE_MAX,
    PHD_AGGREGATE_SAMPLE,
    PHD_AGGREGATE_GROUP_CONCAT,
    PHD_AGGREGATE_KINDS
} phd_aggregate_kind;

/* The name that SPARQL gives a function or an operator, and how many arguments it takes. */
typedef struct {
    const char *name;
    uint32_t least_args;
    uint32_t most_args;
} phd_expr_signature;

phd_expr_signature phd_expr_signature_of(phd_expr_kind kind);
/* Writes it as SPARQL, for plans. `names` is indexed by variable; a NULL name prints as ?_N. */
void phd_expr_print(phd_buf *out, const phd_expr *expr, const char *const *names);
