/* @prefix and @base, and their SPARQL forms. One that cannot be read leaves its name or the base undeclared,
 * so that what follows it is refused under --lenient, and not read by an older declaration. */
#include "rdf/input/turtle/reader.h"
#include "rdf/ntriples.h"

static bool is_at_word(const char *at, const char *word) {
    const size_t size = strlen(word);
    return strncmp(at, word, size) == 0 && !phd_is_letter(at[size]) && at[size] != '-';
}

static bool is_prefix(const char *at) {
    return is_at_word(at, "@prefix") || phd_turtle_is_keyword(at, "prefix", true);
}

bool phd_turtle_is_directive(const char *at) {
    if (*at != '@' && (*at | 0x20) != 'p' && (*at | 0x20) != 'b') return false;
    return is_prefix(at) || is_at_word(at, "@base") || phd_turtle_is_keyword(at, "base", true);
}

static bool read_iri(phd_turtle *reader, phd_term *iri) {
    if (!phd_turtle_seek(reader)) return false;
    if (*reader->at != '<') return phd_turtle_fail(reader, "expected an IRI in angle brackets");
    return phd_turtle_reference(reader, iri);
}

static bool read_prefix(phd_turtle *reader) {
    if (!phd_turtle_seek(reader)) return false;
    const char *name_end = phd_turtle_word_end(reader->at);
    const size_t name_size = (size_t)(name_end - reader->at);
    phd_buf *text = &reader->name;
    phd_buf_clear(text);
    phd_buf_put(text, reader->at, name_size);
    const bool named = *name_end == ':';
    reader->at = name_end + named;
    phd_term iri = {0};
    const bool read =
        named ? read_iri(reader, &iri) : phd_turtle_fail(reader, "expected \":\" after the prefix's name");
    if (read) {
        phd_ntriples_term(text, &iri);
        text->size -= !text->failed;
    }
    if (!phd_turtle_prefix_set(&reader->prefixes, text, name_size))
        return phd_scan_fail_memory(&reader->scanner);
    return read;
}

static bool read_base(phd_turtle *reader) {
    phd_term iri = {0};
    bool read = read_iri(reader, &iri);
    if (read && iri.size && memchr(iri.text, 0, iri.size))
        read = phd_turtle_fail(reader, "the base holds a zero byte");
    phd_buf_clear(&reader->base);
    if (read) phd_buf_put(&reader->base, iri.text, iri.size);
    reader->base_is_new = true;
    return phd_buf_terminated(&reader->base) ? read : phd_scan_fail_memory(&reader->scanner) != NULL;
}

bool phd_turtle_directive(phd_turtle *reader) {
    const bool needs_dot = *reader->at == '@', declares_prefix = is_prefix(reader->at);
    reader->at += needs_dot + (declares_prefix ? strlen("prefix") : strlen("base"));
    if (!(declares_prefix ? read_prefix(reader) : read_base(reader))) return false;
    if (!needs_dot) return true;
    if (!phd_turtle_seek(reader)) return false;
    if (*reader->at != '.') return phd_turtle_fail(reader, "expected \".\" after the directive");
    reader->at++;
    return true;
}
