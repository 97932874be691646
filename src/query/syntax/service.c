/* The text of a SERVICE pattern, for its endpoint. It is written anew from the tokens, with every IRI in full
 * and every string escaped, so that it needs no prologue and means there what it means here. */
#include "query/syntax/service.h"

#include "query/syntax/grammar.h"
#include "rdf/characters.h"
#include "rdf/iri.h"

/* Some endpoints undo \u escapes before they look for strings, and some after. This suits both. */
static void put_string(phd_buf *out, const char *text, size_t size) {
    static const char named[] = "\t\n\r\"\\", names[] = "tnr\"\\";
    phd_buf_char(out, '"');
    for (size_t i = 0; i < size; i++) {
        const char *found = memchr(named, text[i], sizeof named - 1);
        if (found)
            phd_buf_put(out, (const char[]){'\\', names[found - named]}, 2);
        else if ((uint8_t)text[i] < ' ' || (i > 0 && text[i - 1] == '\\' && (text[i] | 0x20) == 'u'))
            phd_buf_printf(out, "\\U%08X", (unsigned)text[i]);
        else
            phd_buf_char(out, text[i]);
    }
    phd_buf_char(out, '"');
}

static bool put_iri(phd_buf *out, const char *text, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (phd_is_odd_in_iri(text[i])) return false;
    phd_buf_char(out, '<');
    phd_buf_put(out, text, size);
    phd_buf_char(out, '>');
    return phd_iri_is_absolute(text, size);
}

bool phd_sparql_term(phd_buf *out, const phd_term *term) {
    if (term->kind == PHD_TERM_NONE || term->kind == PHD_TERM_BLANK) return false;
    if (term->kind == PHD_TERM_IRI) return put_iri(out, term->text, term->size);
    put_string(out, term->text, term->size);
    if (term->kind == PHD_TERM_STRING) return true;
    phd_buf_text(out, term->kind == PHD_TERM_LANG ? "@" : "^^");
    if (term->kind == PHD_TERM_TYPED) return put_iri(out, term->suffix, term->suffix_size);
    phd_buf_put(out, term->suffix, term->suffix_size);
    return phd_is_language_tag(term->suffix, term->suffix_size);
}

static void put_word(phd_parser *parser, phd_service *service, phd_buf *out) {
    static const char *const varying[] = {"LIMIT", "OFFSET", "REDUCED", "SAMPLE",  "GROUP_CONCAT",
                                          "RAND",  "NOW",    "UUID",    "STRUUID", "BNODE"};
    for (size_t i = 0; i < PHD_COUNT_OF(varying); i++)
        service->varies |= phd_parser_at_word(parser, varying[i]);
    if (phd_parser_at_word(parser, "IRI") || phd_parser_at_word(parser, "URI"))
        service->base = parser->query->base;
    phd_buf_text(out, phd_parser_at_word(parser, "TRUE")    ? "true"
                      : phd_parser_at_word(parser, "FALSE") ? "false"
                                                            : parser->token.text.data);
}

static void put_token(phd_parser *parser, phd_service *service, phd_buf *out) {
    static const char *const fixed[] = {
        [PHD_TOKEN_A] = "a",          [PHD_TOKEN_OR] = "||",         [PHD_TOKEN_AND] = "&&",
        [PHD_TOKEN_NOT_EQUAL] = "!=", [PHD_TOKEN_LESS_EQUAL] = "<=", [PHD_TOKEN_GREATER_EQUAL] = ">=",
        [PHD_TOKEN_DATATYPE] = "^^"};
    const phd_token *token = &parser->token;
    if (phd_parser_at_iri(parser)) {
        const size_t at = token->start;
        const phd_term iri = phd_parse_iri(parser);
        if (!put_iri(out, iri.text, iri.size))
            phd_parser_fail_hinted(parser, at, "Write it in full, or give the query a BASE.",
                                   "an IRI inside SERVICE must be absolute");
        return;
    }
    if (token->kind < PHD_TOKEN_END)
        phd_buf_char(out, (char)token->kind);
    else if (token->kind >= PHD_TOKEN_A)
        phd_buf_text(out, fixed[token->kind]);
    else if (token->kind == PHD_TOKEN_STRING)
        put_string(out, token->text.data, token->text.size);
    else if (token->kind == PHD_TOKEN_WORD)
        put_word(parser, service, out);
    else
        phd_buf_printf(out, "%s%s",
                       token->kind == PHD_TOKEN_VARIABLE   ? "?"
                       : token->kind == PHD_TOKEN_BLANK    ? "_:"
                       : token->kind == PHD_TOKEN_LANGUAGE ? "@"
                                                           : "",
                       token->text.data);
    phd_parser_advance(parser);
}

/* Not within a literal, nor before the mark of a path, which some parsers want next to its IRI. */
static bool needs_space(const phd_parser *parser, uint32_t previous) {
    const uint32_t kind = parser->token.kind;
    if (kind == PHD_TOKEN_LANGUAGE || kind == PHD_TOKEN_DATATYPE || previous == PHD_TOKEN_DATATYPE)
        return false;
    return (kind != '*' && kind != '+' && kind != '?') || parser->previous_end != parser->token.start;
}

void phd_parser_spell_service(phd_parser *parser, size_t start, phd_service *service) {
    const size_t end = parser->previous_end;
    phd_buf *out = &parser->service_text;
    phd_buf_clear(out);
    parser->token.end = start;
    phd_parser_advance(parser);
    for (uint32_t previous = PHD_TOKEN_END; parser->token.start < end;) {
        if (out->size && needs_space(parser, previous)) phd_buf_char(out, ' ');
        previous = parser->token.kind;
        put_token(parser, service, out);
    }
    if (out->failed) phd_parser_fail_memory(parser);
    service->text = phd_parser_copy(parser, out->data, out->size);
}
