/* The terms of Turtle, respelled as N-Quads. */
#include <stdio.h>
#include <strings.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/input/turtle/reader.h"
#include "rdf/iri.h"
#include "rdf/ntriples.h"

bool phd_turtle_fail(phd_turtle *reader, const char *message) {
    uint32_t code;
    if (phd_utf8_decode(reader->at, 4, &code) == 0)
        return phd_scan_fail_encoding(&reader->scanner, reader->at);
    return phd_scan_fail(&reader->scanner, reader->at, message);
}

static bool take(phd_turtle *reader, const char *after, phd_buf *out) {
    phd_buf_put(out, reader->at, (size_t)(after - reader->at));
    reader->at = after;
    return true;
}

static inline bool is_plain_in_name(char byte) {
    const uint64_t low = 0x3ffull << '0' | 1ull << '-';
    const uint64_t high = 0x3ffffffull << ('A' - 64) | 0x3ffffffull << ('a' - 64) | 1ull << ('_' - 64);
    const uint8_t code = (uint8_t)byte;
    return code < 128 && ((code < 64 ? low : high) >> (code & 63) & 1);
}

/* The size of the character past ASCII at `at`, if it may stand there in a name; else 0. */
static size_t wide_name_size(const char *at, bool first) {
    uint32_t code;
    const size_t size = (uint8_t)*at < 0x80 ? 0 : phd_utf8_decode(at, 4, &code);
    return size && phd_scan_is_name_character(code, first) ? size : 0;
}

const char *phd_turtle_word_end(const char *at) {
    if (!phd_is_letter(*at) && !wide_name_size(at, true)) return at;
    for (size_t size = 1; size; at += size) {
        while (is_plain_in_name(*at) || *at == '.') at++;
        size = wide_name_size(at, false);
    }
    while (at[-1] == '.') at--;
    return at;
}

bool phd_turtle_is_keyword(const char *at, const char *word, bool any_case) {
    const size_t size = strlen(word);
    if ((*at | 0x20) != *word || (any_case ? strncasecmp(at, word, size) : strncmp(at, word, size)) != 0)
        return false;
    return at[size] != ':' && phd_turtle_word_end(at) == at + size;
}

bool phd_turtle_reference(phd_turtle *reader, phd_term *iri) {
    phd_scanner *scanner = &reader->scanner;
    const uint64_t liberties = scanner->report.liberties[PHD_LIBERTY_IRI_CHARACTER];
    phd_arena_reset(&scanner->arena);
    const char *after = phd_scan_reference(scanner, reader->at, iri);
    if (!after) return false;
    /* Unlike N-Triples, Turtle does not allow these as escapes either. */
    for (size_t i = 0; i < iri->size && liberties == scanner->report.liberties[PHD_LIBERTY_IRI_CHARACTER];
         i++)
        if (phd_is_odd_in_iri(iri->text[i]) &&
            !phd_scan_take_liberty(scanner, reader->at, PHD_LIBERTY_IRI_CHARACTER))
            return false;
    if (!phd_iri_is_absolute(iri->text, iri->size)) {
        if (!reader->base.size)
            return phd_turtle_fail(reader, "an IRI is relative, and its base was skipped");
        phd_buf_clear(&scanner->resolved);
        phd_iri_resolve(&scanner->resolved, reader->base.data, iri->text, iri->size);
        if (scanner->resolved.failed) return phd_scan_fail_memory(scanner);
        iri->text = scanner->resolved.data;
        iri->size = (uint32_t)scanner->resolved.size;
    }
    reader->at = after;
    return true;
}

static bool read_bracketed(phd_turtle *reader, phd_buf *out) {
    const char *text = reader->at + 1, *stop = reader->scanner.kernel->in_iri(text);
    if (*stop == '>' && phd_iri_is_absolute(text, (size_t)(stop - text))) return take(reader, stop + 1, out);
    phd_term iri;
    if (!phd_turtle_reference(reader, &iri)) return false;
    phd_ntriples_term(out, &iri);
    return true;
}

static bool is_hex(char byte) {
    return phd_is_digit(byte) || (uint8_t)((byte | 0x20) - 'a') < 6;
}

/* Every character that a local name can hold may stand in an IRI as it is. */
static bool read_local_name(phd_turtle *reader, const char *start, phd_buf *out) {
    const char *at = start, *uncopied = start;
    for (size_t size = *at != '-' && *at != '.'; size; at += size) {
        while (is_plain_in_name(*at) || *at == '.' || *at == ':') at++;
        if (*at == '%') {
            if (!is_hex(at[1]) || !is_hex(at[2]))
                return phd_scan_fail(&reader->scanner, at, "expected two hexadecimal digits after \"%\"");
            size = 3;
        } else if (*at == '\\') {
            if (!at[1] || !strchr("_~.-!$&'()*+,;=/?#@%", at[1]))
                return phd_scan_fail(&reader->scanner, at, "unknown escape in a prefixed name");
            phd_buf_put(out, uncopied, (size_t)(at - uncopied));
            uncopied = at + 1;
            size = 2;
        } else {
            size = wide_name_size(at, at == start);
        }
    }
    while (at > start && at[-1] == '.' && at[-2] != '\\') at--;
    reader->at = uncopied;
    take(reader, at, out);
    phd_buf_char(out, '>');
    return true;
}

static bool fail_prefix(phd_turtle *reader, size_t size, bool skipped) {
    char message[PHD_REASON_SIZE];
    snprintf(message, sizeof message, "the prefix \"%.*s:\" is not declared%s",
             (int)phd_utf8_valid_size(reader->at, PHD_MIN(size, 60)), reader->at,
             skipped ? ": its directive was skipped" : "");
    return phd_scan_fail(&reader->scanner, reader->at, message);
}

bool phd_turtle_iri(phd_turtle *reader, phd_buf *out, const char *expected) {
    if (*reader->at == '<') {
        if (reader->at[1] != '<') return read_bracketed(reader, out);
        return phd_turtle_fail(reader, "this looks like a quoted triple of RDF-star, which is not supported");
    }
    const char *colon = phd_turtle_word_end(reader->at);
    if (*colon != ':') return phd_turtle_fail(reader, expected);
    const size_t size = (size_t)(colon - reader->at);
    const phd_turtle_prefix *prefix = phd_turtle_prefix_find(&reader->prefixes, reader->at, size);
    if (!prefix || !prefix->spelling_size) return fail_prefix(reader, size, prefix != NULL);
    phd_buf_put(out, prefix->text + size, prefix->spelling_size);
    return read_local_name(reader, colon + 1, out);
}

bool phd_turtle_node(phd_turtle *reader, phd_buf *out, const char *expected) {
    if (*reader->at != '_') return phd_turtle_iri(reader, out, expected);
    phd_term label;
    const char *after = phd_scan_label(&reader->scanner, reader->at, &label);
    return after && take(reader, after, out);
}

/* The escapes are those of N-Quads, so they are checked and copied. */
static bool read_string(phd_turtle *reader, phd_buf *out) {
    phd_scanner *scanner = &reader->scanner;
    const char quote = *reader->at;
    const bool is_long = reader->at[1] == quote && reader->at[2] == quote;
    if (is_long && !phd_turtle_hold_token(reader)) return false;
    const char *at = reader->at + (is_long ? 3 : 1), *uncopied = at;
    phd_buf_char(out, '"');
    while (at) {
        if (quote == '"') at = scanner->kernel->in_string(at);
        if (*at == quote && (!is_long || (at[1] == quote && at[2] == quote))) break;
        if ((uint8_t)*at >= 0x80) {
            at = phd_scan_wide_characters(scanner, at);
        } else if (*at == '\\') {
            phd_buf_clear(&scanner->decoded);
            at = phd_scan_escape(scanner, at, false);
            if (scanner->decoded.failed) return phd_scan_fail_memory(scanner);
        } else if (*at != '"' && !phd_is_line_end(*at)) {
            at++;
        } else if (*at != '"' && !is_long) {
            at = phd_scan_fail(scanner, at, "a string has no closing quote on its line");
        } else if (at >= scanner->end) {
            at = phd_scan_fail(scanner, reader->at, PHD_CUT_SHORT "a long string is not closed");
        } else {
            phd_buf_put(out, uncopied, (size_t)(at - uncopied));
            phd_buf_put(out, *at == '"' ? "\\\"" : *at == '\n' ? "\\n" : "\\r", 2);
            uncopied = ++at;
        }
    }
    if (!at) return false;
    phd_buf_put(out, uncopied, (size_t)(at - uncopied));
    phd_buf_char(out, '"');
    reader->at = at + (is_long ? 3 : 1);
    return true;
}

static bool read_literal(phd_turtle *reader, phd_buf *out) {
    if (!read_string(reader, out) || !phd_turtle_seek(reader)) return false;
    const char *at = reader->at;
    if (*at == '@') {
        for (at++; phd_is_letter(*at) || phd_is_digit(*at) || *at == '-';) at++;
        if (phd_scan_refuses_locale(&reader->scanner, at)) return false;
        if (phd_is_language_tag(reader->at + 1, (size_t)(at - reader->at - 1))) return take(reader, at, out);
        return phd_scan_fail(&reader->scanner, at == reader->scanner.end ? at : reader->at,
                             "a language tag is malformed");
    }
    if (*at != '^') return true;
    if (at[1] != '^') return phd_scan_fail(&reader->scanner, at + 1, "expected \"^^\" before a datatype");
    return take(reader, at + 2, out) && phd_turtle_seek(reader) &&
           phd_turtle_iri(reader, out, "expected a datatype: an IRI");
}

static bool take_typed(phd_turtle *reader, const char *after, const char *ending, phd_buf *out) {
    phd_buf_char(out, '"');
    take(reader, after, out);
    phd_buf_text(out, ending);
    return true;
}

#define TYPED(name) "\"^^<" PHD_XSD name ">"

static const char *past_digits(const char *at) {
    while (phd_is_digit(*at)) at++;
    return at;
}

static const char *past_exponent(const char *at) {
    if ((*at | 0x20) != 'e') return at;
    const char *digits = at + 1 + (at[1] == '+' || at[1] == '-');
    return phd_is_digit(*digits) ? past_digits(digits) : at;
}

static bool read_number(phd_turtle *reader, phd_buf *out, const char *expected) {
    const char *digits = reader->at + (*reader->at == '+' || *reader->at == '-');
    const char *point = past_digits(digits), *fraction_end = *point == '.' ? past_digits(point + 1) : point;
    const bool has_fraction = fraction_end > point + 1;
    if (point == digits && !has_fraction) return phd_turtle_fail(reader, expected);
    const char *end = past_exponent(fraction_end);
    if (end > fraction_end) return take_typed(reader, end, TYPED("double"), out);
    return has_fraction ? take_typed(reader, end, TYPED("decimal"), out)
                        : take_typed(reader, point, TYPED("integer"), out);
}

bool phd_turtle_value(phd_turtle *reader, phd_buf *out) {
    static const char expected[] = "expected an object: an IRI, a blank node or a literal";
    const char *at = reader->at;
    if (*at == '"' || *at == '\'') return read_literal(reader, out);
    if (phd_is_digit(*at) || *at == '+' || *at == '-' || *at == '.')
        return read_number(reader, out, expected);
    if (phd_turtle_is_keyword(at, "true", false) || phd_turtle_is_keyword(at, "false", false))
        return take_typed(reader, at + (*at == 't' ? 4 : 5), TYPED("boolean"), out);
    return phd_turtle_node(reader, out, expected);
}
