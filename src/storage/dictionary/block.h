/* Blocks of terms with consecutive numbers, decoded and stored.
 * I1. Numbers fall into pages of PHD_TERM_PAGE, and no block crosses the end of a page.
 * I2. A block that a committed manifest names never changes. */
#pragma once

#include <zstd.h>

#include "rdf/id.h"
#include "storage/cache.h"

enum {
    PHD_TERM_PAGE = 128,
    PHD_TERM_BLOCK_BYTES = 16384, /* only a block of one term is larger */
    PHD_TERM_KEY_SIZE = 12,
    PHD_TERM_HASH_BITS = 36 /* of phd_term_hash, from the top, in the look-up table */
};

/* Where each term lies in a text of terms as phd_buf_term writes them. */
typedef struct {
    uint64_t first;
    uint32_t count;
    uint32_t starts[PHD_TERM_PAGE + 1];
} phd_term_layout;

/* A decoded block: the contents of a phd_cached. */
typedef struct {
    phd_term_layout layout;
    char text[];
} phd_term_block;

static inline const phd_term_block *phd_term_block_in(const phd_cached *cached) {
    return (const phd_term_block *)(const void *)cached->bytes;
}

static inline uint64_t phd_term_page(uint64_t number) {
    return (number - 1) / PHD_TERM_PAGE;
}

static inline uint64_t phd_term_hash_key(uint64_t hash) {
    return hash >> (64 - PHD_TERM_HASH_BITS);
}

static inline bool phd_term_layout_has(const phd_term_layout *layout, uint64_t number) {
    return number - layout->first < layout->count;
}

/* The bytes of a term that the layout has. */
static inline phd_wire phd_term_bytes(const phd_term_layout *layout, const char *text, uint64_t number) {
    const uint32_t *start = &layout->starts[number - layout->first];
    return (phd_wire){text + start[0], start[1] - start[0], false};
}

static inline phd_term phd_term_at(const phd_term_layout *layout, const char *text, uint64_t number) {
    phd_wire bytes = phd_term_bytes(layout, text, number);
    return phd_wire_term(&bytes);
}

/* NULL when memory is short. */
phd_cached *phd_term_block_copy(const phd_term_layout *layout, const char *text);

/* The key of a piece of the block whose last term is `last`. */
void phd_term_key(uint64_t last, uint32_t piece, uint8_t key[PHD_TERM_KEY_SIZE]);

/* What coding blocks needs between calls. Zeroed, it is ready. For one thread at a time. */
typedef struct {
    ZSTD_CCtx *compressor;
    ZSTD_DCtx *decompressor;
    phd_buf coded;
    phd_buf stored;
} phd_term_codec;

void phd_term_codec_free(phd_term_codec *codec);
/* Leaves the block's stored form in codec->stored. */
phd_status phd_term_block_encode(phd_term_codec *codec, const phd_term_layout *layout, const char *text);
/* The size of the stored form that opens with these bytes; 0 if they are too few. */
uint64_t phd_term_block_stored_size(const uint8_t *opening, size_t size);
/* Decodes codec->stored. PHD_DONE if it is damaged. */
phd_status phd_term_block_decode(phd_term_codec *codec, uint64_t last, phd_cached **block);
