/* Group graph patterns, translated as they are read (SPARQL 1.1, section 18.2.2). */
#include "query/syntax/grammar.h"

typedef struct {
    uint32_t scope;
    phd_block block;  /* the triples since the last element that was not a FILTER */
    phd_list joined;  /* of phd_algebra pointers: all that came before `block` */
    phd_list filters; /* of phd_expr pointers */
} group;

static const phd_algebra *parse_unfiltered(phd_parser *parser, const phd_expr **condition);

static void end_block(phd_parser *parser, group *self) {
    if (self->block.triples.count || self->block.paths.count)
        PHD_LIST_PUSH(parser, &self->joined, const phd_algebra *, phd_make_bgp(parser, &self->block));
    self->block = phd_block_open(parser, PHD_BLOCK_PATTERN);
}

static void join(phd_parser *parser, group *self, const phd_algebra *element) {
    end_block(parser, self);
    PHD_LIST_PUSH(parser, &self->joined, const phd_algebra *, element);
}

/* Takes out the join of all the elements so far. */
static const phd_algebra *take_joined(phd_parser *parser, group *self) {
    end_block(parser, self);
    const phd_algebra *joined = phd_make_join(parser, &self->joined);
    self->joined.count = 0;
    return joined;
}

static const phd_algebra *parse_optional(phd_parser *parser, group *self) {
    const phd_algebra *left = take_joined(parser, self);
    const phd_expr *condition;
    const phd_algebra *right = parse_unfiltered(parser, &condition);
    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_LEFT_JOIN, left, right);
    node->expr = condition;
    if (condition) phd_parser_raise(parser, &node->height, condition->height);
    return node;
}

static const phd_algebra *parse_minus(phd_parser *parser, group *self) {
    const phd_algebra *left = take_joined(parser, self);
    const uint32_t scope = phd_scope_open(parser);
    const phd_algebra *right = phd_parse_group(parser);
    phd_scope_drop(parser, scope);
    return phd_make_algebra(parser, PHD_ALGEBRA_MINUS, left, right);
}

static const phd_algebra *parse_bind(phd_parser *parser, group *self) {
    phd_parser_expect(parser, '(');
    const phd_expr *value = phd_parse_expression(parser);
    phd_parser_expect_word(parser, "AS");
    const size_t at = parser->token.start;
    const phd_var var = phd_parse_variable(parser);
    if (phd_scope_has(parser, self->scope, var))
        phd_parser_fail_hinted(parser, at, "BIND needs a new variable. To compare, use FILTER.",
                               "?%s is already in scope", phd_parser_about(parser, var)->name);
    phd_parser_expect(parser, ')');
    phd_scope_bind(parser, var);
    return phd_make_extend(parser, take_joined(parser, self), var, value);
}

static const phd_algebra *parse_graph(phd_parser *parser) {
    const phd_operand target = phd_parse_variable_or_iri(parser);
    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_GRAPH, phd_parse_group(parser), NULL);
    node->target = target;
    return node;
}

static const phd_algebra *parse_service(phd_parser *parser) {
    const bool silent = phd_parser_accept_word(parser, "SILENT");
    const phd_operand target = phd_parse_variable_or_iri(parser);
    const size_t start = parser->token.start;
    const uint32_t scope = phd_scope_open(parser);
    const phd_expr *condition;
    parser->service_depth++;
    const phd_algebra *body = parse_unfiltered(parser, &condition);
    phd_service *service = phd_parser_alloc(parser, 1, sizeof *service);
    service->has_own_filter = condition != NULL;
    if (--parser->service_depth == 0) phd_parser_spell_service(parser, start, service);

    phd_algebra *node =
        phd_make_algebra(parser, PHD_ALGEBRA_SERVICE, phd_make_filter(parser, body, condition), NULL);
    const phd_list vars = phd_scope_list(parser, scope);
    node->vars = vars.items;
    node->var_count = vars.count;
    node->target = target;
    node->silent = silent;
    node->service = service;
    return node;
}

static const phd_algebra *parse_union(phd_parser *parser) {
    const phd_algebra *first = phd_parse_group(parser);
    if (!phd_parser_at_word(parser, "UNION")) return first;
    phd_list branches = {0};
    PHD_LIST_PUSH(parser, &branches, const phd_algebra *, first);
    while (phd_parser_accept_word(parser, "UNION"))
        PHD_LIST_PUSH(parser, &branches, const phd_algebra *, phd_parse_group(parser));
    return phd_make_algebra_of(parser, PHD_ALGEBRA_UNION, &branches);
}

static void parse_column(phd_parser *parser, uint32_t scope) {
    const size_t at = parser->token.start;
    const phd_var var = phd_parse_variable(parser);
    if (phd_scope_has(parser, scope, var))
        phd_parser_fail(parser, at, "VALUES lists ?%s twice", phd_parser_about(parser, var)->name);
    phd_scope_bind(parser, var);
}

static void parse_cell(phd_parser *parser, phd_list *cells) {
    phd_term *cell = phd_list_add(parser, cells, sizeof *cell);
    if (phd_parser_at_iri(parser))
        *cell = phd_parse_iri(parser);
    else if (phd_parser_at_literal(parser))
        *cell = phd_parse_literal(parser);
    else if (phd_parser_accept_word(parser, "UNDEF"))
        *cell = (phd_term){.text = "", .suffix = ""};
    else
        phd_parser_fail_expected(parser, "an IRI, a literal or UNDEF");
}

static void parse_row(phd_parser *parser, phd_list *cells, uint32_t width) {
    const size_t at = parser->token.start;
    uint32_t count = 0;
    if (!phd_parser_accept(parser, '(')) phd_parser_fail_expected(parser, "\"(\" or \"}\"");
    for (; !phd_parser_accept(parser, ')'); count++) parse_cell(parser, cells);
    if (count != width)
        phd_parser_fail(parser, at, "expected %u value%s in this row, found %u", width, width == 1 ? "" : "s",
                        count);
}

const phd_algebra *phd_parse_values(phd_parser *parser) {
    const uint32_t scope = phd_scope_open(parser);
    const bool bracketed = phd_parser_accept(parser, '(');
    if (!bracketed) parse_column(parser, scope);
    while (bracketed && !phd_parser_accept(parser, ')')) parse_column(parser, scope);
    const phd_list vars = phd_scope_list(parser, scope);

    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_VALUES, NULL, NULL);
    phd_list cells = {0};
    phd_parser_expect(parser, '{');
    for (; !phd_parser_accept(parser, '}'); node->row_count++) {
        if (bracketed)
            parse_row(parser, &cells, vars.count);
        else
            parse_cell(parser, &cells);
    }
    node->vars = vars.items;
    node->var_count = vars.count;
    node->cells = cells.items;
    return node;
}

/* OPTIONAL, MINUS and BIND swallow the elements before them. */
static const phd_algebra *parse_element(phd_parser *parser, group *self) {
    if (phd_parser_at(parser, '{')) return parse_union(parser);
    if (phd_parser_accept_word(parser, "OPTIONAL")) return parse_optional(parser, self);
    if (phd_parser_accept_word(parser, "MINUS")) return parse_minus(parser, self);
    if (phd_parser_accept_word(parser, "BIND")) return parse_bind(parser, self);
    if (phd_parser_accept_word(parser, "VALUES")) return phd_parse_values(parser);
    if (phd_parser_accept_word(parser, "GRAPH")) return parse_graph(parser);
    if (phd_parser_accept_word(parser, "SERVICE")) return parse_service(parser);
    phd_parser_fail_expected(parser, "a pattern or \"}\"");
}

static const phd_algebra *parse_elements(phd_parser *parser, const phd_expr **condition) {
    group self = {.scope = phd_scope_open(parser), .block = phd_block_open(parser, PHD_BLOCK_PATTERN)};
    while (!phd_parser_at(parser, '}')) {
        if (phd_parser_at_triples(parser)) {
            phd_parse_triples(parser, &self.block);
            if (phd_parser_at_triples(parser)) phd_parser_fail_expected(parser, "\".\" or \"}\"");
        } else if (phd_parser_accept_word(parser, "FILTER")) {
            PHD_LIST_PUSH(parser, &self.filters, const phd_expr *, phd_parse_constraint(parser));
        } else {
            join(parser, &self, parse_element(parser, &self));
        }
        phd_parser_accept(parser, '.');
    }
    *condition = phd_make_conjunction(parser, &self.filters);
    return take_joined(parser, &self);
}

/* Gives the group's own filters apart, for OPTIONAL. */
static const phd_algebra *parse_unfiltered(phd_parser *parser, const phd_expr **condition) {
    phd_grouping *outer = parser->grouping;
    parser->grouping = NULL;
    *condition = NULL;
    phd_parser_enter(parser);
    phd_parser_expect(parser, '{');
    const phd_algebra *body = phd_parser_accept_word(parser, "SELECT") ? phd_parse_subquery(parser)
                                                                       : parse_elements(parser, condition);
    phd_parser_expect(parser, '}');
    phd_parser_leave(parser);
    parser->grouping = outer;
    return body;
}

const phd_algebra *phd_parse_group(phd_parser *parser) {
    const phd_expr *condition;
    const phd_algebra *body = parse_unfiltered(parser, &condition);
    return phd_make_filter(parser, body, condition);
}
