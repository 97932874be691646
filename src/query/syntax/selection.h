/* The clauses around the pattern of one query or subquery, and their translation (SPARQL 1.1, sections
 * 18.2.4 and 18.2.5). Every query form is a selection of the variables that it needs. */
#pragma once

#include "query/syntax/grammar.h"

typedef struct {
    phd_var var;
    const phd_expr *value; /* NULL for a plain variable */
    size_t at;
    uint32_t mentions_end; /* of those in `grouping`, after this column's */
} phd_column;

typedef struct {
    bool distinct;
    bool reduced;
    bool all;          /* "*" */
    size_t all_at;     /* where it stands */
    bool may_be_loose; /* a column need not be grouped, as in CONSTRUCT */
    phd_list columns;  /* of phd_column */
    phd_grouping grouping;
    uint32_t scope; /* opened just before the pattern */
    const phd_algebra *pattern;
    phd_list projected; /* of phd_var; the result */
} phd_selection;

/* What follows SELECT, up to FROM or WHERE. */
void phd_parse_select_clause(phd_parser *parser, phd_selection *selection);
void phd_selection_add(phd_parser *parser, phd_selection *selection, phd_var var, const phd_expr *value,
                       size_t at);
/* Reads all that follows the pattern, gives the whole algebra, and drops the selection's scope. */
const phd_algebra *phd_parse_modifiers(phd_parser *parser, phd_selection *selection);
