/* Before Zstandard sees a block, each term is cut down to what it does not share with the one before, at the
 * front and at the back. That leaves a fraction of the bytes to compress. docs/storage-format.md has the
 * layout. */
#define ZSTD_STATIC_LINKING_ONLY /* for our own allocator */
#include "storage/dictionary/block.h"

#include <zstd_errors.h>

#include "base/memory.h"

/* Where cutting alone leaves a small share of the text, entropy coding takes more time than it saves space.
 */
enum { COMPRESSION_LEVEL = 1, LEVEL_WITHOUT_ENTROPY = -1, WELL_CUT = 4 };
enum { LONGEST_VARINT = 10, CHECKSUM_SIZE = sizeof(uint32_t) };

typedef struct {
    const char *at;
    size_t size;
} bytes;

static void *zstd_allocate(void *context, size_t size) {
    (void)context;
    return phd_alloc(size, 1);
}

static void zstd_free(void *context, void *memory) {
    (void)context;
    phd_free(memory);
}

static const ZSTD_customMem zstd_heap = {zstd_allocate, zstd_free, NULL};

void phd_term_codec_free(phd_term_codec *codec) {
    ZSTD_freeCCtx(codec->compressor);
    ZSTD_freeDCtx(codec->decompressor);
    phd_buf_free(&codec->coded);
    phd_buf_free(&codec->stored);
    *codec = (phd_term_codec){0};
}

void phd_term_key(uint64_t last, uint32_t piece, uint8_t key[PHD_TERM_KEY_SIZE]) {
    last = __builtin_bswap64(last);
    piece = __builtin_bswap32(piece);
    memcpy(key, &last, sizeof last);
    memcpy(key + sizeof last, &piece, sizeof piece);
}

static phd_term_block *new_block(size_t text_size, phd_cached **cached) {
    *cached = phd_cached_new(sizeof(phd_term_block) + text_size);
    return *cached ? (phd_term_block *)(void *)(*cached)->bytes : NULL;
}

phd_cached *phd_term_block_copy(const phd_term_layout *layout, const char *text) {
    phd_cached *cached;
    phd_term_block *block = new_block(layout->starts[layout->count], &cached);
    if (!block) return NULL;
    block->layout = *layout;
    memcpy(block->text, text, layout->starts[layout->count]);
    return cached;
}

static uint64_t word_at(const char *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

static size_t shared_front(const char *a, const char *b, size_t limit) {
    size_t size = 0;
    for (; size + 8 <= limit; size += 8) {
        const uint64_t difference = word_at(a + size) ^ word_at(b + size);
        if (difference) return size + (size_t)__builtin_ctzll(difference) / 8;
    }
    while (size < limit && a[size] == b[size]) size++;
    return size;
}

static size_t shared_back(const char *a_end, const char *b_end, size_t limit) {
    size_t size = 0;
    for (; size + 8 <= limit; size += 8) {
        const uint64_t difference = word_at(a_end - size - 8) ^ word_at(b_end - size - 8);
        if (difference) return size + (size_t)__builtin_clzll(difference) / 8;
    }
    while (size < limit && *(a_end - size - 1) == *(b_end - size - 1)) size++;
    return size;
}

/* A term's bytes are a head, the varint of its size and kind, and a body. */
static void cut_terms(const phd_term_layout *layout, const char *text, phd_buf *coded) {
    bytes middles[PHD_TERM_PAGE];
    bytes before = {"", 0};
    for (uint32_t i = 0; i < layout->count; i++) {
        phd_wire body = phd_term_bytes(layout, text, layout->first + i);
        const uint64_t head = phd_wire_varint(&body);
        const size_t most = PHD_MIN(before.size, body.left);
        const size_t front = shared_front(before.at, body.at, most);
        const size_t back = shared_back(before.at + before.size, body.at + body.left, most - front);
        phd_buf_varint(coded, head);
        if ((head & 7) >= PHD_TERM_LANG) phd_buf_varint(coded, body.left - (head >> 3));
        phd_buf_varint(coded, front);
        phd_buf_varint(coded, back);
        middles[i] = (bytes){body.at + front, body.left - front - back};
        before = (bytes){body.at, body.left};
    }
    for (uint32_t i = 0; i < layout->count; i++) phd_buf_put(coded, middles[i].at, middles[i].size);
}

static uint32_t checksum_of(const phd_buf *stored, uint64_t last) {
    return (uint32_t)phd_hash(stored->data + CHECKSUM_SIZE, stored->size - CHECKSUM_SIZE, last);
}

phd_status phd_term_block_encode(phd_term_codec *codec, const phd_term_layout *layout, const char *text) {
    phd_buf *coded = &codec->coded;
    phd_buf *stored = &codec->stored;
    phd_buf_clear(coded);
    cut_terms(layout, text, coded);
    PHD_TRY(phd_buf_status(coded));

    const uint32_t unknown[2] = {0}; /* the checksum and the size */
    phd_buf_clear(stored);
    phd_buf_put(stored, unknown, sizeof unknown);
    phd_buf_varint(stored, layout->count - 1);
    phd_buf_varint(stored, layout->starts[layout->count]);
    const size_t bound = ZSTD_compressBound(coded->size);
    char *frame = phd_buf_room(stored, bound);
    if (!codec->compressor) codec->compressor = ZSTD_createCCtx_advanced(zstd_heap);
    if (!frame || stored->failed || !codec->compressor) return phd_fail_memory();
    const int level =
        coded->size * WELL_CUT <= layout->starts[layout->count] ? LEVEL_WITHOUT_ENTROPY : COMPRESSION_LEVEL;
    const size_t size = ZSTD_compressCCtx(codec->compressor, frame, bound, coded->data, coded->size, level);
    if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation) return phd_fail_memory();
    if (ZSTD_isError(size))
        return phd_fail(PHD_ERR_IO, "could not compress terms: %s", ZSTD_getErrorName(size));
    stored->size += size;

    const uint32_t total = (uint32_t)stored->size;
    memcpy(stored->data + CHECKSUM_SIZE, &total, sizeof total);
    const uint32_t checksum = checksum_of(stored, layout->first + layout->count - 1);
    memcpy(stored->data, &checksum, sizeof checksum);
    return PHD_OK;
}

uint64_t phd_term_block_stored_size(const uint8_t *opening, size_t size) {
    uint32_t total = 0;
    if (size >= CHECKSUM_SIZE + sizeof total) memcpy(&total, opening + CHECKSUM_SIZE, sizeof total);
    return total;
}

typedef struct {
    bytes head;
    uint64_t front;
    uint64_t back;
    uint64_t size; /* of the body */
} cut;

static cut read_cut(phd_wire *coded) {
    cut term = {.head.at = coded->at};
    const uint64_t head = phd_wire_varint(coded);
    term.head.size = (size_t)(coded->at - term.head.at);
    term.size = head >> 3;
    if ((head & 7) >= PHD_TERM_LANG) term.size += phd_wire_below(coded, UINT32_MAX);
    term.front = phd_wire_below(coded, UINT32_MAX);
    term.back = phd_wire_below(coded, UINT32_MAX);
    return term;
}

static bool join_terms(phd_wire coded, phd_term_block *block, size_t text_size) {
    cut cuts[PHD_TERM_PAGE];
    const uint32_t count = block->layout.count;
    for (uint32_t i = 0; i < count; i++) cuts[i] = read_cut(&coded);
    bytes before = {"", 0};
    size_t used = 0;
    for (uint32_t i = 0; i < count; i++) {
        const cut *term = &cuts[i];
        const size_t shared = term->front + term->back;
        if (shared > PHD_MIN(term->size, before.size) || term->head.size + term->size > text_size - used)
            return false;
        const char *middle = phd_wire_take(&coded, term->size - shared, 1);
        if (!middle) return false;
        block->layout.starts[i] = (uint32_t)used;
        for (size_t k = 0; k < term->head.size; k++) block->text[used++] = term->head.at[k];
        char *body = block->text + used;
        memcpy(body, before.at, term->front);
        memcpy(body + term->front, middle, term->size - shared);
        memcpy(body + term->size - term->back, before.at + before.size - term->back, term->back);
        before = (bytes){body, term->size};
        used += term->size;
    }
    block->layout.starts[count] = (uint32_t)used;
    return used == text_size && phd_wire_complete(&coded);
}

static phd_status decompress(phd_term_codec *codec, phd_wire frame, size_t text_size) {
    const unsigned long long size = ZSTD_getFrameContentSize(frame.at, frame.left);
    if (size > text_size + 3 * LONGEST_VARINT * PHD_TERM_PAGE) return PHD_DONE;
    phd_buf_clear(&codec->coded);
    char *room = phd_buf_room(&codec->coded, size);
    if (!codec->decompressor) codec->decompressor = ZSTD_createDCtx_advanced(zstd_heap);
    if (!room || !codec->decompressor) return phd_fail_memory();
    if (ZSTD_decompressDCtx(codec->decompressor, room, size, frame.at, frame.left) != size) return PHD_DONE;
    codec->coded.size = size;
    return PHD_OK;
}

phd_status phd_term_block_decode(phd_term_codec *codec, uint64_t last, phd_cached **block) {
    phd_wire stored = phd_wire_over(&codec->stored);
    uint32_t checksum_and_size[2];
    phd_wire_get(&stored, checksum_and_size, sizeof checksum_and_size);
    const uint32_t count = phd_wire_below(&stored, PHD_TERM_PAGE) + 1;
    const uint32_t text_size = phd_wire_below(&stored, UINT32_MAX);
    if (stored.failed || count > last || checksum_and_size[0] != checksum_of(&codec->stored, last))
        return PHD_DONE;
    PHD_TRY(decompress(codec, stored, text_size));

    phd_cached *cached;
    phd_term_block *decoded = new_block(text_size, &cached);
    if (!decoded) return phd_fail_memory();
    decoded->layout.first = last - count + 1;
    decoded->layout.count = count;
    if (!join_terms(phd_wire_over(&codec->coded), decoded, text_size)) {
        phd_cached_release(cached);
        return PHD_DONE;
    }
    *block = cached;
    return PHD_OK;
}
