/* Term ids: a 4-bit tag above a 60-bit payload. All of this is part of the storage format.
 * I1. Id 0 means "unbound", or the default graph, and never names a term.
 * I2. A term has one id: a term that fits inside an id is never in the dictionary.
 * I3. The payload of a dictionary id is number * workers + shard. Each shard numbers its terms from 1, in
 *     one sequence for all kinds. The tag tells the kind, so that many tests need no text. */
#pragma once

#include "base/hash.h"
#include "rdf/term.h"

typedef uint64_t phd_id;

#define PHD_TAG_SHIFT 60
#define PHD_PAYLOAD_MASK (((phd_id)1 << PHD_TAG_SHIFT) - 1)

typedef enum {
    PHD_TAG_IRI,
    PHD_TAG_BLANK,
    PHD_TAG_STRING,
    PHD_TAG_LANG,
    PHD_TAG_TYPED,
    PHD_TAG_TRIPLE,      /* reserved for RDF 1.2 triple terms */
    PHD_TAG_INTEGER = 8, /* from here on, the value is inside the id */
    PHD_TAG_DECIMAL,
    PHD_TAG_BOOLEAN,
    PHD_TAG_DATE,
    PHD_TAG_DATE_TIME
} phd_tag;

/* Integers are stored plus this, so that their ids sort as their values do. */
#define PHD_INTEGER_BIAS ((int64_t)1 << (PHD_TAG_SHIFT - 1))

static inline phd_tag phd_id_tag(phd_id id) {
    return (phd_tag)(id >> PHD_TAG_SHIFT);
}

static inline phd_id phd_id_make(phd_tag tag, uint64_t payload) {
    return (phd_id)tag << PHD_TAG_SHIFT | payload;
}

static inline bool phd_id_is_inline(phd_id id) {
    return phd_id_tag(id) >= PHD_TAG_INTEGER;
}

static inline phd_term_kind phd_id_kind(phd_id id) {
    if (id == 0) return PHD_TERM_NONE;
    return phd_id_tag(id) >= PHD_TAG_TYPED ? PHD_TERM_TYPED : (phd_term_kind)(phd_id_tag(id) + PHD_TERM_IRI);
}

static inline phd_id phd_id_of_number(phd_term_kind kind, uint64_t number, uint32_t shard, uint32_t workers) {
    return phd_id_make((phd_tag)(kind - PHD_TERM_IRI), number * workers + shard);
}

static inline uint64_t phd_id_number(phd_id id, uint32_t workers) {
    return (id & PHD_PAYLOAD_MASK) / workers;
}

/* -PHD_INTEGER_BIAS <= value < PHD_INTEGER_BIAS */
static inline phd_id phd_id_of_integer(int64_t value) {
    return phd_id_make(PHD_TAG_INTEGER, (uint64_t)(value + PHD_INTEGER_BIAS));
}

static inline int64_t phd_id_integer(phd_id id) {
    return (int64_t)(id & PHD_PAYLOAD_MASK) - PHD_INTEGER_BIAS;
}

static inline phd_id phd_id_of_boolean(bool value) {
    return phd_id_make(PHD_TAG_BOOLEAN, value);
}

/* The shard of a term with this phd_term_hash. It takes the low bits, leaving the high ones to tables. */
static inline uint32_t phd_shard_of_hash(uint64_t hash, uint32_t workers) {
    return (uint32_t)(((hash & 0xffffff) * workers) >> 24);
}

/* The one owner function: for placement, for routing, and as the paper's hash function. */
static inline uint32_t phd_id_owner(phd_id id, uint32_t workers) {
    if (phd_id_is_inline(id)) return phd_hash_below(phd_mix(id), workers);
    const uint64_t payload = id & PHD_PAYLOAD_MASK;
    return (uint32_t)(workers & (workers - 1) ? payload % workers : payload & (workers - 1));
}

/* Room for the lexical form of any inline id. */
enum { PHD_INLINE_TEXT_SIZE = 40 };

/* The inline id of a term that prints back from it byte for byte, else 0. */
phd_id phd_id_inline(const phd_term *term);
/* The term of an inline id, with its lexical form in `text`. PHD_TERM_NONE if the id is malformed. */
phd_term phd_id_inline_term(phd_id id, char text[PHD_INLINE_TEXT_SIZE]);
