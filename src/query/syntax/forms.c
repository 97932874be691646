/* SELECT, ASK, CONSTRUCT, DESCRIBE and subqueries. */
#include "query/syntax/selection.h"

void phd_parse_dataset(phd_parser *parser, const char *keyword, phd_parsed_query *query) {
    phd_list merged = {0}, named = {0};
    while (phd_parser_accept_word(parser, keyword)) {
        phd_list *graphs = phd_parser_accept_word(parser, "NAMED") ? &named : &merged;
        PHD_LIST_PUSH(parser, graphs, phd_term, phd_parse_iri(parser));
    }
    query->from = merged.items;
    query->from_count = merged.count;
    query->from_named = named.items;
    query->from_named_count = named.count;
}

static void parse_where(phd_parser *parser, phd_selection *selection) {
    if (!phd_parser_accept_word(parser, "WHERE") && !phd_parser_at(parser, '{'))
        phd_parser_fail_expected(parser, "WHERE or \"{\"");
    selection->scope = phd_scope_open(parser);
    selection->pattern = phd_parse_group(parser);
}

const phd_algebra *phd_parse_subquery(phd_parser *parser) {
    const uint32_t outer_space = parser->space;
    parser->space = PHD_SPACE_VARIABLES + ++parser->subquery_count;
    phd_selection *selection = phd_parser_alloc(parser, 1, sizeof *selection);
    phd_parse_select_clause(parser, selection);
    parse_where(parser, selection);
    const phd_algebra *algebra = phd_parse_modifiers(parser, selection);
    parser->space = outer_space;

    const phd_var *projected = selection->projected.items;
    for (uint32_t i = 0; i < selection->projected.count; i++) {
        const phd_var outer = phd_parser_variable(parser, phd_parser_about(parser, projected[i])->name);
        phd_parser_about(parser, projected[i])->outer = outer;
        phd_scope_bind(parser, outer);
    }
    return algebra;
}

static void select_scope(phd_parser *parser, phd_selection *selection, uint32_t scope) {
    const phd_list vars = phd_scope_list(parser, scope);
    for (uint32_t i = 0; i < vars.count; i++)
        phd_selection_add(parser, selection, ((const phd_var *)vars.items)[i], NULL, 0);
    selection->may_be_loose = true;
}

/* In CONSTRUCT WHERE, the pattern is the template too. */
static void parse_short_construct(phd_parser *parser, phd_selection *selection) {
    phd_parse_dataset(parser, "FROM", parser->query);
    if (!phd_parser_accept_word(parser, "WHERE")) phd_parser_fail_expected(parser, "a template or WHERE");
    phd_block block = phd_block_open(parser, PHD_BLOCK_PLAIN_PATTERN);
    selection->scope = phd_scope_open(parser);
    phd_parse_braced_triples(parser, &block);
    selection->pattern = phd_make_bgp(parser, &block);
    select_scope(parser, selection, selection->scope);

    phd_triple_pattern *triples = phd_parser_alloc(parser, block.triples.count, sizeof *triples);
    for (uint32_t i = 0; i < block.triples.count; i++) {
        triples[i] = selection->pattern->triples[i];
        for (int at = PHD_S; at <= PHD_O; at++) {
            const phd_var var = triples[i].at[at].var;
            if (var != PHD_NO_VAR && !phd_parser_about(parser, var)->name)
                triples[i].at[at] = phd_make_template_blank(parser, var);
        }
    }
    parser->query->template_triples = triples;
    parser->query->template_count = block.triples.count;
}

static void parse_construct(phd_parser *parser, phd_selection *selection) {
    if (!phd_parser_at(parser, '{')) {
        parse_short_construct(parser, selection);
        return;
    }
    const uint32_t scope = phd_scope_open(parser);
    phd_block block = phd_block_open(parser, PHD_BLOCK_TEMPLATE);
    phd_parse_braced_triples(parser, &block);
    select_scope(parser, selection, scope);
    parser->query->template_triples = block.triples.items;
    parser->query->template_count = block.triples.count;
    phd_parse_dataset(parser, "FROM", parser->query);
    parse_where(parser, selection);
}

static void parse_describe(phd_parser *parser, phd_selection *selection) {
    const uint32_t scope = phd_scope_open(parser);
    phd_list iris = {0};
    selection->all_at = parser->token.start;
    selection->all = phd_parser_accept(parser, '*');
    for (bool more = !selection->all; more;) {
        const phd_operand resource = phd_parse_variable_or_iri(parser);
        if (resource.var == PHD_NO_VAR) PHD_LIST_PUSH(parser, &iris, phd_term, resource.term);
        more = phd_parser_at(parser, PHD_TOKEN_VARIABLE) || phd_parser_at_iri(parser);
    }
    select_scope(parser, selection, scope);
    parser->query->described = iris.items;
    parser->query->described_count = iris.count;
    phd_parse_dataset(parser, "FROM", parser->query);
    if (phd_parser_at_word(parser, "WHERE") || phd_parser_at(parser, '{')) {
        parse_where(parser, selection);
    } else {
        selection->scope = phd_scope_open(parser);
        selection->pattern = phd_make_algebra(parser, PHD_ALGEBRA_BGP, NULL, NULL);
    }
}

void phd_parse_query_form(phd_parser *parser) {
    phd_parsed_query *query = parser->query;
    phd_selection selection = {0};
    if (phd_parser_accept_word(parser, "CONSTRUCT")) {
        query->form = PHD_FORM_CONSTRUCT;
        parse_construct(parser, &selection);
    } else if (phd_parser_accept_word(parser, "DESCRIBE")) {
        query->form = PHD_FORM_DESCRIBE;
        parse_describe(parser, &selection);
    } else {
        query->form = phd_parser_accept_word(parser, "ASK") ? PHD_FORM_ASK : PHD_FORM_SELECT;
        if (query->form == PHD_FORM_SELECT) {
            if (!phd_parser_accept_word(parser, "SELECT"))
                phd_parser_fail_expected(parser, "SELECT, ASK, CONSTRUCT, DESCRIBE or an update");
            phd_parse_select_clause(parser, &selection);
        }
        phd_parse_dataset(parser, "FROM", parser->query);
        parse_where(parser, &selection);
    }
    query->algebra = phd_parse_modifiers(parser, &selection);
    query->columns = selection.projected.items;
    query->column_count = selection.projected.count;
}
