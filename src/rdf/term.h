/* RDF terms as text.
 * I1. Two terms are the same term exactly when their fields are equal byte for byte: so language tags are
 *     in lower case, and an xsd:string is a PHD_TERM_STRING, never a PHD_TERM_TYPED.
 * I2. Text is valid UTF-8 with no escapes. It is borrowed, may hold NUL and need not end in one. */
#pragma once

#include "base/arena.h"
#include "base/wire.h"

#define PHD_XSD "http://www.w3.org/2001/XMLSchema#"
#define PHD_RDF "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
#define PHD_MAX_TERM_SIZE ((uint32_t)1 << 30)

typedef enum {
    PHD_TERM_NONE, /* unbound, an error value, or the default graph */
    PHD_TERM_IRI,
    PHD_TERM_BLANK,
    PHD_TERM_STRING,
    PHD_TERM_LANG,
    PHD_TERM_TYPED,
    PHD_TERM_KINDS
} phd_term_kind;

typedef struct {
    const char *text;   /* the IRI, the label without "_:", or the lexical form */
    const char *suffix; /* the language tag or the datatype IRI */
    uint32_t size;
    uint32_t suffix_size; /* 0 for the other kinds */
    phd_term_kind kind;
} phd_term;

/* The positions of a quad. */
enum { PHD_S, PHD_P, PHD_O, PHD_G, PHD_POSITIONS };

static inline phd_term phd_term_of(phd_term_kind kind, const char *text) {
    return (phd_term){.text = text, .size = (uint32_t)strlen(text), .kind = kind};
}

static inline bool phd_term_equal(const phd_term *a, const phd_term *b) {
    return a->kind == b->kind && a->size == b->size && a->suffix_size == b->suffix_size &&
           (a->size == 0 || memcmp(a->text, b->text, a->size) == 0) &&
           (a->suffix_size == 0 || memcmp(a->suffix, b->suffix, a->suffix_size) == 0);
}

bool phd_term_is_iri(const phd_term *term, const char *iri);
/* Part of the storage format: it chooses the term's dictionary shard. */
uint64_t phd_term_hash(const phd_term *term);
/* `copy` may be `term`. False when memory is short. */
bool phd_term_copy(phd_arena *arena, const phd_term *term, phd_term *copy);

void phd_buf_term(phd_buf *buf, const phd_term *term);
/* Borrows from the wire's bytes. */
phd_term phd_wire_term(phd_wire *wire);
