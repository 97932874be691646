#include "query/syntax/expression.h"

#include "rdf/ntriples.h"

static const phd_expr_signature signatures[PHD_EXPR_KINDS] = {
    [PHD_EXPR_VAR] = {"", 0, 0},
    [PHD_EXPR_TERM] = {"", 0, 0},
    [PHD_EXPR_EXISTS] = {"EXISTS", 0, 0},
    [PHD_EXPR_CALL] = {"", 0, UINT32_MAX},
    [PHD_EXPR_OR] = {"||", 2, UINT32_MAX},
    [PHD_EXPR_AND] = {"&&", 2, UINT32_MAX},
    [PHD_EXPR_NOT] = {"!", 1, 1},
    [PHD_EXPR_EQUAL] = {"=", 2, 2},
    [PHD_EXPR_NOT_EQUAL] = {"!=", 2, 2},
    [PHD_EXPR_LESS] = {"<", 2, 2},
    [PHD_EXPR_LESS_EQUAL] = {"<=", 2, 2},
    [PHD_EXPR_GREATER] = {">", 2, 2},
    [PHD_EXPR_GREATER_EQUAL] = {">=", 2, 2},
    [PHD_EXPR_IN] = {"IN", 1, UINT32_MAX},
    [PHD_EXPR_ADD] = {"+", 2, 2},
    [PHD_EXPR_SUBTRACT] = {"-", 2, 2},
    [PHD_EXPR_MULTIPLY] = {"*", 2, 2},
    [PHD_EXPR_DIVIDE] = {"/", 2, 2},
    [PHD_EXPR_PLUS] = {"+", 1, 1},
    [PHD_EXPR_NEGATE] = {"-", 1, 1},
    [PHD_EXPR_BOUND] = {"BOUND", 1, 1},
    [PHD_EXPR_IF] = {"IF", 3, 3},
    [PHD_EXPR_COALESCE] = {"COALESCE", 0, UINT32_MAX},
    [PHD_EXPR_SAME_TERM] = {"sameTerm", 2, 2},
    [PHD_EXPR_IS_IRI] = {"isIRI", 1, 1},
    [PHD_EXPR_IS_BLANK] = {"isBlank", 1, 1},
    [PHD_EXPR_IS_LITERAL] = {"isLiteral", 1, 1},
    [PHD_EXPR_IS_NUMERIC] = {"isNumeric", 1, 1},
    [PHD_EXPR_STR] = {"STR", 1, 1},
    [PHD_EXPR_LANG] = {"LANG", 1, 1},
    [PHD_EXPR_DATATYPE] = {"DATATYPE", 1, 1},
    [PHD_EXPR_IRI] = {"IRI", 1, 1},
    [PHD_EXPR_BNODE] = {"BNODE", 0, 1},
    [PHD_EXPR_STRDT] = {"STRDT", 2, 2},
    [PHD_EXPR_STRLANG] = {"STRLANG", 2, 2},
    [PHD_EXPR_UUID] = {"UUID", 0, 0},
    [PHD_EXPR_STRUUID] = {"STRUUID", 0, 0},
    [PHD_EXPR_STRLEN] = {"STRLEN", 1, 1},
    [PHD_EXPR_SUBSTR] = {"SUBSTR", 2, 3},
    [PHD_EXPR_UCASE] = {"UCASE", 1, 1},
    [PHD_EXPR_LCASE] = {"LCASE", 1, 1},
    [PHD_EXPR_STRSTARTS] = {"STRSTARTS", 2, 2},
    [PHD_EXPR_STRENDS] = {"STRENDS", 2, 2},
    [PHD_EXPR_CONTAINS] = {"CONTAINS", 2, 2},
    [PHD_EXPR_STRBEFORE] = {"STRBEFORE", 2, 2},
    [PHD_EXPR_STRAFTER] = {"STRAFTER", 2, 2},
    [PHD_EXPR_ENCODE_FOR_URI] = {"ENCODE_FOR_URI", 1, 1},
    [PHD_EXPR_CONCAT] = {"CONCAT", 0, UINT32_MAX},
    [PHD_EXPR_LANG_MATCHES] = {"langMatches", 2, 2},
    [PHD_EXPR_REGEX] = {"REGEX", 2, 3},
    [PHD_EXPR_REPLACE] = {"REPLACE", 3, 4},
    [PHD_EXPR_ABS] = {"ABS", 1, 1},
    [PHD_EXPR_ROUND] = {"ROUND", 1, 1},
    [PHD_EXPR_CEIL] = {"CEIL", 1, 1},
    [PHD_EXPR_FLOOR] = {"FLOOR", 1, 1},
    [PHD_EXPR_RAND] = {"RAND", 0, 0},
    [PHD_EXPR_NOW] = {"NOW", 0, 0},
    [PHD_EXPR_YEAR] = {"YEAR", 1, 1},
    [PHD_EXPR_MONTH] = {"MONTH", 1, 1},
    [PHD_EXPR_DAY] = {"DAY", 1, 1},
    [PHD_EXPR_HOURS] = {"HOURS", 1, 1},
    [PHD_EXPR_MINUTES] = {"MINUTES", 1, 1},
    [PHD_EXPR_SECONDS] = {"SECONDS", 1, 1},
    [PHD_EXPR_TIMEZONE] = {"TIMEZONE", 1, 1},
    [PHD_EXPR_TZ] = {"TZ", 1, 1},
    [PHD_EXPR_MD5] = {"MD5", 1, 1},
    [PHD_EXPR_SHA1] = {"SHA1", 1, 1},
    [PHD_EXPR_SHA256] = {"SHA256", 1, 1},
    [PHD_EXPR_SHA384] = {"SHA384", 1, 1},
    [PHD_EXPR_SHA512] = {"SHA512", 1, 1},
    [PHD_EXPR_EQUALITY_CLASS] = {"class of", 1, 1},
};

phd_expr_signature phd_expr_signature_of(phd_expr_kind kind) {
    return signatures[kind];
}

static bool is_infix(const phd_expr *expr) {
    return expr->kind >= PHD_EXPR_OR && expr->kind <= PHD_EXPR_DIVIDE && expr->kind != PHD_EXPR_NOT;
}

static bool is_prefix(const phd_expr *expr) {
    return expr->kind == PHD_EXPR_NOT || expr->kind == PHD_EXPR_PLUS || expr->kind == PHD_EXPR_NEGATE;
}

static bool is_plain_integer(const phd_term *term) {
    const phd_term datatype = {.text = term->suffix, .size = term->suffix_size, .kind = PHD_TERM_IRI};
    if (term->kind != PHD_TERM_TYPED || !phd_term_is_iri(&datatype, PHD_XSD "integer")) return false;
    for (uint32_t i = 0; i < term->size; i++)
        if (term->text[i] < '0' || term->text[i] > '9') return false;
    return term->size > 0;
}

static void print_term(phd_buf *out, const phd_term *term) {
    if (is_plain_integer(term))
        phd_buf_put(out, term->text, term->size);
    else
        phd_ntriples_term(out, term);
}

static void print_operand(phd_buf *out, const phd_expr *expr, bool bracketed, const char *const *names) {
    if (bracketed) phd_buf_char(out, '(');
    phd_expr_print(out, expr, names);
    if (bracketed) phd_buf_char(out, ')');
}

static void print_arguments(phd_buf *out, const phd_expr *expr, uint32_t first, const char *const *names) {
    phd_buf_char(out, '(');
    for (uint32_t i = first; i < expr->arg_count; i++) {
        if (i > first) phd_buf_text(out, ", ");
        phd_expr_print(out, expr->args[i], names);
    }
    phd_buf_char(out, ')');
}

void phd_expr_print(phd_buf *out, const phd_expr *expr, const char *const *names) {
    const char *name = signatures[expr->kind].name;
    if (expr->kind == PHD_EXPR_VAR) {
        if (names && names[expr->var])
            phd_buf_printf(out, "?%s", names[expr->var]);
        else
            phd_buf_printf(out, "?_%u", expr->var);
    } else if (expr->kind == PHD_EXPR_TERM || expr->kind == PHD_EXPR_CALL) {
        print_term(out, &expr->term);
        if (expr->kind == PHD_EXPR_CALL) print_arguments(out, expr, 0, names);
    } else if (expr->kind == PHD_EXPR_EXISTS) {
        phd_buf_text(out, "EXISTS {...}");
    } else if (expr->kind == PHD_EXPR_IN) {
        print_operand(out, expr->args[0], is_infix(expr->args[0]), names);
        phd_buf_text(out, " IN ");
        print_arguments(out, expr, 1, names);
    } else if (is_infix(expr)) {
        for (uint32_t i = 0; i < expr->arg_count; i++) {
            if (i > 0) phd_buf_printf(out, " %s ", name);
            print_operand(out, expr->args[i], is_infix(expr->args[i]), names);
        }
    } else if (is_prefix(expr)) {
        phd_buf_text(out, name);
        print_operand(out, expr->args[0], is_infix(expr->args[0]) || is_prefix(expr->args[0]), names);
    } else {
        phd_buf_text(out, name);
        print_arguments(out, expr, 0, names);
    }
}
