/* The prologue, and the terms and variables that it gives meaning to. */
#include "query/syntax/grammar.h"
#include "rdf/iri.h"

static phd_term make_term(phd_term_kind kind, const char *text, size_t size) {
    return (phd_term){.text = text, .suffix = "", .size = (uint32_t)size, .kind = kind};
}

phd_term phd_make_iri(const char *iri) {
    return make_term(PHD_TERM_IRI, iri, strlen(iri));
}

/* Copies `text` into a term, and moves past the token that gave it. */
static phd_term take_term(phd_parser *parser, phd_term_kind kind, phd_buf *text) {
    if (!phd_buf_terminated(text)) phd_parser_fail_memory(parser);
    if (text->size > PHD_MAX_TERM_SIZE) phd_parser_fail_limit(parser, PHD_MAX_TERM_SIZE, "bytes in a term");
    const phd_term term = make_term(kind, phd_parser_copy(parser, text->data, text->size), text->size);
    phd_parser_advance(parser);
    return term;
}

/* With no base, a relative IRI stays as it is written. */
static phd_term parse_bracketed_iri(phd_parser *parser) {
    if (!phd_parser_at(parser, PHD_TOKEN_IRI)) phd_parser_fail_expected(parser, "an IRI in angle brackets");
    phd_buf *text = &parser->token.text;
    if (!parser->query->base || phd_iri_is_absolute(text->data, text->size))
        return take_term(parser, PHD_TERM_IRI, text);
    phd_buf_clear(&parser->scratch);
    phd_iri_resolve(&parser->scratch, parser->query->base, text->data, text->size);
    return take_term(parser, PHD_TERM_IRI, &parser->scratch);
}

static phd_name *prefix_of_token(phd_parser *parser) {
    parser->token.text.data[parser->token.prefix_size] = 0;
    return phd_parser_name(parser, PHD_SPACE_PREFIXES, parser->token.text.data);
}

static phd_term parse_prefixed_name(phd_parser *parser) {
    const phd_name *name = prefix_of_token(parser);
    if (name->value == PHD_NO_VAR) phd_parser_fail_prefix(parser, name->text);
    phd_buf_clear(&parser->scratch);
    phd_buf_text(&parser->scratch, ((const phd_prefix *)parser->prefixes.items)[name->value].iri);
    phd_buf_text(&parser->scratch, parser->token.text.data + parser->token.prefix_size + 1);
    return take_term(parser, PHD_TERM_IRI, &parser->scratch);
}

static void parse_prefix_declaration(phd_parser *parser) {
    if (!phd_parser_at(parser, PHD_TOKEN_PREFIXED) ||
        parser->token.text.size != parser->token.prefix_size + 1)
        phd_parser_fail_expected(parser, "a prefix that ends in a colon");
    phd_name *name = prefix_of_token(parser);
    if (name->value == PHD_NO_VAR) {
        name->value = parser->prefixes.count;
        PHD_LIST_PUSH(parser, &parser->prefixes, phd_prefix, ((phd_prefix){name->text, ""}));
    }
    phd_prefix *prefix = (phd_prefix *)parser->prefixes.items + name->value;
    phd_parser_advance(parser);
    prefix->iri = parse_bracketed_iri(parser).text;
}

static void parse_base_declaration(phd_parser *parser) {
    const size_t at = parser->token.start;
    const phd_term base = parse_bracketed_iri(parser);
    if (!phd_iri_is_absolute(base.text, base.size)) phd_parser_fail(parser, at, "BASE needs an absolute IRI");
    parser->query->base = base.text;
}

void phd_parse_prologue(phd_parser *parser) {
    for (;;) {
        if (phd_parser_accept_word(parser, "PREFIX"))
            parse_prefix_declaration(parser);
        else if (phd_parser_accept_word(parser, "BASE"))
            parse_base_declaration(parser);
        else
            break;
    }
    parser->query->prefixes = parser->prefixes.items;
    parser->query->prefix_count = parser->prefixes.count;
}

bool phd_parser_at_iri(const phd_parser *parser) {
    return phd_parser_at(parser, PHD_TOKEN_IRI) || phd_parser_at(parser, PHD_TOKEN_PREFIXED);
}

phd_term phd_parse_iri(phd_parser *parser) {
    if (!phd_parser_at_iri(parser)) phd_parser_fail_expected(parser, "an IRI");
    return phd_parser_at(parser, PHD_TOKEN_IRI) ? parse_bracketed_iri(parser) : parse_prefixed_name(parser);
}

phd_term phd_parse_predicate_iri(phd_parser *parser) {
    if (phd_parser_accept(parser, PHD_TOKEN_A)) return phd_make_iri(PHD_RDF "type");
    if (!phd_parser_at_iri(parser)) phd_parser_fail_expected(parser, "a predicate");
    return phd_parse_iri(parser);
}

/* The datatype of a literal written without quotes, or NULL. */
static const char *bare_datatype(const phd_parser *parser) {
    switch (parser->token.kind) {
    case PHD_TOKEN_INTEGER: return PHD_XSD "integer";
    case PHD_TOKEN_DECIMAL: return PHD_XSD "decimal";
    case PHD_TOKEN_DOUBLE: return PHD_XSD "double";
    default: break;
    }
    return phd_parser_at_word(parser, "TRUE") || phd_parser_at_word(parser, "FALSE") ? PHD_XSD "boolean"
                                                                                     : NULL;
}

bool phd_parser_at_literal(const phd_parser *parser) {
    return phd_parser_at(parser, PHD_TOKEN_STRING) || bare_datatype(parser);
}

static phd_term with_suffix(phd_term lexical, phd_term_kind kind, phd_term suffix) {
    return (phd_term){lexical.text, suffix.text, lexical.size, suffix.size, kind};
}

phd_term phd_parse_literal(phd_parser *parser) {
    const char *datatype = bare_datatype(parser);
    const bool boolean = phd_parser_at(parser, PHD_TOKEN_WORD);
    phd_term lexical = take_term(parser, PHD_TERM_STRING, &parser->token.text);
    if (boolean) lexical.text = lexical.text[0] == 'T' ? "true" : "false";
    if (datatype) return with_suffix(lexical, PHD_TERM_TYPED, phd_make_iri(datatype));
    if (phd_parser_at(parser, PHD_TOKEN_LANGUAGE))
        return with_suffix(lexical, PHD_TERM_LANG, take_term(parser, PHD_TERM_STRING, &parser->token.text));
    if (!phd_parser_accept(parser, PHD_TOKEN_DATATYPE)) return lexical;
    const phd_term iri = phd_parse_iri(parser);
    return phd_term_is_iri(&iri, PHD_XSD "string") ? lexical : with_suffix(lexical, PHD_TERM_TYPED, iri);
}

phd_var phd_parse_variable(phd_parser *parser) {
    if (!phd_parser_at(parser, PHD_TOKEN_VARIABLE)) phd_parser_fail_expected(parser, "a variable");
    const phd_var var = phd_parser_variable(parser, parser->token.text.data);
    phd_parser_advance(parser);
    return var;
}

phd_operand phd_parse_variable_or_iri(phd_parser *parser) {
    if (phd_parser_at_iri(parser)) return (phd_operand){PHD_NO_VAR, phd_parse_iri(parser)};
    if (!phd_parser_at(parser, PHD_TOKEN_VARIABLE)) phd_parser_fail_expected(parser, "a variable or an IRI");
    const phd_var var = phd_parse_variable(parser);
    phd_scope_bind(parser, var);
    return (phd_operand){.var = var};
}
