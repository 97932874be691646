#include "rdf/ntriples.h"

#include "rdf/characters.h"

enum { BLOCK = 16 };

typedef uint8_t byte_block __attribute__((vector_size(BLOCK)));

/* Speed only: it lets plain text pass a block at a time. */
static inline bool block_is_plain(const char *text, bool in_iri) {
    byte_block bytes;
    memcpy(&bytes, text, BLOCK);
    byte_block odd = (byte_block)((bytes < ' ') | (bytes == '"') | (bytes == '\\') | (bytes == 0x7f));
    if (in_iri)
        odd |= (byte_block)((bytes == ' ') | ((bytes | 2) == '>') | (bytes == '^') | (bytes == '`') |
                            (bytes - '{' < 3));
    uint64_t halves[2];
    memcpy(halves, &odd, BLOCK);
    return (halves[0] | halves[1]) == 0;
}

static inline bool needs_escape(char byte, bool in_iri) {
    if (byte == 0x7f) return true;
    return in_iri ? phd_is_odd_in_iri(byte) : (uint8_t)byte < ' ' || byte == '"' || byte == '\\';
}

static inline size_t plain_size(const char *text, size_t size, bool in_iri) {
    size_t at = 0;
    while (size - at >= BLOCK && block_is_plain(text + at, in_iri)) at += BLOCK;
    if (size >= BLOCK && size - at < BLOCK && block_is_plain(text + size - BLOCK, in_iri)) return size;
    while (at < size && !needs_escape(text[at], in_iri)) at++;
    return at;
}

static void put_escape(phd_buf *out, char byte, bool in_iri) {
    static const char named[] = "\t\n\r\"\\", names[] = "tnr\"\\", digits[] = "0123456789ABCDEF";
    const char *found = in_iri ? NULL : memchr(named, byte, sizeof named - 1);
    if (found)
        phd_buf_put(out, (const char[]){'\\', names[found - named]}, 2);
    else
        phd_buf_put(out, (const char[]){'\\', 'u', '0', '0', digits[byte >> 4], digits[byte & 15]}, 6);
}

static inline void put_delimited(phd_buf *out, const char *text, size_t size, bool in_iri) {
    phd_buf_char(out, in_iri ? '<' : '"');
    for (size_t at = 0; at < size;) {
        const size_t plain = plain_size(text + at, size - at, in_iri);
        phd_buf_put(out, text + at, plain);
        at += plain;
        if (at < size) put_escape(out, text[at++], in_iri);
    }
    phd_buf_char(out, in_iri ? '>' : '"');
}

void phd_ntriples_term(phd_buf *out, const phd_term *term) {
    if (term->kind == PHD_TERM_NONE) return;
    if (term->kind == PHD_TERM_IRI) {
        put_delimited(out, term->text, term->size, true);
    } else if (term->kind == PHD_TERM_BLANK) {
        phd_buf_text(out, "_:");
        phd_buf_put(out, term->text, term->size);
    } else {
        put_delimited(out, term->text, term->size, false);
    }
    if (term->kind == PHD_TERM_LANG) {
        phd_buf_char(out, '@');
        phd_buf_put(out, term->suffix, term->suffix_size);
    } else if (term->kind == PHD_TERM_TYPED) {
        phd_buf_text(out, "^^");
        put_delimited(out, term->suffix, term->suffix_size, true);
    }
}

void phd_ntriples_statement(phd_buf *out, const phd_term quad[PHD_POSITIONS]) {
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        if (quad[position].kind == PHD_TERM_NONE) continue;
        phd_ntriples_term(out, &quad[position]);
        phd_buf_char(out, ' ');
    }
    phd_buf_text(out, ".\n");
}
