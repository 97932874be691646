/* The whole grammar of each token: escapes, characters past ASCII, and the liberties. */
#include "base/utf8.h"
#include "rdf/iri.h"
#include "rdf/scan/state.h"

/* Passes a run of characters past ASCII. The ranges are those of table 3-7 of the Unicode standard. */
const char *phd_scan_wide_characters(phd_scanner *scanner, const char *at) {
    for (uint8_t lead; (lead = (uint8_t)*at) >= 0x80;) {
        const uint8_t second = (uint8_t)at[1];
        const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
        const uint8_t least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
        const uint8_t most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
        if (lead < 0xc2 || lead > 0xf4 || second < least || second > most ||
            (length > 2 && (at[2] & 0xc0) != 0x80) || (length > 3 && (at[3] & 0xc0) != 0x80))
            return phd_scan_fail_encoding(scanner, at);
        at += length;
    }
    return at;
}

static const char *read_hex_escape(phd_scanner *scanner, const char *at, uint32_t *code) {
    const char *end = at + (at[1] == 'u' ? 6 : 10);
    *code = 0;
    for (at += 2; at < end; at++) {
        const uint32_t letter = (uint32_t)((*at | 0x20) - 'a');
        if (!phd_is_digit(*at) && letter >= 6)
            return phd_scan_fail(scanner, at, "expected a hexadecimal digit in an escape");
        *code = *code << 4 | (phd_is_digit(*at) ? (uint32_t)(*at - '0') : letter + 10);
    }
    return end;
}

static const char *decode_code_escape(phd_scanner *scanner, const char *start) {
    uint32_t code, low = 0;
    const char *at = read_hex_escape(scanner, start, &code);
    if (!at) return NULL;
    if (code >> 10 == 0xd800 >> 10) {
        if (at + (*at == '\\') == scanner->end)
            return phd_scan_fail(scanner, scanner->end, "expected \"\\u\"");
        if (at[0] == '\\' && at[1] == 'u') at = read_hex_escape(scanner, at, &low);
        if (!at) return NULL;
    }
    if (low >> 10 == 0xdc00 >> 10) {
        if (!phd_scan_take_liberty(scanner, start, PHD_LIBERTY_SURROGATE_PAIR)) return NULL;
        code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
    }
    if (code >> 11 == 0xd800 >> 11)
        return phd_scan_fail(scanner, start, "an escape names half of a surrogate pair, not a character");
    if (code > 0x10ffff) return phd_scan_fail(scanner, start, "an escape names no Unicode character");
    phd_utf8_put(&scanner->decoded, code);
    return at;
}

const char *phd_scan_escape(phd_scanner *scanner, const char *at, bool in_iri) {
    static const char names[] = "\"tbnrf'\\", meanings[] = "\"\t\b\n\r\f'\\";
    if (at[1] == 'u' || at[1] == 'U') return decode_code_escape(scanner, at);
    const char *name = memchr(names, at[1], in_iri ? 1 : sizeof names - 1);
    if (!name)
        return phd_scan_fail(scanner, at + (at + 1 == scanner->end),
                             in_iri ? "an IRI allows only the escapes \\u and \\U" : "unknown escape");
    if (in_iri && !phd_scan_take_liberty(scanner, at, PHD_LIBERTY_IRI_CHARACTER)) return NULL;
    phd_buf_char(&scanner->decoded, meanings[name - names]);
    return at + 2;
}

static bool keep(phd_scanner *scanner, const phd_buf *built, phd_term *term) {
    char *copy = built->failed ? NULL : phd_arena_bytes(&scanner->arena, built->size);
    if (!copy) return phd_scan_fail_memory(scanner);
    term->text = memcpy(copy, built->data, built->size);
    term->size = (uint32_t)built->size;
    return true;
}

static const char *pass_odd_byte(phd_scanner *scanner, const char *at, bool in_iri) {
    if (!in_iri) return phd_scan_fail(scanner, at, "a string has no closing quote on its line");
    /* A second "<" is more likely a lost ">" than a part of the IRI. */
    if (phd_is_line_end(*at) || *at == '<') return phd_scan_fail(scanner, at, "an IRI has no closing \">\"");
    if (*at == 0) return phd_scan_fail(scanner, at, "an IRI holds a zero byte");
    return phd_scan_take_liberty(scanner, at, PHD_LIBERTY_IRI_CHARACTER) ? at + 1 : NULL;
}

/* The term borrows from the chunk only if its spelling is plain. */
static const char *read_delimited(phd_scanner *scanner, const char *open, bool in_iri, phd_term *term) {
    phd_scan_search *const search = in_iri ? scanner->kernel->in_iri : scanner->kernel->in_string;
    const char close = in_iri ? '>' : '"';
    const char *at = open + 1, *uncopied = at;
    bool plain = true;
    phd_buf_clear(&scanner->decoded);
    while (*(at = search(at)) != close) {
        plain &= (uint8_t)*at >= 0x80;
        if ((uint8_t)*at >= 0x80) {
            at = phd_scan_wide_characters(scanner, at);
        } else if (*at == '\\') {
            phd_buf_put(&scanner->decoded, uncopied, (size_t)(at - uncopied));
            at = uncopied = phd_scan_escape(scanner, at, in_iri);
        } else {
            at = pass_odd_byte(scanner, at, in_iri);
        }
        if (!at) return NULL;
    }
    *term = (phd_term){open + 1, "", (uint32_t)(at - open - 1), 0, in_iri ? PHD_TERM_IRI : PHD_TERM_STRING};
    if (plain) return at + 1;
    phd_buf_put(&scanner->decoded, uncopied, (size_t)(at - uncopied));
    return keep(scanner, &scanner->decoded, term) ? at + 1 : NULL;
}

const char *phd_scan_string(phd_scanner *scanner, const char *at, phd_term *term) {
    return read_delimited(scanner, at, false, term);
}

const char *phd_scan_reference(phd_scanner *scanner, const char *at, phd_term *term) {
    return read_delimited(scanner, at, true, term);
}

const char *phd_scan_iri(phd_scanner *scanner, const char *at, phd_term *term) {
    const char *after = read_delimited(scanner, at, true, term);
    if (!after || phd_iri_is_absolute(term->text, term->size)) return after;
    if (!phd_scan_take_liberty(scanner, at, PHD_LIBERTY_RELATIVE_IRI)) return NULL;
    if (!scanner->options.base) return phd_scan_fail(scanner, at, "an IRI is relative, and there is no base");
    phd_buf_clear(&scanner->resolved);
    phd_iri_resolve(&scanner->resolved, scanner->options.base, term->text, term->size);
    return keep(scanner, &scanner->resolved, term) ? after : NULL;
}

bool phd_scan_is_name_character(uint32_t code, bool first) {
    static const uint32_t ranges[][2] = {
        {0xb7, 0xb7},     {0x300, 0x36f},   {0x203f, 0x2040}, /* never first */
        {0xc0, 0xd6},     {0xd8, 0xf6},     {0xf8, 0x2ff},    {0x370, 0x37d},
        {0x37f, 0x1fff},  {0x200c, 0x200d}, {0x2070, 0x218f}, {0x2c00, 0x2fef},
        {0x3001, 0xd7ff}, {0xf900, 0xfdcf}, {0xfdf0, 0xfffd}, {0x10000, 0xeffff}};
    for (size_t i = first ? 3 : 0; i < PHD_COUNT_OF(ranges); i++)
        if (code >= ranges[i][0] && code <= ranges[i][1]) return true;
    return false;
}

const char *phd_scan_label(phd_scanner *scanner, const char *at, phd_term *term) {
    if (at[1] != ':') return phd_scan_fail(scanner, at + 1, "expected \"_:\" before a blank node label");
    const char *const label = at + 2;
    for (at = label;;) {
        if (phd_is_letter(*at) || phd_is_digit(*at) || *at == '_' ||
            (at > label && (*at == '-' || *at == '.'))) {
            at++;
            continue;
        }
        uint32_t code;
        const size_t length = (uint8_t)*at < 0x80 ? 1 : phd_utf8_decode(at, 4, &code);
        if (length == 0) return phd_scan_fail_encoding(scanner, at);
        if (length == 1 || !phd_scan_is_name_character(code, at == label)) break;
        at += length;
    }
    if (at == label) return phd_scan_fail(scanner, at, "expected a blank node label");
    while (at[-1] == '.') at--;
    *term = (phd_term){label, "", (uint32_t)(at - label), 0, PHD_TERM_BLANK};
    return at;
}

const char *phd_scan_blank(phd_scanner *scanner, const char *at, phd_term *term) {
    at = phd_scan_label(scanner, at, term);
    return at && *at == ':' ? phd_scan_fail(scanner, at, "a blank node label may not hold \":\"") : at;
}

const char *phd_scan_language(phd_scanner *scanner, const char *at, phd_term *term) {
    const char *const tag = at + 1;
    bool lower_case = true;
    do {
        const char *const part = ++at;
        for (; phd_is_letter(*at) || (part > tag && phd_is_digit(*at)); at++) lower_case &= (*at & 0x20) != 0;
        if (at == part) return phd_scan_fail(scanner, at, "a language tag is malformed");
    } while (*at == '-');
    if (*at == '_' && phd_scan_refuses_locale(scanner, at)) return NULL;
    *term = (phd_term){term->text, tag, term->size, (uint32_t)(at - tag), PHD_TERM_LANG};
    if (lower_case) return at;
    char *lowered = phd_arena_bytes(&scanner->arena, term->suffix_size);
    if (!lowered) return phd_scan_fail_memory(scanner);
    for (uint32_t i = 0; i < term->suffix_size; i++) lowered[i] = (char)(tag[i] | 0x20);
    term->suffix = lowered;
    return at;
}

const char *phd_scan_comment(phd_scanner *scanner, const char *at) {
    while (at && !phd_is_line_end(*(at = scanner->kernel->in_string(at))))
        at = (uint8_t)*at >= 0x80 && scanner->options.strict ? phd_scan_wide_characters(scanner, at) : at + 1;
    return at;
}
