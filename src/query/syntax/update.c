/* SPARQL Update: a sequence of operations, each with variables of its own. */
#include "query/syntax/update.h"

#include "query/syntax/grammar.h"

static const phd_operand DEFAULT_GRAPH = {PHD_NO_VAR, {.text = "", .suffix = ""}};

typedef struct {
    phd_block rules; /* what each block of triples starts as */
    phd_operand default_graph;
    phd_list quads; /* of phd_quad_pattern */
    phd_list parts; /* of phd_algebra pointers, where the quads are a pattern too */
} quad_reader;

static void end_block(phd_parser *parser, quad_reader *reader, phd_block *block, const phd_operand *graph) {
    const phd_triple_pattern *triples = block->triples.items;
    for (uint32_t i = 0; i < block->triples.count; i++) {
        const phd_operand *at = triples[i].at;
        PHD_LIST_PUSH(
            parser, &reader->quads, phd_quad_pattern,
            ((phd_quad_pattern){{at[PHD_S], at[PHD_P], at[PHD_O], graph ? *graph : reader->default_graph}}));
    }
    if (block->kind == PHD_BLOCK_TEMPLATE) {
        block->triples.count = 0;
        return;
    }
    const phd_algebra *pattern = phd_make_bgp(parser, block);
    if (graph) {
        phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_GRAPH, pattern, NULL);
        node->target = *graph;
        pattern = node;
    }
    PHD_LIST_PUSH(parser, &reader->parts, const phd_algebra *, pattern);
    block->triples = (phd_list){0};
}

static void parse_quads(phd_parser *parser, quad_reader *reader) {
    phd_block block = reader->rules;
    phd_parser_expect(parser, '{');
    while (!phd_parser_accept(parser, '}')) {
        if (phd_parser_accept_word(parser, "GRAPH")) {
            end_block(parser, reader, &block, NULL);
            const phd_operand graph = phd_parse_name_in(parser, &block);
            phd_parse_braced_triples(parser, &block);
            end_block(parser, reader, &block, &graph);
        } else {
            if (!phd_parser_at_triples(parser)) phd_parser_fail_expected(parser, "a triple, GRAPH or \"}\"");
            phd_parse_triples(parser, &block);
            if (phd_parser_at_triples(parser)) phd_parser_fail_expected(parser, "\".\" or \"}\"");
            if (block.kind == PHD_BLOCK_TEMPLATE) end_block(parser, reader, &block, NULL);
        }
        phd_parser_accept(parser, '.');
    }
    end_block(parser, reader, &block, NULL);
}

static quad_reader parse_template(phd_parser *parser, phd_block rules, const phd_operand *default_graph) {
    quad_reader reader = {.rules = rules, .default_graph = *default_graph};
    parse_quads(parser, &reader);
    return reader;
}

/* `columns` is by variable. */
static phd_quad_template number_operands(const phd_parser *parser, const quad_reader *reader,
                                         const uint32_t *columns, uint32_t column_count) {
    phd_quad_pattern *quads = reader->quads.items;
    for (uint32_t i = 0; i < reader->quads.count; i++)
        for (phd_operand *at = quads[i].at; at < quads[i].at + PHD_POSITIONS; at++) {
            if (at->var != PHD_NO_VAR)
                at->var = columns[at->var];
            else if (at->term.kind == PHD_TERM_BLANK)
                at->var = column_count + phd_template_blank_number(&at->term) - parser->first_template_blank;
        }
    return (phd_quad_template){reader->quads.count, quads};
}

/* `wanted` lists the templates' variables. */
static void set_templates(phd_parser *parser, phd_operation *operation, const quad_reader *removed,
                          const quad_reader *added, const phd_list *wanted) {
    uint32_t *columns = phd_parser_alloc(parser, parser->variables.count, sizeof *columns);
    for (uint32_t i = 0; i < wanted->count; i++) columns[((const phd_var *)wanted->items)[i]] = i;
    operation->removed = number_operands(parser, removed, columns, wanted->count);
    operation->added = number_operands(parser, added, columns, wanted->count);
    operation->blank_count = parser->template_blank_count - parser->first_template_blank;
}

static void set_where(phd_parser *parser, phd_operation *operation, const phd_algebra *pattern,
                      const phd_list *wanted) {
    phd_algebra *projection = phd_make_algebra(parser, PHD_ALGEBRA_PROJECT, pattern, NULL);
    projection->vars = wanted->items;
    projection->var_count = wanted->count;
    phd_parsed_query *where = operation->where;
    where->algebra = projection;
    where->columns = wanted->items;
    where->column_count = wanted->count;
    where->base = parser->query->base;
    where->prefixes = parser->query->prefixes;
    where->prefix_count = parser->query->prefix_count;
    phd_parser_number_variables(parser, where);
}

static const phd_block REMOVED_TEMPLATE = {.kind = PHD_BLOCK_TEMPLATE, .no_blanks = true};
static const phd_block ADDED_TEMPLATE = {.kind = PHD_BLOCK_TEMPLATE, .is_stored = true};

static void parse_data(phd_parser *parser, phd_operation *operation, bool adds) {
    phd_block rules = adds ? ADDED_TEMPLATE : REMOVED_TEMPLATE;
    rules.is_data = true;
    const quad_reader data = parse_template(parser, rules, &DEFAULT_GRAPH), none = {0};
    operation->keyword = adds ? "INSERT DATA" : "DELETE DATA";
    set_templates(parser, operation, adds ? &none : &data, adds ? &data : &none, &(phd_list){0});
}

static void parse_delete_where(phd_parser *parser, phd_operation *operation) {
    const phd_block rules = {.kind = PHD_BLOCK_PLAIN_PATTERN, .no_blanks = true};
    const quad_reader removed = parse_template(parser, rules, &DEFAULT_GRAPH);
    const phd_list wanted = phd_scope_list(parser, 0);
    operation->keyword = "DELETE WHERE";
    operation->where = phd_parser_alloc(parser, 1, sizeof *operation->where);
    set_templates(parser, operation, &removed, &(quad_reader){0}, &wanted);
    set_where(parser, operation, phd_make_join(parser, &removed.parts), &wanted);
}

static const char *find_unbound(const phd_parser *parser, const phd_list *wanted) {
    const phd_var *vars = wanted->items;
    for (uint32_t i = 0; i < wanted->count; i++)
        if (!phd_scope_has(parser, 0, vars[i])) return phd_parser_about(parser, vars[i])->name;
    return NULL;
}

/* After DELETE, or after INSERT if that comes first. */
static void parse_modify(phd_parser *parser, phd_operation *operation, const phd_operand *with,
                         bool deletes) {
    quad_reader removed = {0}, added = {0};
    if (deletes) removed = parse_template(parser, REMOVED_TEMPLATE, with);
    const bool inserts = !deletes || phd_parser_accept_word(parser, "INSERT");
    if (inserts) added = parse_template(parser, ADDED_TEMPLATE, with);
    operation->keyword = !deletes ? "INSERT" : inserts ? "DELETE and INSERT" : "DELETE";
    const phd_list wanted = phd_scope_list(parser, 0);
    phd_scope_drop(parser, 0);
    set_templates(parser, operation, &removed, &added, &wanted);

    phd_parsed_query *where = operation->where = phd_parser_alloc(parser, 1, sizeof *where);
    phd_parse_dataset(parser, "USING", where);
    if (with != &DEFAULT_GRAPH && !where->from_count && !where->from_named_count) {
        phd_term *graph = phd_parser_alloc(parser, 1, sizeof *graph);
        *graph = with->term;
        where->from = graph;
        where->from_count = 1;
        where->all_named_graphs = true;
    }
    if (!phd_parser_accept_word(parser, "WHERE")) {
        if (wanted.count) phd_parser_fail_expected(parser, "WHERE");
        phd_parser_fail_hinted(parser, parser->token.start,
                               "For fixed triples, write INSERT DATA or DELETE DATA.", "expected WHERE");
    }
    const phd_algebra *pattern = phd_parse_group(parser);
    operation->never_bound = find_unbound(parser, &wanted);
    set_where(parser, operation, pattern, &wanted);
}

static phd_graph_set parse_graph_name(phd_parser *parser) {
    return (phd_graph_set){PHD_SET_ONE,
                           phd_parse_name_in(parser, &(phd_block){.is_data = true, .is_stored = true}).term};
}

static void parse_with(phd_parser *parser, phd_operation *operation) {
    const phd_operand with = {PHD_NO_VAR, parse_graph_name(parser).name};
    const bool deletes = phd_parser_accept_word(parser, "DELETE");
    if (!deletes && !phd_parser_accept_word(parser, "INSERT"))
        phd_parser_fail_expected(parser, "DELETE or INSERT");
    parse_modify(parser, operation, &with, deletes);
}

static void parse_change(phd_parser *parser, phd_operation *operation, bool deletes) {
    if (phd_parser_accept_word(parser, "DATA"))
        parse_data(parser, operation, !deletes);
    else if (deletes && phd_parser_accept_word(parser, "WHERE"))
        parse_delete_where(parser, operation);
    else
        parse_modify(parser, operation, &DEFAULT_GRAPH, deletes);
}

static phd_graph_set parse_one_graph(phd_parser *parser) {
    phd_parser_expect_word(parser, "GRAPH");
    return parse_graph_name(parser);
}

static phd_graph_set parse_graph_or_default(phd_parser *parser) {
    if (phd_parser_accept_word(parser, "DEFAULT"))
        return (phd_graph_set){PHD_SET_DEFAULT, DEFAULT_GRAPH.term};
    if (!phd_parser_accept_word(parser, "GRAPH") && !phd_parser_at_iri(parser))
        phd_parser_fail_expected(parser, "DEFAULT or a graph");
    return parse_graph_name(parser);
}

static phd_graph_set parse_graph_set(phd_parser *parser) {
    if (phd_parser_accept_word(parser, "NAMED")) return (phd_graph_set){PHD_SET_NAMED, DEFAULT_GRAPH.term};
    if (phd_parser_accept_word(parser, "ALL")) return (phd_graph_set){PHD_SET_ALL, DEFAULT_GRAPH.term};
    if (!phd_parser_at_word(parser, "GRAPH") && !phd_parser_at_word(parser, "DEFAULT"))
        phd_parser_fail_expected(parser, "GRAPH, DEFAULT, NAMED or ALL");
    return parse_graph_or_default(parser);
}

static void parse_management(phd_parser *parser, phd_operation *operation) {
    operation->silent = phd_parser_accept_word(parser, "SILENT");
    switch (operation->kind) {
    case PHD_UPDATE_LOAD:
        operation->source = (phd_graph_set){PHD_SET_ONE, phd_parse_iri(parser)};
        if (phd_parser_accept_word(parser, "INTO")) operation->target = parse_one_graph(parser);
        break;
    case PHD_UPDATE_CLEAR: operation->target = parse_graph_set(parser); break;
    case PHD_UPDATE_CREATE: operation->target = parse_one_graph(parser); break;
    default:
        operation->source = parse_graph_or_default(parser);
        phd_parser_expect_word(parser, "TO");
        operation->target = parse_graph_or_default(parser);
    }
}

typedef struct {
    const char *word;
    phd_operation_kind kind;
} opening;

static const opening *opening_at(const phd_parser *parser) {
    static const opening openings[] = {{"INSERT", PHD_UPDATE_MODIFY}, {"DELETE", PHD_UPDATE_MODIFY},
                                       {"WITH", PHD_UPDATE_MODIFY},   {"LOAD", PHD_UPDATE_LOAD},
                                       {"CLEAR", PHD_UPDATE_CLEAR},   {"DROP", PHD_UPDATE_CLEAR},
                                       {"CREATE", PHD_UPDATE_CREATE}, {"ADD", PHD_UPDATE_ADD},
                                       {"COPY", PHD_UPDATE_COPY},     {"MOVE", PHD_UPDATE_MOVE}};
    for (size_t i = 0; i < PHD_COUNT_OF(openings); i++)
        if (phd_parser_at_word(parser, openings[i].word)) return &openings[i];
    return NULL;
}

bool phd_parser_at_update(const phd_parser *parser) {
    return opening_at(parser) != NULL;
}

static phd_operation parse_operation(phd_parser *parser) {
    const opening *start = opening_at(parser);
    if (!start) phd_parser_fail_expected(parser, "an update operation");
    phd_parser_advance(parser);
    parser->variables.count = parser->bindings.count = parser->pattern_count = 0;
    parser->space = PHD_SPACE_VARIABLES + ++parser->subquery_count;
    parser->first_template_blank = parser->template_blank_count;

    phd_operation operation = {.kind = start->kind, .keyword = start->word};
    if (start->kind != PHD_UPDATE_MODIFY)
        parse_management(parser, &operation);
    else if (strcmp(start->word, "WITH") == 0)
        parse_with(parser, &operation);
    else
        parse_change(parser, &operation, strcmp(start->word, "DELETE") == 0);
    return operation;
}

void phd_parse_update(phd_parser *parser) {
    phd_list operations = {0};
    while (!phd_parser_at(parser, PHD_TOKEN_END)) {
        const phd_operation operation = parse_operation(parser);
        PHD_LIST_PUSH(parser, &operations, phd_operation, operation);
        if (phd_parser_at(parser, PHD_TOKEN_END)) break;
        if (!phd_parser_accept(parser, ';'))
            phd_parser_fail_expected(parser, "\";\" or the end of the update");
        phd_parse_prologue(parser);
    }
    parser->query->form = PHD_FORM_UPDATE;
    parser->query->operations = operations.items;
    parser->query->operation_count = operations.count;
}
