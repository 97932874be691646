/* The operands of expressions: terms, variables, calls of functions, aggregates and EXISTS. */
#include <strings.h>

#include "query/syntax/grammar.h"

/* Looking no further for an equal aggregate keeps parsing linear. */
enum { SHARED_AGGREGATES = 32 };

static const char *const aggregate_names[PHD_AGGREGATE_KINDS] = {[PHD_AGGREGATE_COUNT] = "COUNT",
                                                                 [PHD_AGGREGATE_SUM] = "SUM",
                                                                 [PHD_AGGREGATE_AVG] = "AVG",
                                                                 [PHD_AGGREGATE_MIN] = "MIN",
                                                                 [PHD_AGGREGATE_MAX] = "MAX",
                                                                 [PHD_AGGREGATE_SAMPLE] = "SAMPLE",
                                                                 [PHD_AGGREGATE_GROUP_CONCAT] =
                                                                     "GROUP_CONCAT"};

/* PHD_AGGREGATE_KINDS if the token names none. */
static phd_aggregate_kind aggregate_at(const phd_parser *parser) {
    phd_aggregate_kind kind = 0;
    while (kind < PHD_AGGREGATE_KINDS && !phd_parser_at_word(parser, aggregate_names[kind])) kind++;
    return kind;
}

/* PHD_EXPR_KINDS if the token names none. */
static phd_expr_kind function_at(const phd_parser *parser) {
    if (!phd_parser_at(parser, PHD_TOKEN_WORD)) return PHD_EXPR_KINDS;
    if (phd_parser_at_word(parser, "URI")) return PHD_EXPR_IRI;
    if (phd_parser_at_word(parser, "ISURI")) return PHD_EXPR_IS_IRI;
    phd_expr_kind kind = PHD_EXPR_BOUND;
    while (kind < PHD_EXPR_KINDS &&
           strcasecmp(phd_expr_signature_of(kind).name, parser->token.text.data) != 0)
        kind++;
    return kind;
}

static bool at_exists(const phd_parser *parser) {
    return phd_parser_at_word(parser, "EXISTS") || phd_parser_at_word(parser, "NOT");
}

static const phd_expr *parse_variable(phd_parser *parser) {
    const size_t at = parser->token.start;
    phd_expr *node = phd_make_variable_expr(parser, phd_parse_variable(parser));
    if (parser->grouping)
        PHD_LIST_PUSH(parser, &parser->grouping->mentions, phd_mention, ((phd_mention){node, at}));
    return node;
}

void phd_parse_arguments(phd_parser *parser, phd_list *args) {
    phd_parser_expect(parser, '(');
    if (phd_parser_accept(parser, ')')) return;
    do PHD_LIST_PUSH(parser, args, const phd_expr *, phd_parse_expression(parser));
    while (phd_parser_accept(parser, ','));
    if (!phd_parser_accept(parser, ')')) phd_parser_fail_expected(parser, "\",\" or \")\"");
}

static void check_argument_count(phd_parser *parser, size_t at, phd_expr_kind kind, uint32_t count) {
    const phd_expr_signature signature = phd_expr_signature_of(kind);
    if (count >= signature.least_args && count <= signature.most_args) return;
    if (signature.least_args == signature.most_args)
        phd_parser_fail(parser, at, "%s takes %u argument%s, not %u", signature.name, signature.least_args,
                        signature.least_args == 1 ? "" : "s", count);
    phd_parser_fail(parser, at, "%s takes %u or %u arguments, not %u", signature.name, signature.least_args,
                    signature.most_args, count);
}

static const phd_expr *parse_function(phd_parser *parser, phd_expr_kind kind) {
    const size_t at = parser->token.start;
    phd_list args = {0};
    phd_parser_advance(parser);
    if (kind == PHD_EXPR_BOUND) {
        phd_parser_expect(parser, '(');
        PHD_LIST_PUSH(parser, &args, const phd_expr *, parse_variable(parser));
        phd_parser_expect(parser, ')');
    } else {
        phd_parse_arguments(parser, &args);
    }
    check_argument_count(parser, at, kind, args.count);
    return phd_make_expr_of(parser, kind, &args);
}

static const phd_expr *parse_term_or_call(phd_parser *parser) {
    const phd_term term = phd_parser_at_iri(parser) ? phd_parse_iri(parser) : phd_parse_literal(parser);
    const bool call = term.kind == PHD_TERM_IRI && phd_parser_at(parser, '(');
    phd_list args = {0};
    if (call) phd_parse_arguments(parser, &args);
    phd_expr *node = phd_make_expr_of(parser, call ? PHD_EXPR_CALL : PHD_EXPR_TERM, &args);
    node->term = term;
    return node;
}

static const phd_expr *parse_exists(phd_parser *parser) {
    const bool negated = phd_parser_accept_word(parser, "NOT");
    phd_parser_expect_word(parser, "EXISTS");
    const uint32_t scope = phd_scope_open(parser);
    phd_expr *node = phd_make_expr(parser, PHD_EXPR_EXISTS, NULL, NULL);
    node->pattern = phd_parse_group(parser);
    phd_parser_raise(parser, &node->height, node->pattern->height);
    phd_scope_drop(parser, scope);
    return negated ? phd_make_expr(parser, PHD_EXPR_NOT, node, NULL) : node;
}

static bool same_aggregate(const phd_aggregate *a, const phd_aggregate *b) {
    if (a->kind != b->kind || a->distinct != b->distinct || !phd_term_equal(&a->separator, &b->separator))
        return false;
    if (!a->argument || !b->argument) return a->argument == b->argument;
    return a->argument->kind == PHD_EXPR_VAR && a->argument->var == b->argument->var;
}

phd_var phd_grouping_add(phd_parser *parser, phd_grouping *grouping, const phd_aggregate *aggregate) {
    const phd_aggregate *earlier = grouping->aggregates.items;
    for (uint32_t i = 0; i < grouping->aggregates.count && i < SHARED_AGGREGATES; i++)
        if (same_aggregate(&earlier[i], aggregate)) return earlier[i].result;
    phd_aggregate *added = phd_list_add(parser, &grouping->aggregates, sizeof *added);
    *added = *aggregate;
    added->result = phd_parser_new_variable(parser, NULL);
    return added->result;
}

static phd_term parse_separator(phd_parser *parser) {
    phd_term separator = {" ", "", 1, 0, PHD_TERM_STRING};
    if (!phd_parser_accept(parser, ';')) return separator;
    phd_parser_expect_word(parser, "SEPARATOR");
    phd_parser_expect(parser, '=');
    if (!phd_parser_at(parser, PHD_TOKEN_STRING)) phd_parser_fail_expected(parser, "a string");
    separator.size = (uint32_t)parser->token.text.size;
    separator.text = phd_parser_copy(parser, parser->token.text.data, separator.size);
    phd_parser_advance(parser);
    return separator;
}

static const phd_expr *parse_aggregate(phd_parser *parser, phd_aggregate_kind kind) {
    phd_grouping *grouping = parser->grouping;
    if (!grouping)
        phd_parser_fail_hinted(parser, parser->token.start,
                               "Aggregates go in SELECT, HAVING and ORDER BY, and not inside each other.",
                               "%s is not allowed here", aggregate_names[kind]);
    phd_parser_advance(parser);
    phd_parser_expect(parser, '(');
    phd_aggregate aggregate = {.kind = kind, .distinct = phd_parser_accept_word(parser, "DISTINCT")};
    parser->grouping = NULL;
    if (kind != PHD_AGGREGATE_COUNT || !phd_parser_accept(parser, '*'))
        aggregate.argument = phd_parse_expression(parser);
    parser->grouping = grouping;
    if (kind == PHD_AGGREGATE_GROUP_CONCAT) aggregate.separator = parse_separator(parser);
    phd_parser_expect(parser, ')');
    return phd_make_variable_expr(parser, phd_grouping_add(parser, grouping, &aggregate));
}

const phd_expr *phd_parse_primary(phd_parser *parser) {
    if (phd_parser_at(parser, PHD_TOKEN_VARIABLE)) return parse_variable(parser);
    if (phd_parser_at_iri(parser) || phd_parser_at_literal(parser)) return parse_term_or_call(parser);
    if (phd_parser_accept(parser, '(')) {
        const phd_expr *expr = phd_parse_expression(parser);
        phd_parser_expect(parser, ')');
        return expr;
    }
    if (at_exists(parser)) return parse_exists(parser);
    const phd_aggregate_kind aggregate = aggregate_at(parser);
    if (aggregate != PHD_AGGREGATE_KINDS) return parse_aggregate(parser, aggregate);
    const phd_expr_kind function = function_at(parser);
    if (function == PHD_EXPR_KINDS) phd_parser_fail_expected(parser, "an expression");
    return parse_function(parser, function);
}

bool phd_parser_at_constraint(const phd_parser *parser) {
    return phd_parser_at(parser, '(') || phd_parser_at_iri(parser) || at_exists(parser) ||
           aggregate_at(parser) != PHD_AGGREGATE_KINDS || function_at(parser) != PHD_EXPR_KINDS;
}

const phd_expr *phd_parse_constraint(phd_parser *parser) {
    if (!phd_parser_at_constraint(parser)) phd_parser_fail_expected(parser, "\"(\" or a function");
    const bool named_by_iri = phd_parser_at_iri(parser);
    const phd_expr *expr = phd_parse_primary(parser);
    if (named_by_iri && expr->kind != PHD_EXPR_CALL) phd_parser_fail_expected(parser, "\"(\"");
    return expr;
}
