/* Expressions for tests, written as SPARQL with the prefixes xsd: and : and the variables ?a, ?b and ?c. */
#pragma once

#include "query/expr/evaluator.h"
#include "query/syntax/parser.h"

enum { TEST_EXPRESSION_VARS = 3 };

typedef struct {
    phd_parsed_query *query; /* its first columns are ?a, ?b and ?c */
    const phd_expr *expr;
} test_expression;

test_expression test_expression_parse(const char *text);
/* Of an expression with no variables, by the plain path. */
phd_status test_expression_value(const char *text, const phd_stop *stop, phd_arena *arena, phd_term *value);
/* As `error`, `<iri>`, `_:`, `"text"`, `"text"@tag` or `datatype text`, without XSD's namespace. */
const char *test_term_text(const phd_term *term, phd_arena *arena);

typedef struct {
    const char *expression;
    const char *value; /* as test_term_text gives it; `true` and `false` stand alone */
} test_expression_case;

void test_expression_cases(const test_expression_case *cases, size_t count);

/* Terms of every kind, as expressions, with many that are equal, or nearly, in value. */
extern const char *const test_sample_terms[];
extern const size_t test_sample_term_count;
