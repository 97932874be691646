/* Triples with all their abbreviations, for patterns and for templates. */
#include <stdio.h>
#include <stdlib.h>

#include "query/syntax/grammar.h"
#include "rdf/iri.h"

/* A path, or else a plain predicate. */
typedef struct {
    const phd_path *path;
    phd_operand predicate;
} verb;

static void parse_properties(phd_parser *parser, phd_block *block, const phd_operand *subject);
static bool parse_node(phd_parser *parser, phd_block *block, phd_operand *node);

phd_block phd_block_open(phd_parser *parser, phd_block_kind kind) {
    return (phd_block){.kind = kind, .id = ++parser->block_count};
}

static void count_pattern(phd_parser *parser) {
    if (++parser->pattern_count > PHD_MAX_PATTERNS)
        phd_parser_fail_limit(parser, PHD_MAX_PATTERNS, "triple patterns");
}

static void add_triple(phd_parser *parser, phd_block *block, const phd_operand *subject,
                       const phd_operand *predicate, const phd_operand *object) {
    if (block->kind != PHD_BLOCK_TEMPLATE) count_pattern(parser);
    phd_triple_pattern *triple = phd_list_add(parser, &block->triples, sizeof *triple);
    *triple = (phd_triple_pattern){{*subject, *predicate, *object}};
}

static void add_link(phd_parser *parser, phd_block *block, const phd_operand *subject, phd_term iri,
                     const phd_operand *object) {
    add_triple(parser, block, subject, &(phd_operand){PHD_NO_VAR, iri}, object);
}

/* SPARQL 1.1, section 18.2.2.4. */
static void add_path(phd_parser *parser, phd_block *block, const phd_operand *subject, const phd_path *path,
                     const phd_operand *object) {
    if (path->kind == PHD_PATH_LINK) {
        add_link(parser, block, subject, path->iris[0], object);
    } else if (path->kind == PHD_PATH_INVERSE) {
        add_path(parser, block, object, path->parts[0], subject);
    } else if (path->kind == PHD_PATH_SEQUENCE) {
        phd_operand from = *subject;
        for (uint32_t i = 0; i + 1 < path->count; i++) {
            const phd_operand to = {.var = phd_parser_new_variable(parser, NULL)};
            add_path(parser, block, &from, path->parts[i], &to);
            from = to;
        }
        add_path(parser, block, &from, path->parts[path->count - 1], object);
    } else {
        count_pattern(parser);
        PHD_LIST_PUSH(parser, &block->paths, phd_path_pattern, ((phd_path_pattern){*subject, path, *object}));
    }
}

phd_operand phd_make_template_blank(phd_parser *parser, uint32_t number) {
    char label[16];
    const size_t size = (size_t)snprintf(label, sizeof label, "b%u", number);
    return (phd_operand){PHD_NO_VAR,
                         {phd_parser_copy(parser, label, size), "", (uint32_t)size, 0, PHD_TERM_BLANK}};
}

uint32_t phd_template_blank_number(const phd_term *blank) {
    return (uint32_t)strtoul(blank->text + 1, NULL, 10);
}

static void check_blank_allowed(phd_parser *parser, const phd_block *block) {
    if (block->no_blanks)
        phd_parser_fail_hinted(parser, parser->token.start,
                               "Match it with a variable, as in DELETE WHERE { ?s ... }.",
                               "a blank node cannot be named in what is deleted");
}

static phd_operand new_blank(phd_parser *parser, const phd_block *block) {
    check_blank_allowed(parser, block);
    if (block->kind == PHD_BLOCK_TEMPLATE)
        return phd_make_template_blank(parser, parser->template_blank_count++);
    return (phd_operand){.var = phd_parser_new_variable(parser, NULL)};
}

/* Each operation of an update has blank nodes of its own, but its data may not reuse the label of other data.
 */
static phd_operand template_blank(phd_parser *parser, const phd_block *block) {
    phd_name *name = phd_parser_name(parser, PHD_SPACE_TEMPLATE_BLANKS, parser->token.text.data);
    if (name->value == PHD_NO_VAR || name->value < parser->first_template_blank) {
        if (block->is_data && name->block)
            phd_parser_fail_hinted(parser, parser->token.start,
                                   "Put the triples in one operation, or use another label.",
                                   "_:%s is used in two INSERT DATA operations", name->text);
        name->value = parser->template_blank_count++;
        name->block |= block->is_data;
    }
    return phd_make_template_blank(parser, name->value);
}

static phd_operand pattern_blank(phd_parser *parser, const phd_block *block) {
    phd_name *name = phd_parser_name(parser, PHD_SPACE_PATTERN_BLANKS, parser->token.text.data);
    if (name->value == PHD_NO_VAR) {
        name->value = phd_parser_new_variable(parser, NULL);
        name->block = block->id;
    }
    if (name->block != block->id)
        phd_parser_fail_hinted(parser, parser->token.start, "Use a variable to join them.",
                               "_:%s is used in two basic graph patterns", name->text);
    return (phd_operand){.var = name->value};
}

static phd_operand parse_labelled_blank(phd_parser *parser, const phd_block *block) {
    check_blank_allowed(parser, block);
    const phd_operand blank =
        (block->kind == PHD_BLOCK_TEMPLATE ? template_blank : pattern_blank)(parser, block);
    phd_parser_advance(parser);
    return blank;
}

/* A store that held a relative IRI could not be dumped as RDF. */
static void check_absolute(phd_parser *parser, const phd_block *block, size_t at, const char *iri,
                           size_t size) {
    if (block->is_stored && !phd_iri_is_absolute(iri, size))
        phd_parser_fail_hinted(parser, at, "Write it in full, or give a BASE.",
                               "the IRI <%.*s> is relative, and there is no base",
                               (int)(size < 200 ? size : 200), iri);
}

phd_operand phd_parse_name_in(phd_parser *parser, const phd_block *block) {
    const size_t at = parser->token.start;
    if (block->is_data && phd_parser_at(parser, PHD_TOKEN_VARIABLE))
        phd_parser_fail_hinted(parser, at,
                               "Variables need a WHERE clause, as in DELETE WHERE or INSERT { } WHERE { }.",
                               "a variable is not allowed here");
    const phd_operand name = phd_parse_variable_or_iri(parser);
    if (name.var == PHD_NO_VAR) check_absolute(parser, block, at, name.term.text, name.term.size);
    return name;
}

static phd_operand parse_literal_in(phd_parser *parser, const phd_block *block) {
    const size_t at = parser->token.start;
    const phd_term literal = phd_parse_literal(parser);
    if (literal.kind == PHD_TERM_TYPED)
        check_absolute(parser, block, at, literal.suffix, literal.suffix_size);
    return (phd_operand){PHD_NO_VAR, literal};
}

static void parse_collection(phd_parser *parser, phd_block *block, phd_operand cell) {
    for (bool last = false; !last;) {
        phd_operand item, rest = {PHD_NO_VAR, phd_make_iri(PHD_RDF "nil")};
        parse_node(parser, block, &item);
        add_link(parser, block, &cell, phd_make_iri(PHD_RDF "first"), &item);
        last = phd_parser_at(parser, ')');
        if (!last) rest = new_blank(parser, block);
        add_link(parser, block, &cell, phd_make_iri(PHD_RDF "rest"), &rest);
        cell = rest;
    }
}

static bool parse_bracketed_node(phd_parser *parser, phd_block *block, phd_operand *node) {
    const bool collection = phd_parser_at(parser, '(');
    const char close = collection ? ')' : ']';
    phd_parser_enter(parser);
    phd_parser_advance(parser);
    const bool filled = !phd_parser_at(parser, (uint8_t)close);
    *node = collection && !filled ? (phd_operand){PHD_NO_VAR, phd_make_iri(PHD_RDF "nil")}
                                  : new_blank(parser, block);
    if (filled && collection) parse_collection(parser, block, *node);
    if (filled && !collection) parse_properties(parser, block, node);
    phd_parser_expect(parser, close);
    phd_parser_leave(parser);
    return filled;
}

/* Gives whether the node brought triples of its own. */
static bool parse_node(phd_parser *parser, phd_block *block, phd_operand *node) {
    if (phd_parser_at(parser, '(') || phd_parser_at(parser, '['))
        return parse_bracketed_node(parser, block, node);
    if (phd_parser_at(parser, PHD_TOKEN_BLANK))
        *node = parse_labelled_blank(parser, block);
    else if (phd_parser_at_literal(parser))
        *node = parse_literal_in(parser, block);
    else if (phd_parser_at_triples(parser))
        *node = phd_parse_name_in(parser, block);
    else
        phd_parser_fail_expected(parser, "a variable, an IRI, a literal or a blank node");
    return false;
}

static bool at_verb(const phd_parser *parser, const phd_block *block) {
    const uint32_t kind = parser->token.kind;
    if (kind == PHD_TOKEN_VARIABLE || kind == PHD_TOKEN_A || phd_parser_at_iri(parser)) return true;
    return block->kind == PHD_BLOCK_PATTERN && (kind == '^' || kind == '!' || kind == '(');
}

static verb parse_verb(phd_parser *parser, const phd_block *block) {
    if (phd_parser_at(parser, PHD_TOKEN_VARIABLE) ||
        (block->kind != PHD_BLOCK_PATTERN && phd_parser_at_iri(parser)))
        return (verb){.predicate = phd_parse_name_in(parser, block)};
    if (block->kind == PHD_BLOCK_PATTERN) return (verb){.path = phd_parse_path(parser)};
    return (verb){.predicate = {PHD_NO_VAR, phd_parse_predicate_iri(parser)}};
}

static void parse_properties(phd_parser *parser, phd_block *block, const phd_operand *subject) {
    do {
        const verb link = parse_verb(parser, block);
        do {
            phd_operand object;
            parse_node(parser, block, &object);
            if (link.path)
                add_path(parser, block, subject, link.path, &object);
            else
                add_triple(parser, block, subject, &link.predicate, &object);
        } while (phd_parser_accept(parser, ','));
        if (!phd_parser_at(parser, ';')) return;
        while (phd_parser_at(parser, ';')) phd_parser_advance(parser);
    } while (at_verb(parser, block));
}

bool phd_parser_at_triples(const phd_parser *parser) {
    const uint32_t kind = parser->token.kind;
    return kind == PHD_TOKEN_VARIABLE || kind == PHD_TOKEN_BLANK || kind == '(' || kind == '[' ||
           phd_parser_at_iri(parser) || phd_parser_at_literal(parser);
}

void phd_parse_triples(phd_parser *parser, phd_block *block) {
    if (block->is_data && block->is_stored && phd_parser_at_literal(parser))
        phd_parser_fail(parser, parser->token.start, "a literal cannot be a subject");
    phd_operand subject;
    const bool stands_alone = parse_node(parser, block, &subject);
    if (!stands_alone || at_verb(parser, block)) parse_properties(parser, block, &subject);
}

void phd_parse_braced_triples(phd_parser *parser, phd_block *block) {
    phd_parser_expect(parser, '{');
    while (!phd_parser_accept(parser, '}')) {
        if (!phd_parser_at_triples(parser)) phd_parser_fail_expected(parser, "a triple or \"}\"");
        phd_parse_triples(parser, block);
        if (!phd_parser_accept(parser, '.') && !phd_parser_at(parser, '}'))
            phd_parser_fail_expected(parser, "\".\" or \"}\"");
    }
}

const phd_algebra *phd_make_bgp(phd_parser *parser, const phd_block *block) {
    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_BGP, NULL, NULL);
    node->triples = block->triples.items;
    node->triple_count = block->triples.count;
    node->paths = block->paths.items;
    node->path_count = block->paths.count;
    for (uint32_t i = 0; i < node->path_count; i++)
        phd_parser_raise(parser, &node->height, node->paths[i].path->height);
    return node;
}
