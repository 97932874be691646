#include "query/results/spelling.h"

#include "base/utf8.h"
#include "rdf/ntriples.h"

static bool has_name(const phd_namespaces *prefixes, const char *name) {
    for (uint32_t i = 0; i < prefixes->count; i++) {
        if (strcmp(prefixes->at[i].name, name) == 0) return true;
    }
    return false;
}

void phd_namespaces_add(phd_namespaces *prefixes, const char *name, const char *iri) {
    if (prefixes->count == PHD_MAX_SHORTENING_PREFIXES || has_name(prefixes, name)) return;
    prefixes->at[prefixes->count].name = name;
    prefixes->at[prefixes->count].iri = iri;
    prefixes->at[prefixes->count++].size = strlen(iri);
}

void phd_namespaces_init(phd_namespaces *prefixes, const phd_prefix *declared, uint32_t count) {
    prefixes->count = 0;
    for (uint32_t i = count; i-- > 0;) phd_namespaces_add(prefixes, declared[i].name, declared[i].iri);
}

static bool is_digit(uint32_t code) {
    return code >= '0' && code <= '9';
}

/* Part of Turtle's PN_CHARS_U, with the digits: the common alphabets, kana, Han and Hangul. */
static bool starts_name(uint32_t code) {
    if (code < 0x80) return is_digit(code) || code == '_' || ((code | 0x20) >= 'a' && (code | 0x20) <= 'z');
    return (code >= 0xc0 && code <= 0x2ff && code != 0xd7 && code != 0xf7) ||
           (code >= 0x370 && code <= 0x1fff && code != 0x37e) || (code >= 0x3001 && code <= 0xd7ff);
}

static bool is_local_name(const char *text, size_t size) {
    for (size_t at = 0; at < size;) {
        uint32_t code = (uint8_t)text[at];
        const size_t length = code < 0x80 ? 1 : phd_utf8_decode(text + at, size - at, &code);
        const bool inner = at > 0 && (code == '-' || (code == '.' && at + 1 < size));
        if (length == 0 || !(inner || starts_name(code))) return false;
        at += length;
    }
    return true;
}

size_t phd_xml_name_start(const phd_term *iri) {
    size_t start = iri->size;
    for (size_t at = 0; at < iri->size;) {
        uint32_t code = 0;
        const size_t length = phd_utf8_decode(iri->text + at, iri->size - at, &code);
        const bool only_inner = is_digit(code) || code == '-' || code == '.';
        if (!only_inner && !starts_name(code)) start = iri->size;
        if (!only_inner && starts_name(code) && start == iri->size) start = at;
        at += length ? length : 1;
    }
    return start;
}

static void spell_iri(phd_buf *out, const phd_namespaces *prefixes, const char *iri, uint32_t size) {
    const char *name = NULL;
    size_t longest = 0;
    for (uint32_t i = 0; prefixes && i < prefixes->count; i++) {
        const size_t shared = prefixes->at[i].size;
        if (shared <= longest || shared > size || memcmp(iri, prefixes->at[i].iri, shared) != 0) continue;
        if (!is_local_name(iri + shared, size - shared)) continue;
        name = prefixes->at[i].name;
        longest = shared;
    }
    if (!name) {
        phd_ntriples_term(out, &(phd_term){.kind = PHD_TERM_IRI, .text = iri, .size = size});
        return;
    }
    phd_buf_text(out, name);
    phd_buf_char(out, ':');
    phd_buf_put(out, iri + longest, size - longest);
}

static bool text_is(const char *text, size_t size, const char *wanted) {
    return size == strlen(wanted) && memcmp(text, wanted, size) == 0;
}

static size_t skip_digits(const phd_term *term, size_t at) {
    while (at < term->size && is_digit((uint8_t)term->text[at])) at++;
    return at;
}

/* Only canonical forms go bare: a reader that takes 007 or 1.10 for a number would lose the spelling. */
static bool goes_bare(const phd_term *term) {
    const char *text = term->text;
    if (term->size == 0) return false;
    if (text_is(term->suffix, term->suffix_size, PHD_XSD "boolean")) {
        return text_is(text, term->size, "true") || text_is(text, term->size, "false");
    }
    const size_t first = text[0] == '-', point = skip_digits(term, first);
    if (point == first || (text[first] == '0' && point > first + 1)) return false;
    if (point == term->size) {
        return text_is(term->suffix, term->suffix_size, PHD_XSD "integer") &&
               !text_is(text, term->size, "-0");
    }
    const size_t end = skip_digits(term, point + 1);
    if (text[point] != '.' || end != term->size || end == point + 1) return false;
    return (text[end - 1] != '0' || end == point + 2) &&
           text_is(term->suffix, term->suffix_size, PHD_XSD "decimal");
}

void phd_spell_term(phd_buf *out, const phd_namespaces *prefixes, const phd_term *term) {
    if (term->kind == PHD_TERM_IRI) {
        spell_iri(out, prefixes, term->text, term->size);
    } else if (term->kind != PHD_TERM_TYPED) {
        phd_ntriples_term(out, term);
    } else if (goes_bare(term)) {
        phd_buf_put(out, term->text, term->size);
    } else {
        phd_ntriples_term(out, &(phd_term){.kind = PHD_TERM_STRING, .text = term->text, .size = term->size});
        phd_buf_text(out, "^^");
        spell_iri(out, prefixes, term->suffix, term->suffix_size);
    }
}
