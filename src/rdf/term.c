#include "rdf/term.h"

#include "base/hash.h"

static bool has_suffix(phd_term_kind kind) {
    return kind == PHD_TERM_LANG || kind == PHD_TERM_TYPED;
}

bool phd_term_is_iri(const phd_term *term, const char *iri) {
    const phd_term other = phd_term_of(PHD_TERM_IRI, iri);
    return phd_term_equal(term, &other);
}

uint64_t phd_term_hash(const phd_term *term) {
    uint64_t hash = phd_hash(term->text, term->size, 0) + term->kind;
    if (term->suffix_size) hash = phd_mix(hash) ^ phd_hash(term->suffix, term->suffix_size, 0);
    return phd_mix(hash);
}

bool phd_term_copy(phd_arena *arena, const phd_term *term, phd_term *copy) {
    char *bytes = phd_arena_bytes(arena, (size_t)term->size + term->suffix_size);
    if (!bytes) return false;
    if (term->size) memcpy(bytes, term->text, term->size);
    if (term->suffix_size) memcpy(bytes + term->size, term->suffix, term->suffix_size);
    *copy = (phd_term){bytes, bytes + term->size, term->size, term->suffix_size, term->kind};
    return true;
}

void phd_buf_term(phd_buf *buf, const phd_term *term) {
    phd_buf_varint(buf, (uint64_t)term->size << 3 | term->kind);
    phd_buf_put(buf, term->text, term->size);
    if (has_suffix(term->kind)) phd_buf_sized(buf, term->suffix, term->suffix_size);
}

phd_term phd_wire_term(phd_wire *wire) {
    const uint64_t head = phd_wire_varint(wire);
    const phd_term_kind kind = (phd_term_kind)(head & 7);
    const char *text = phd_wire_take(wire, head >> 3, 1);
    size_t suffix_size = 0;
    const char *suffix = has_suffix(kind) ? phd_wire_sized(wire, &suffix_size) : "";
    if (kind >= PHD_TERM_KINDS || head >> 3 > PHD_MAX_TERM_SIZE || suffix_size > PHD_MAX_TERM_SIZE)
        phd_wire_reject(wire);
    if (wire->failed) return (phd_term){.text = "", .suffix = ""};
    return (phd_term){text, suffix, (uint32_t)(head >> 3), (uint32_t)suffix_size, kind};
}
