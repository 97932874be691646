/* The parser's errors: their place, their words and their hints. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "query/syntax/state.h"

enum { QUOTED_BYTES = 40 };

static const phd_prefix well_known[] = {
    {"dbo", "http://dbpedia.org/ontology/"},
    {"dbp", "http://dbpedia.org/property/"},
    {"dbr", "http://dbpedia.org/resource/"},
    {"dc", "http://purl.org/dc/elements/1.1/"},
    {"dcat", "http://www.w3.org/ns/dcat#"},
    {"dct", "http://purl.org/dc/terms/"},
    {"dcterms", "http://purl.org/dc/terms/"},
    {"foaf", "http://xmlns.com/foaf/0.1/"},
    {"owl", "http://www.w3.org/2002/07/owl#"},
    {"prov", "http://www.w3.org/ns/prov#"},
    {"rdf", PHD_RDF},
    {"rdfs", "http://www.w3.org/2000/01/rdf-schema#"},
    {"schema", "http://schema.org/"},
    {"sh", "http://www.w3.org/ns/shacl#"},
    {"skos", "http://www.w3.org/2004/02/skos/core#"},
    {"void", "http://rdfs.org/ns/void#"},
    {"wd", "http://www.wikidata.org/entity/"},
    {"wdt", "http://www.wikidata.org/prop/direct/"},
    {"xsd", PHD_XSD},
};

static bool is_line_break(char byte) {
    return byte == '\n' || byte == '\r';
}

void phd_parser_report(phd_parser *parser, phd_status status, size_t at, const char *format, ...) {
    const char *text = parser->text;
    uint64_t line = parser->first_line;
    size_t start = 0;
    for (size_t i = 0; i < at; i++) {
        if (!is_line_break(text[i])) continue;
        line += !(text[i] == '\n' && i > 0 && text[i - 1] == '\r');
        start = i + 1;
    }
    size_t end = at;
    while (end < parser->size && !is_line_break(text[end])) end++;

    char words[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    phd_error_set(status, "%s:%" PRIu64 ":%zu: %.*s", parser->name, line,
                  phd_utf8_length(text + start, at - start) + 1,
                  (int)phd_utf8_valid_size(words, strlen(words)), words);
    phd_error_set_excerpt(text + start, phd_utf8_valid_size(text + start, end - start), at - start);
    parser->status = status;
}

void phd_parser_escape(phd_parser *parser) {
    longjmp(parser->escape, 1);
}

/* Whether the token lies in what was meant as an IRI, such as <http://a b>. */
static bool follows_stray_bracket(const phd_parser *parser) {
    return parser->stray_bracket > 0 && parser->stray_bracket >= parser->token.start;
}

static void hint_at_token(const phd_parser *parser) {
    const phd_token *token = &parser->token;
    if (follows_stray_bracket(parser))
        phd_error_set_hint(
            "An IRI ends with \">\" and holds no space, quote, brace, bar, caret or backslash.");
    else if (token->kind == PHD_TOKEN_LANGUAGE && !strcmp(token->text.data, "prefix"))
        phd_error_set_hint("SPARQL writes PREFIX name: <IRI>, with no \"@\" and no full stop.");
    else if (token->kind == '=' && token->start > 0 && parser->text[token->start - 1] == '=')
        phd_error_set_hint("Equality is written with one \"=\".");
    else if (phd_parser_at_word(parser, "PREFIX") || phd_parser_at_word(parser, "BASE"))
        phd_error_set_hint("PREFIX and BASE go at the start of the query.");
    else if (phd_parser_at_word(parser, "SELECT"))
        phd_error_set_hint("A subquery needs braces of its own: { SELECT ... }.");
    else if (phd_parser_at_word(parser, "UNION"))
        phd_error_set_hint("Both sides of UNION need braces: { ... } UNION { ... }.");
}

void phd_parser_fail_expected(phd_parser *parser, const char *what) {
    const phd_token *token = &parser->token;
    if (token->kind == PHD_TOKEN_END)
        phd_parser_fail(parser, parser->previous_end, "expected %s, found the end of the query", what);
    const char *found = parser->text + token->start;
    const size_t size = token->end - token->start;
    const size_t shown = phd_utf8_valid_size(found, PHD_MIN(size, QUOTED_BYTES));
    const char *quote = token->kind == PHD_TOKEN_STRING ? "" : "\"";
    phd_parser_report(parser, PHD_ERR_SYNTAX, token->start, "expected %s, found %s%.*s%s%s", what, quote,
                      (int)shown, found, shown < size ? "..." : "", quote);
    hint_at_token(parser);
    phd_parser_escape(parser);
}

void phd_parser_fail_prefix(phd_parser *parser, const char *prefix) {
    phd_parser_report(parser, PHD_ERR_SYNTAX, parser->token.start, "the prefix \"%s:\" is not declared",
                      prefix);
    const char *iri = "...";
    for (size_t i = 0; i < PHD_COUNT_OF(well_known); i++)
        if (!strcmp(well_known[i].name, prefix)) iri = well_known[i].iri;
    if (!strcmp(prefix, "http") || !strcmp(prefix, "https"))
        phd_error_set_hint("Write an IRI between \"<\" and \">\".");
    else
        phd_error_set_hint("Add this line at the start: PREFIX %.*s: <%s>",
                           (int)phd_utf8_valid_size(prefix, strnlen(prefix, 200)), prefix, iri);
    phd_parser_escape(parser);
}

void phd_parser_fail_memory(phd_parser *parser) {
    parser->status = phd_fail_memory();
    phd_parser_escape(parser);
}

void phd_parser_fail_limit(phd_parser *parser, int limit, const char *what) {
    phd_parser_report(parser, PHD_ERR_LIMIT, parser->token.start, "the query passes the limit of %d %s",
                      limit, what);
    phd_parser_escape(parser);
}
