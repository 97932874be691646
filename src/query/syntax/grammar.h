/* The rules of the grammar that one file of the parser uses from another. Each starts at the present token
 * and leaves the parser after what it has read. */
#pragma once

#include "query/syntax/state.h"

/* terms.c */

void phd_parse_prologue(phd_parser *parser);
bool phd_parser_at_iri(const phd_parser *parser);
bool phd_parser_at_literal(const phd_parser *parser);
phd_term phd_parse_iri(phd_parser *parser);
/* An IRI, or `a`. */
phd_term phd_parse_predicate_iri(phd_parser *parser);
phd_term phd_parse_literal(phd_parser *parser);
phd_var phd_parse_variable(phd_parser *parser);
/* Brings a variable into scope. */
phd_operand phd_parse_variable_or_iri(phd_parser *parser);
phd_term phd_make_iri(const char *iri);

/* triples.c */

typedef enum {
    PHD_BLOCK_PATTERN,       /* blank nodes are variables */
    PHD_BLOCK_PLAIN_PATTERN, /* the same, without paths */
    PHD_BLOCK_TEMPLATE       /* blank nodes are terms; no paths */
} phd_block_kind;

/* Triples that are gathered into one basic graph pattern or template. */
typedef struct {
    phd_block_kind kind;
    uint32_t id;
    bool is_data;     /* INSERT DATA and DELETE DATA: no variables */
    bool no_blanks;   /* what an update removes */
    bool is_stored;   /* what it adds: no relative IRIs */
    phd_list triples; /* of phd_triple_pattern */
    phd_list paths;   /* of phd_path_pattern */
} phd_block;

phd_block phd_block_open(phd_parser *parser, phd_block_kind kind);
bool phd_parser_at_triples(const phd_parser *parser);
/* A variable or an IRI, as far as the block allows them. */
phd_operand phd_parse_name_in(phd_parser *parser, const phd_block *block);
/* One subject with all its predicates and objects. */
void phd_parse_triples(phd_parser *parser, phd_block *block);
/* Triples and nothing else, between braces. */
void phd_parse_braced_triples(phd_parser *parser, phd_block *block);
const phd_algebra *phd_make_bgp(phd_parser *parser, const phd_block *block);
phd_operand phd_make_template_blank(phd_parser *parser, uint32_t number);
uint32_t phd_template_blank_number(const phd_term *blank);

/* paths.c */

const phd_path *phd_parse_path(phd_parser *parser);

/* operators.c and calls.c */

const phd_expr *phd_parse_expression(phd_parser *parser);
const phd_expr *phd_parse_primary(phd_parser *parser);
/* What FILTER takes: a call, or an expression in brackets. */
bool phd_parser_at_constraint(const phd_parser *parser);
const phd_expr *phd_parse_constraint(phd_parser *parser);
/* Adds the expressions between brackets to a list of pointers. */
void phd_parse_arguments(phd_parser *parser, phd_list *args);
/* Gives the variable that holds its value. */
phd_var phd_grouping_add(phd_parser *parser, phd_grouping *grouping, const phd_aggregate *aggregate);

/* patterns.c */

const phd_algebra *phd_parse_group(phd_parser *parser);
/* What follows VALUES. */
const phd_algebra *phd_parse_values(phd_parser *parser);

/* service.c */

/* Fills in `service` from the group that began at byte `start`, and has just been read. */
void phd_parser_spell_service(phd_parser *parser, size_t start, phd_service *service);

/* forms.c */

/* Clauses that open with `keyword`: FROM or USING. */
void phd_parse_dataset(phd_parser *parser, const char *keyword, phd_parsed_query *query);
/* Fills in the parser's query. */
void phd_parse_query_form(phd_parser *parser);
/* What follows SELECT. */
const phd_algebra *phd_parse_subquery(phd_parser *parser);

/* update.c */

bool phd_parser_at_update(const phd_parser *parser);
/* Fills in the parser's query, from after the first prologue to the end. */
void phd_parse_update(phd_parser *parser);
