#include "query/syntax/parser.h"

#include "base/memory.h"
#include "base/utf8.h"
#include "query/syntax/grammar.h"
#include "rdf/iri.h"

static const char BYTE_ORDER_MARK[3] = {'\xef', '\xbb', '\xbf'};

static void parse_request(phd_parser *parser, const char *base) {
    if (parser->size > PHD_MAX_TERM_SIZE) phd_parser_fail_limit(parser, PHD_MAX_TERM_SIZE, "bytes");
    const size_t valid = phd_utf8_valid_size(parser->text, parser->size);
    if (valid < parser->size) phd_parser_fail(parser, valid, "the text is not valid UTF-8");
    if (base) parser->query->base = phd_parser_copy(parser, base, strlen(base));

    phd_parser_advance(parser);
    phd_parse_prologue(parser);
    if (phd_parser_at_update(parser) || (parser->may_be_empty && phd_parser_at(parser, PHD_TOKEN_END))) {
        phd_parse_update(parser);
        return;
    }
    phd_parse_query_form(parser);
    if (!phd_parser_at(parser, PHD_TOKEN_END)) phd_parser_fail_expected(parser, "the end of the query");
    phd_parser_number_variables(parser, parser->query);
}

/* Apart from the owner of `parser`, whose own variables a jump would leave undefined. */
__attribute__((noinline)) static void parse_or_escape(phd_parser *parser, const char *base) {
    if (setjmp(parser->escape) == 0) parse_request(parser, base);
}

static phd_status parse(const char *text, size_t size, const char *name, uint64_t first_line,
                        const char *base, bool may_be_empty, phd_parsed_query **query) {
    *query = NULL;
    if (base &&
        (!phd_iri_is_absolute(base, strlen(base)) || phd_utf8_valid_size(base, strlen(base)) < strlen(base)))
        return phd_fail(PHD_ERR_USAGE, "the base \"%s\" is not an absolute IRI", base);
    const size_t mark =
        size >= sizeof BYTE_ORDER_MARK && !memcmp(text, BYTE_ORDER_MARK, sizeof BYTE_ORDER_MARK)
            ? sizeof BYTE_ORDER_MARK
            : 0;
    phd_parser parser = {.text = size ? text + mark : "",
                         .size = size - mark,
                         .name = name ? name : "query",
                         .first_line = first_line,
                         .may_be_empty = may_be_empty,
                         .query = phd_zalloc(1, sizeof **query),
                         .space = PHD_SPACE_VARIABLES};
    if (!parser.query) return phd_fail_memory();
    parse_or_escape(&parser, base);
    phd_buf_free(&parser.token.text);
    phd_buf_free(&parser.scratch);
    phd_buf_free(&parser.service_text);
    if (parser.status == PHD_OK)
        *query = parser.query;
    else
        phd_parsed_query_free(parser.query);
    return parser.status;
}

phd_status phd_parse_query(const char *text, size_t size, const char *name, uint64_t first_line,
                           const char *base, phd_parsed_query **query) {
    return parse(text, size, name, first_line, base, false, query);
}

phd_status phd_parse_as_update(const char *text, size_t size, const char *name, uint64_t first_line,
                               const char *base, phd_parsed_query **query) {
    return parse(text, size, name, first_line, base, true, query);
}

void phd_parsed_query_free(phd_parsed_query *query) {
    if (!query) return;
    phd_arena_free(&query->arena);
    phd_free(query);
}
