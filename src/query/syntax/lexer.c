/* Cuts valid UTF-8 into tokens. A \u escape may stand for any character outside comments. In a string or an
 * IRI it is always content, never a delimiter, so escaped text cannot break out of its quotes. */
#include "base/utf8.h"
#include "query/syntax/state.h"

enum { END_OF_TEXT = 0x110000 };

typedef struct {
    uint32_t code;
    uint32_t at;
    uint32_t next;
    bool escaped;
} character;

static bool is_digit(uint32_t code) {
    return code - '0' < 10;
}

static bool is_letter(uint32_t code) {
    return (code | 0x20) - 'a' < 26;
}

static bool is_hex(uint32_t code) {
    return is_digit(code) || (code | 0x20) - 'a' < 6;
}

static bool is_one_of(uint32_t code, const char *set) {
    return code > 0 && code < 0x80 && strchr(set, (int)code);
}

/* PN_CHARS_BASE */
static bool starts_prefix(uint32_t code) {
    static const uint32_t ranges[][2] = {{0xc0, 0xd6},     {0xd8, 0xf6},     {0xf8, 0x2ff},
                                         {0x370, 0x37d},   {0x37f, 0x1fff},  {0x200c, 0x200d},
                                         {0x2070, 0x218f}, {0x2c00, 0x2fef}, {0x3001, 0xd7ff},
                                         {0xf900, 0xfdcf}, {0xfdf0, 0xfffd}, {0x10000, 0xeffff}};
    if (code < 0x80) return is_letter(code);
    for (size_t i = 0; i < PHD_COUNT_OF(ranges); i++)
        if (code >= ranges[i][0] && code <= ranges[i][1]) return true;
    return false;
}

static bool starts_name(uint32_t code) {
    return starts_prefix(code) || is_digit(code) || code == '_';
}

static bool continues_variable(uint32_t code) {
    return starts_name(code) || code == 0xb7 || code - 0x300 < 0x70 || code == 0x203f || code == 0x2040;
}

/* PN_CHARS */
static bool continues_name(uint32_t code) {
    return continues_variable(code) || code == '-';
}

static bool fits_iri(uint32_t code) {
    switch (code) {
    case '<':
    case '>':
    case '"':
    case '{':
    case '}':
    case '|':
    case '^':
    case '`':
    case '\\':
    case END_OF_TEXT: return false;
    default: return code > ' ';
    }
}

static character read_escape(phd_parser *parser, uint32_t at) {
    const uint32_t digits = parser->text[at + 1] == 'u' ? 4 : 8;
    uint32_t code = 0;
    for (uint32_t i = at + 2; i < at + 2 + digits; i++) {
        const uint32_t digit = i < parser->size ? (uint8_t)parser->text[i] : 0;
        if (!is_hex(digit))
            phd_parser_fail(parser, at, "expected %u hexadecimal digits after \\%c", digits,
                            parser->text[at + 1]);
        code = code << 4 | (is_digit(digit) ? digit - '0' : (digit | 0x20) - 'a' + 10);
    }
    if (code >= END_OF_TEXT || code - 0xd800 < 0x800)
        phd_parser_fail_hinted(parser, at,
                               "Write a character above U+FFFF as one escape, such as \\U0001F600.",
                               "U+%04X is not a character", code);
    return (character){code, at, at + 2 + digits, true};
}

static inline character read_at(phd_parser *parser, uint32_t at) {
    if (at >= parser->size) return (character){END_OF_TEXT, at, at, false};
    uint32_t code = (uint8_t)parser->text[at];
    if (code == '\\' && at + 1 < parser->size && (parser->text[at + 1] | 0x20) == 'u')
        return read_escape(parser, at);
    const size_t length = code < 0x80 ? 1 : phd_utf8_decode(parser->text + at, parser->size - at, &code);
    return (character){code, at, at + (uint32_t)length, false};
}

static inline character after(phd_parser *parser, character c) {
    return read_at(parser, c.next);
}

/* Adds `c` to the token's text, and gives the character after it. */
static inline character keep(phd_parser *parser, character c) {
    if (c.code < 0x80)
        phd_buf_char(&parser->token.text, (char)c.code);
    else
        phd_utf8_put(&parser->token.text, c.code);
    return after(parser, c);
}

static inline character keep_while(phd_parser *parser, character c, bool (*fits)(uint32_t)) {
    while (fits(c.code)) c = keep(parser, c);
    return c;
}

static void finish(phd_parser *parser, uint32_t kind, uint32_t end) {
    parser->token.kind = kind;
    parser->token.end = end;
}

static character skip_space(phd_parser *parser, character c) {
    for (;;) {
        uint32_t next = c.next;
        if (c.code == '#') {
            while (next < parser->size && parser->text[next] != '\n' && parser->text[next] != '\r') next++;
        } else if (c.code != ' ' && c.code != '\n' && c.code != '\t' && c.code != '\r') {
            return c;
        }
        c = read_at(parser, next);
    }
}

static bool lex_iri(phd_parser *parser, character open) {
    const character c = keep_while(parser, after(parser, open), fits_iri);
    if (c.code == '>' && !c.escaped) {
        finish(parser, PHD_TOKEN_IRI, c.next);
        return true;
    }
    if (parser->token.text.size > 0 && is_letter((uint8_t)parser->token.text.data[0]))
        parser->stray_bracket = open.at + 1;
    return false;
}

static character keep_string_escape(phd_parser *parser, character backslash) {
    static const char letters[] = "tbnrf\"'\\", meanings[] = "\t\b\n\r\f\"'\\";
    /* Read as a byte, so that an escaped backslash does not start a \u escape. */
    const uint32_t at = backslash.next;
    character c = {at < parser->size ? (uint8_t)parser->text[at] : 0, at, at + 1, false};
    if (!is_one_of(c.code, letters))
        phd_parser_fail_hinted(parser, backslash.at,
                               "Write a backslash as \\\\, also in a regular expression.",
                               "unknown escape in a string");
    c.code = (uint8_t)meanings[strchr(letters, (int)c.code) - letters];
    return keep(parser, c);
}

static bool two_more_at(const phd_parser *parser, uint32_t at, uint32_t quote) {
    return at + 1 < parser->size && (uint8_t)parser->text[at] == quote &&
           (uint8_t)parser->text[at + 1] == quote;
}

static void lex_string(phd_parser *parser, character open) {
    const uint32_t extra = two_more_at(parser, open.next, open.code) ? 2 : 0;
    character c = read_at(parser, open.next + extra);
    while (c.escaped || c.code != open.code || (extra && !two_more_at(parser, c.next, open.code))) {
        if (c.code == END_OF_TEXT) phd_parser_fail(parser, open.at, "this string has no closing quote");
        if (!extra && !c.escaped && (c.code == '\n' || c.code == '\r'))
            phd_parser_fail_hinted(parser, open.at, "A string of several lines needs triple quotes.",
                                   "this string has no closing quote on its line");
        c = c.code == '\\' && !c.escaped ? keep_string_escape(parser, c) : keep(parser, c);
    }
    finish(parser, PHD_TOKEN_STRING, c.next + extra);
}

static bool is_alphanumeric(uint32_t code) {
    return is_letter(code) || is_digit(code);
}

static void lex_language(phd_parser *parser, character first) {
    character c = keep_while(parser, first, is_letter);
    while (c.code == '-' && is_alphanumeric(after(parser, c).code))
        c = keep_while(parser, keep(parser, c), is_alphanumeric);
    phd_buf *text = &parser->token.text;
    for (size_t i = 0; i < text->size; i++) text->data[i] |= 0x20;
    finish(parser, PHD_TOKEN_LANGUAGE, c.at);
}

static character skip_sign(phd_parser *parser, character c) {
    return c.code == '+' || c.code == '-' ? after(parser, c) : c;
}

static bool starts_number(phd_parser *parser, character c) {
    c = skip_sign(parser, c);
    return is_digit(c.code == '.' ? after(parser, c).code : c.code);
}

static bool starts_exponent(phd_parser *parser, character c) {
    return (c.code | 0x20) == 'e' && is_digit(skip_sign(parser, after(parser, c)).code);
}

static character keep_signed_digits(phd_parser *parser, character c) {
    if (c.code == '+' || c.code == '-') c = keep(parser, c);
    return keep_while(parser, c, is_digit);
}

static void lex_number(phd_parser *parser, character first) {
    uint32_t kind = PHD_TOKEN_INTEGER;
    character c = keep_signed_digits(parser, first);
    if (c.code == '.' && (is_digit(after(parser, c).code) || starts_exponent(parser, after(parser, c)))) {
        kind = PHD_TOKEN_DECIMAL;
        c = keep_while(parser, keep(parser, c), is_digit);
    }
    if (starts_exponent(parser, c)) {
        kind = PHD_TOKEN_DOUBLE;
        c = keep_signed_digits(parser, keep(parser, c));
    }
    finish(parser, kind, c.at);
}

static bool starts_local_escape(phd_parser *parser, character c) {
    if (c.code == '\\') return is_one_of(after(parser, c).code, "_~.-!$&'()*+,;=/?#@%");
    if (c.code != '%') return false;
    c = after(parser, c);
    return is_hex(c.code) && is_hex(after(parser, c).code);
}

/* Keeps a name, less any dots at its end. Only the local part of a prefixed name has colons and escapes. */
static character keep_name(phd_parser *parser, character c, bool local) {
    character end = c;
    size_t size = parser->token.text.size;
    for (;;) {
        if (c.code == '.') {
            c = keep(parser, c);
            continue;
        }
        if (!continues_name(c.code) && !(local && (c.code == ':' || starts_local_escape(parser, c)))) break;
        end = c = keep(parser, c.code == '\\' ? after(parser, c) : c);
        size = parser->token.text.size;
    }
    parser->token.text.size = size;
    return end;
}

static void lex_word(phd_parser *parser, character first) {
    phd_buf *text = &parser->token.text;
    text->size = 0;
    const character end = keep_while(parser, first, continues_variable);
    finish(parser, first.code == 'a' && text->size == 1 ? PHD_TOKEN_A : PHD_TOKEN_WORD, end.at);
    for (size_t i = 0; i < text->size; i++)
        if (is_letter((uint8_t)text->data[i])) text->data[i] &= ~0x20;
}

static void lex_name(phd_parser *parser, character first) {
    character c = keep_name(parser, first, false);
    if (c.code != ':') {
        lex_word(parser, first);
        return;
    }
    parser->token.prefix_size = parser->token.text.size;
    c = keep(parser, c);
    if (starts_name(c.code) || c.code == ':' || starts_local_escape(parser, c))
        c = keep_name(parser, c, true);
    finish(parser, PHD_TOKEN_PREFIXED, c.at);
}

static void lex_blank(phd_parser *parser, character colon) {
    const character first = after(parser, colon);
    if (!starts_name(first.code)) phd_parser_fail(parser, first.at, "expected a label after \"_:\"");
    finish(parser, PHD_TOKEN_BLANK, keep_name(parser, first, false).at);
}

static void lex_punctuation(phd_parser *parser, character first, character second) {
    static const struct {
        uint32_t first, second, kind;
    } pairs[] = {{'|', '|', PHD_TOKEN_OR},         {'&', '&', PHD_TOKEN_AND},
                 {'!', '=', PHD_TOKEN_NOT_EQUAL},  {'^', '^', PHD_TOKEN_DATATYPE},
                 {'<', '=', PHD_TOKEN_LESS_EQUAL}, {'>', '=', PHD_TOKEN_GREATER_EQUAL}};
    if (first.code <= ' ' || first.code >= 0x7f) {
        phd_parser_report(parser, PHD_ERR_SYNTAX, first.at, "unexpected character U+%04X", first.code);
        if (first.code - 0x2018 < 8) phd_error_set_hint("Strings need straight quotes.");
        if (first.code == 0xa0) phd_error_set_hint("Replace this no-break space with a plain one.");
        phd_parser_escape(parser);
    }
    finish(parser, first.code, first.next);
    for (size_t i = 0; i < PHD_COUNT_OF(pairs); i++)
        if (pairs[i].first == first.code && pairs[i].second == second.code)
            finish(parser, pairs[i].kind, second.next);
}

static void lex(phd_parser *parser, character c) {
    const character second = after(parser, c);
    if (c.code == END_OF_TEXT)
        finish(parser, PHD_TOKEN_END, c.at);
    else if ((c.code == '?' || c.code == '$') && starts_name(second.code))
        finish(parser, PHD_TOKEN_VARIABLE, keep_while(parser, second, continues_variable).at);
    else if (starts_prefix(c.code) || c.code == ':')
        lex_name(parser, c);
    else if (c.code == '"' || c.code == '\'')
        lex_string(parser, c);
    else if (starts_number(parser, c))
        lex_number(parser, c);
    else if (c.code == '_' && second.code == ':')
        lex_blank(parser, second);
    else if (c.code == '@' && is_letter(second.code))
        lex_language(parser, second);
    else if (c.code != '<' || !lex_iri(parser, c))
        lex_punctuation(parser, c, second);
}

void phd_parser_advance(phd_parser *parser) {
    phd_token *token = &parser->token;
    const character first = skip_space(parser, read_at(parser, (uint32_t)token->end));
    parser->previous_end = token->end;
    token->start = first.at;
    token->text.size = 0;
    lex(parser, first);
    if (!phd_buf_terminated(&token->text)) phd_parser_fail_memory(parser);
}

bool phd_parser_accept(phd_parser *parser, uint32_t kind) {
    if (!phd_parser_at(parser, kind)) return false;
    phd_parser_advance(parser);
    return true;
}

bool phd_parser_accept_word(phd_parser *parser, const char *word) {
    if (!phd_parser_at_word(parser, word)) return false;
    phd_parser_advance(parser);
    return true;
}

void phd_parser_expect(phd_parser *parser, char punctuation) {
    if (phd_parser_accept(parser, (uint8_t)punctuation)) return;
    const char quoted[] = {'"', punctuation, '"', 0};
    phd_parser_fail_expected(parser, quoted);
}

void phd_parser_expect_word(phd_parser *parser, const char *word) {
    if (!phd_parser_accept_word(parser, word)) phd_parser_fail_expected(parser, word);
}
