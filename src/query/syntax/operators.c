/* The operators of expressions, from the tightest to the loosest. */
#include "query/syntax/grammar.h"

static const phd_expr *parse_unary(phd_parser *parser) {
    phd_expr_kind kind;
    switch (parser->token.kind) {
    case '!': kind = PHD_EXPR_NOT; break;
    case '+': kind = PHD_EXPR_PLUS; break;
    case '-': kind = PHD_EXPR_NEGATE; break;
    default: return phd_parse_primary(parser);
    }
    phd_parser_advance(parser);
    return phd_make_expr(parser, kind, phd_parse_primary(parser), NULL);
}

static const phd_expr *parse_product(phd_parser *parser) {
    const phd_expr *left = parse_unary(parser);
    while (phd_parser_at(parser, '*') || phd_parser_at(parser, '/')) {
        const phd_expr_kind kind = phd_parser_at(parser, '*') ? PHD_EXPR_MULTIPLY : PHD_EXPR_DIVIDE;
        phd_parser_advance(parser);
        left = phd_make_expr(parser, kind, left, parse_unary(parser));
    }
    return left;
}

static bool at_signed_number(const phd_parser *parser) {
    const phd_token *token = &parser->token;
    return token->kind >= PHD_TOKEN_INTEGER && token->kind <= PHD_TOKEN_DOUBLE &&
           (token->text.data[0] == '+' || token->text.data[0] == '-');
}

/* In "?a -1" the sign belongs to the number's token, which is then added. */
static const phd_expr *parse_sum(phd_parser *parser) {
    const phd_expr *left = parse_product(parser);
    for (;;) {
        const bool minus = phd_parser_accept(parser, '-');
        if (!minus && !phd_parser_accept(parser, '+') && !at_signed_number(parser)) return left;
        left = phd_make_expr(parser, minus ? PHD_EXPR_SUBTRACT : PHD_EXPR_ADD, left, parse_product(parser));
    }
}

static const phd_expr *parse_membership(phd_parser *parser, const phd_expr *value) {
    const bool negated = phd_parser_accept_word(parser, "NOT");
    phd_parser_expect_word(parser, "IN");
    phd_list args = {0};
    PHD_LIST_PUSH(parser, &args, const phd_expr *, value);
    phd_parse_arguments(parser, &args);
    const phd_expr *test = phd_make_expr_of(parser, PHD_EXPR_IN, &args);
    return negated ? phd_make_expr(parser, PHD_EXPR_NOT, test, NULL) : test;
}

static const phd_expr *parse_comparison(phd_parser *parser) {
    const phd_expr *left = parse_sum(parser);
    if (phd_parser_at_word(parser, "IN") || phd_parser_at_word(parser, "NOT"))
        return parse_membership(parser, left);
    phd_expr_kind kind;
    switch (parser->token.kind) {
    case '=': kind = PHD_EXPR_EQUAL; break;
    case '<': kind = PHD_EXPR_LESS; break;
    case '>': kind = PHD_EXPR_GREATER; break;
    case PHD_TOKEN_NOT_EQUAL: kind = PHD_EXPR_NOT_EQUAL; break;
    case PHD_TOKEN_LESS_EQUAL: kind = PHD_EXPR_LESS_EQUAL; break;
    case PHD_TOKEN_GREATER_EQUAL: kind = PHD_EXPR_GREATER_EQUAL; break;
    case PHD_TOKEN_IRI:
        phd_parser_fail_hinted(parser, parser->token.start, "Put a space after \"<\" to compare.",
                               "expected an operator, found what reads as an IRI");
    default: return left;
    }
    phd_parser_advance(parser);
    return phd_make_expr(parser, kind, left, parse_sum(parser));
}

static const phd_expr *parse_series(phd_parser *parser, phd_expr_kind kind, uint32_t separator,
                                    const phd_expr *(*parse_part)(phd_parser *)) {
    const phd_expr *first = parse_part(parser);
    if (!phd_parser_at(parser, separator)) return first;
    phd_list args = {0};
    PHD_LIST_PUSH(parser, &args, const phd_expr *, first);
    while (phd_parser_accept(parser, separator))
        PHD_LIST_PUSH(parser, &args, const phd_expr *, parse_part(parser));
    return phd_make_expr_of(parser, kind, &args);
}

static const phd_expr *parse_conjunction(phd_parser *parser) {
    return parse_series(parser, PHD_EXPR_AND, PHD_TOKEN_AND, parse_comparison);
}

const phd_expr *phd_parse_expression(phd_parser *parser) {
    phd_parser_enter(parser);
    const phd_expr *expr = parse_series(parser, PHD_EXPR_OR, PHD_TOKEN_OR, parse_conjunction);
    phd_parser_leave(parser);
    return expr;
}
