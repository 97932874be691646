#include "storage/dictionary/reader.h"

#include <inttypes.h>

#include "base/memory.h"

enum { PIECES_A_READ = 16 };

void phd_term_reader_free(phd_term_reader *reader) {
    phd_cached_release(reader->current);
    reader->current = NULL;
    phd_term_codec_free(&reader->codec);
}

static phd_status fail_term(const phd_term_reader *reader, uint64_t number) {
    return phd_fail_damaged(phd_snapshot_env(reader->snapshot), "the text of term %" PRIu64 " cannot be read",
                            number);
}

static phd_cached *from_cache(const phd_term_reader *reader, uint64_t last, uint64_t number) {
    phd_cached *block = reader->uncached ? NULL : phd_cache_get(reader->snapshot, phd_term_cache_key(last));
    if (!block || phd_term_layout_has(&phd_term_block_in(block)->layout, number)) return block;
    phd_cached_release(block);
    return NULL;
}

/* Puts the pieces together in the codec. PHD_DONE if one is missing. */
static phd_status gather_pieces(phd_term_reader *reader, uint64_t last, const phd_entry *first) {
    phd_buf *stored = &reader->codec.stored;
    const uint64_t size = phd_term_block_stored_size(first->value, first->value_size);
    phd_buf_clear(stored);
    phd_buf_put(stored, first->value, first->value_size);
    for (uint32_t piece = 1; stored->size < size && !stored->failed;) {
        uint8_t key[PHD_TERM_KEY_SIZE];
        phd_entry entries[PIECES_A_READ];
        uint32_t count =
            (uint32_t)PHD_MIN((size - stored->size - 1) / PHD_PIECE_SIZE + 1, PHD_COUNT_OF(entries));
        phd_term_key(last, piece, key);
        PHD_TRY(
            phd_snapshot_read(reader->snapshot, PHD_DB_TERM_TEXT, key, sizeof key, entries, count, &count));
        if (count == 0) return PHD_DONE;
        for (uint32_t i = 0; i < count; i++) {
            phd_term_key(last, piece++, key);
            if (entries[i].key_size != sizeof key || memcmp(entries[i].key, key, sizeof key) != 0)
                return PHD_DONE;
            phd_buf_put(stored, entries[i].value, entries[i].value_size);
        }
    }
    return phd_buf_status(stored);
}

/* A new reference to the first stored block that ends at or after `number`. PHD_DONE if that is damaged. */
static phd_status fetch(phd_term_reader *reader, uint64_t number, phd_cached **block) {
    const uint64_t page_end = (phd_term_page(number) + 1) * PHD_TERM_PAGE;
    *block = from_cache(reader, page_end, number);
    if (*block) return PHD_OK;

    uint8_t key[PHD_TERM_KEY_SIZE];
    phd_entry entry;
    uint32_t count = 0;
    phd_term_key(number, 0, key);
    PHD_TRY(phd_snapshot_read(reader->snapshot, PHD_DB_TERM_TEXT, key, sizeof key, &entry, 1, &count));
    if (count == 0 || entry.key_size != sizeof key) return PHD_DONE;
    uint64_t last;
    memcpy(&last, entry.key, sizeof last);
    last = __builtin_bswap64(last);
    if (last > phd_snapshot_manifest(reader->snapshot)->terms) return PHD_DONE;
    if (last != page_end) *block = from_cache(reader, last, number);
    if (*block) return PHD_OK;

    PHD_TRY(gather_pieces(reader, last, &entry));
    PHD_TRY(phd_term_block_decode(&reader->codec, last, block));
    if (!reader->uncached) phd_cache_put(reader->snapshot, phd_term_cache_key(last), last, *block);
    return PHD_OK;
}

static phd_status make_current(phd_term_reader *reader, uint64_t number) {
    phd_cached_release(reader->current);
    reader->current = NULL;
    if (number - 1 >= phd_snapshot_manifest(reader->snapshot)->terms) return fail_term(reader, number);
    const phd_status status = fetch(reader, number, &reader->current);
    if (status != PHD_OK && status != PHD_DONE) return status;
    if (!reader->current || !phd_term_layout_has(&phd_term_block_in(reader->current)->layout, number))
        return fail_term(reader, number);
    return reader->shelf ? phd_shelf_put(reader->shelf, reader->current, true) : PHD_OK;
}

phd_status phd_term_reader_seek(phd_term_reader *reader, uint64_t number, const phd_term_block **block) {
    *block = reader->shelf ? phd_shelf_get(reader->shelf, number) : NULL;
    if (*block) return PHD_OK;
    if (!reader->current || !phd_term_layout_has(&phd_term_block_in(reader->current)->layout, number))
        PHD_TRY(make_current(reader, number));
    *block = phd_term_block_in(reader->current);
    return PHD_OK;
}

phd_status phd_term_reader_get(phd_term_reader *reader, uint64_t number, phd_term *term) {
    const phd_term_block *block;
    PHD_TRY(phd_term_reader_seek(reader, number, &block));
    *term = phd_term_at(&block->layout, block->text, number);
    return PHD_OK;
}
