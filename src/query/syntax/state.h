/* What the parts of the parser share: tokens, errors, memory, names and the makers of nodes.
 * I1. Everything a parse allocates hangs from its phd_parser. So an error jumps straight back to
 *     phd_parse_query, and no function here returns a failure.
 * I2. Every cycle of calls passes through phd_parser_enter, which bounds the stack. */
#pragma once

#include <setjmp.h>

#include "query/syntax/algebra.h"

/* Any other punctuation is its own ASCII code. */
enum {
    PHD_TOKEN_END = 128,
    PHD_TOKEN_IRI,
    PHD_TOKEN_PREFIXED,
    PHD_TOKEN_BLANK,
    PHD_TOKEN_VARIABLE,
    PHD_TOKEN_STRING,
    PHD_TOKEN_LANGUAGE,
    PHD_TOKEN_INTEGER,
    PHD_TOKEN_DECIMAL,
    PHD_TOKEN_DOUBLE,
    PHD_TOKEN_WORD,
    PHD_TOKEN_A,
    PHD_TOKEN_OR,
    PHD_TOKEN_AND,
    PHD_TOKEN_NOT_EQUAL,
    PHD_TOKEN_LESS_EQUAL,
    PHD_TOKEN_GREATER_EQUAL,
    PHD_TOKEN_DATATYPE
};

typedef struct {
    uint32_t kind;
    size_t start;
    size_t end;
    /* With a NUL after it, and without delimiters or escapes. Words are in upper case and language tags in
     * lower case. Valid until the next token. */
    phd_buf text;
    size_t prefix_size; /* PREFIXED: the bytes before the colon */
} phd_token;

/* A growing array in the query's arena. Its items move as it grows. */
typedef struct {
    void *items;
    uint32_t count;
    uint32_t capacity;
} phd_list;

/* Each kind of name has a space of its own, and so have the variables of each subquery. */
enum { PHD_SPACE_PREFIXES, PHD_SPACE_PATTERN_BLANKS, PHD_SPACE_TEMPLATE_BLANKS, PHD_SPACE_VARIABLES };

typedef struct {
    const char *text;
    uint32_t hash;
    uint32_t space;
    uint32_t value; /* PHD_NO_VAR when new */
    uint32_t block; /* a blank node: the basic graph pattern that holds it; in a template, 1 for data */
} phd_name;

typedef struct {
    const char *name;
    phd_var outer;         /* what it becomes, if its subquery projects it; else PHD_NO_VAR */
    uint32_t last_binding; /* 1 + its last place in `bindings`, or 0 */
} phd_variable;

/* A variable outside any aggregate, in a clause that allows aggregates. */
typedef struct {
    phd_expr *node;
    size_t at;
} phd_mention;

/* What SELECT, HAVING and ORDER BY leave for grouping to settle. */
typedef struct {
    phd_list aggregates; /* of phd_aggregate */
    phd_list mentions;   /* of phd_mention */
} phd_grouping;

typedef struct {
    const char *text;
    size_t size;
    const char *name;
    uint64_t first_line;
    bool may_be_empty;
    phd_token token;
    size_t previous_end;
    size_t stray_bracket; /* 1 + where a "<" last failed to open an IRI, or 0 */

    jmp_buf escape;
    phd_status status;
    phd_parsed_query *query;
    phd_buf scratch;
    phd_buf service_text;

    phd_name *names;
    size_t name_count;
    size_t name_capacity;
    phd_list prefixes;  /* of phd_prefix */
    phd_list variables; /* of phd_variable */
    phd_list bindings;
    uint32_t space;
    uint32_t subquery_count;
    uint32_t block_count;
    uint32_t template_blank_count;
    uint32_t first_template_blank; /* of this operation of an update */
    uint32_t pattern_count;
    uint32_t nesting;
    uint32_t service_depth;
    phd_grouping *grouping; /* NULL where aggregates are not allowed */
} phd_parser;

/* lexer.c */

void phd_parser_advance(phd_parser *parser);

static inline bool phd_parser_at(const phd_parser *parser, uint32_t kind) {
    return parser->token.kind == kind;
}

static inline bool phd_parser_at_word(const phd_parser *parser, const char *word) {
    const phd_token *token = &parser->token;
    return token->kind == PHD_TOKEN_WORD && token->text.data[0] == word[0] && !strcmp(token->text.data, word);
}

bool phd_parser_accept(phd_parser *parser, uint32_t kind);
bool phd_parser_accept_word(phd_parser *parser, const char *word);
void phd_parser_expect(phd_parser *parser, char punctuation);
void phd_parser_expect_word(phd_parser *parser, const char *word);

/* diagnostics.c */

/* Sets the error for byte `at` of the text, so that a hint can follow before phd_parser_escape. */
void phd_parser_report(phd_parser *parser, phd_status status, size_t at, const char *format, ...)
    PHD_PRINTF(4, 5);
_Noreturn void phd_parser_escape(phd_parser *parser);
#define phd_parser_fail(parser, at, ...)                                                                     \
    (phd_parser_report((parser), PHD_ERR_SYNTAX, (at), __VA_ARGS__), phd_parser_escape(parser))
#define phd_parser_fail_hinted(parser, at, hint, ...)                                                        \
    (phd_parser_report((parser), PHD_ERR_SYNTAX, (at), __VA_ARGS__), phd_error_set_hint("%s", (hint)),       \
     phd_parser_escape(parser))
_Noreturn void phd_parser_fail_expected(phd_parser *parser, const char *what);
_Noreturn void phd_parser_fail_prefix(phd_parser *parser, const char *prefix);
_Noreturn void phd_parser_fail_memory(phd_parser *parser);
_Noreturn void phd_parser_fail_limit(phd_parser *parser, int limit, const char *what);

/* nodes.c */

void *phd_parser_alloc(phd_parser *parser, size_t count, size_t size);
const char *phd_parser_copy(phd_parser *parser, const char *text, size_t size);
/* Gives the new last item, zeroed. */
void *phd_list_add(phd_parser *parser, phd_list *list, size_t size);
/* `value` must not touch the list. */
#define PHD_LIST_PUSH(parser, list, type, value)                                                             \
    (*(type *)phd_list_add((parser), (list), sizeof(type)) = (value))

void phd_parser_enter(phd_parser *parser);
void phd_parser_leave(phd_parser *parser);
/* Makes a node's height cover a child's, within PHD_MAX_DEPTH. */
void phd_parser_raise(phd_parser *parser, uint32_t *height, uint32_t child_height);

/* The plural makers keep the list's array. In the others, `first` and `second` may be NULL. */
phd_expr *phd_make_expr_of(phd_parser *parser, phd_expr_kind kind, const phd_list *args);
phd_expr *phd_make_expr(phd_parser *parser, phd_expr_kind kind, const phd_expr *first,
                        const phd_expr *second);
phd_expr *phd_make_variable_expr(phd_parser *parser, phd_var var);
/* NULL for no conditions. */
const phd_expr *phd_make_conjunction(phd_parser *parser, const phd_list *conditions);
phd_algebra *phd_make_algebra_of(phd_parser *parser, phd_algebra_kind kind, const phd_list *children);
phd_algebra *phd_make_algebra(phd_parser *parser, phd_algebra_kind kind, const phd_algebra *first,
                              const phd_algebra *second);
/* Leaves out empty patterns. */
const phd_algebra *phd_make_join(phd_parser *parser, const phd_list *parts);
/* `child` itself if `condition` is NULL. */
const phd_algebra *phd_make_filter(phd_parser *parser, const phd_algebra *child, const phd_expr *condition);
const phd_algebra *phd_make_extend(phd_parser *parser, const phd_algebra *child, phd_var var,
                                   const phd_expr *value);

/* names.c */

/* Adds the name if it is new. The entry moves when another is added. */
phd_name *phd_parser_name(phd_parser *parser, uint32_t space, const char *text);
/* `name` may be NULL, and is not copied. */
phd_var phd_parser_new_variable(phd_parser *parser, const char *name);
/* The variable of that name in the present query or subquery. */
phd_var phd_parser_variable(phd_parser *parser, const char *name);

static inline phd_variable *phd_parser_about(const phd_parser *parser, phd_var var) {
    return (phd_variable *)parser->variables.items + var;
}

/* A scope is a mark in the list of the places that bind a variable, and holds all that come after it. */
static inline uint32_t phd_scope_open(const phd_parser *parser) {
    return parser->bindings.count;
}

static inline bool phd_scope_has(const phd_parser *parser, uint32_t scope, phd_var var) {
    return phd_parser_about(parser, var)->last_binding > scope;
}

void phd_scope_bind(phd_parser *parser, phd_var var);
/* Forgets its variables, so that the scopes around it do not see them. */
void phd_scope_drop(phd_parser *parser, uint32_t scope);
/* Of phd_var, without repeats, in the order written. */
phd_list phd_scope_list(phd_parser *parser, uint32_t scope);

/* renumber.c */

/* Gives each projected variable of a subquery its outer number, and fills in the query's variables. */
void phd_parser_number_variables(phd_parser *parser, phd_parsed_query *query);
