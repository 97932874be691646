#include "storage/dictionary/stored_terms.h"

#include "base/memory.h"
#include "storage/table/cursor.h"

enum {
    /* What making the filter costs, in probes. */
    TERMS_SCANNED_A_PROBE = 128,
    PROBES_TO_BEGIN = 256,
    TERMS_A_WORD = 2, /* of a new filter, which is made anew at four times that if the budget allows */
    REGROWTH = 4,
    SCAN_BATCH = 1024,
    PREFETCH_DISTANCE = 16
};

void phd_stored_terms_free(phd_stored_terms *stored) {
    phd_free(stored->filter);
    *stored = (phd_stored_terms){0};
}

/* Ascending keys fall in ascending words, so filling the filter from a table is sequential. */
static uint64_t *filter_word(const phd_stored_terms *stored, uint64_t key) {
    return stored->filter + (size_t)((unsigned __int128)key * stored->filter_words >> PHD_TERM_HASH_BITS);
}

static uint64_t filter_bits(uint64_t key) {
    const uint64_t mixed = phd_mix(key);
    return (uint64_t)1 << (mixed & 63) | (uint64_t)1 << (mixed >> 6 & 63) | (uint64_t)1 << (mixed >> 12 & 63);
}

void phd_stored_terms_note(phd_stored_terms *stored, const uint64_t *keys, size_t count) {
    for (size_t i = 0; stored->filter && i < count; i++) {
        const uint64_t key = keys[i] & phd_term_hash_key(UINT64_MAX);
        *filter_word(stored, key) |= filter_bits(key);
    }
}

static size_t filter_words_for(const phd_stored_terms *stored, uint64_t terms) {
    const size_t affordable = stored->budget / sizeof *stored->filter;
    return PHD_MIN(terms / TERMS_A_WORD, affordable) + 1;
}

static phd_status make_filter(phd_stored_terms *stored, phd_snapshot *snapshot, size_t filter_words) {
    phd_free(stored->filter);
    stored->filter_words = filter_words;
    stored->filter = phd_zalloc(stored->filter_words, sizeof *stored->filter);
    if (!stored->filter) return phd_fail_memory();
    phd_cursor *cursor = NULL;
    PHD_TRY(phd_cursor_open(snapshot, &phd_snapshot_manifest(snapshot)->term_hashes, &cursor));
    uint64_t keys[SCAN_BATCH];
    phd_status status = phd_cursor_seek(cursor, NULL, 0);
    while (status == PHD_OK) {
        phd_tuple_room room = {.capacity = SCAN_BATCH, .at = {keys}};
        status = phd_cursor_read(cursor, &room);
        phd_stored_terms_note(stored, keys, room.count);
    }
    phd_cursor_close(cursor);
    return status == PHD_DONE ? PHD_OK : status;
}

static bool may_be_stored(const phd_stored_terms *stored, uint64_t hash) {
    const uint64_t bits = filter_bits(phd_term_hash_key(hash));
    return (*filter_word(stored, phd_term_hash_key(hash)) & bits) == bits;
}

/* Picks the terms that may be stored. */
static uint32_t sift(const phd_stored_terms *stored, const uint64_t *hashes, uint32_t count,
                     uint32_t *picks) {
    uint32_t picked = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (stored->filter && i + PREFETCH_DISTANCE < count)
            __builtin_prefetch(filter_word(stored, phd_term_hash_key(hashes[i + PREFETCH_DISTANCE])));
        picks[picked] = i;
        picked += !stored->filter || may_be_stored(stored, hashes[i]);
    }
    return picked;
}

phd_status phd_stored_terms_find(phd_stored_terms *stored, phd_term_reader *reader, const phd_term *terms,
                                 const uint64_t *hashes, uint32_t count, uint64_t *numbers) {
    const uint64_t size = phd_table_size(&phd_snapshot_manifest(reader->snapshot)->term_hashes);
    const size_t words = filter_words_for(stored, size);
    if (stored->filter ? words >= REGROWTH * stored->filter_words
                       : stored->probes > PROBES_TO_BEGIN + size / TERMS_SCANNED_A_PROBE)
        PHD_TRY(make_filter(stored, reader->snapshot, words));
    memset(numbers, 0, count * sizeof *numbers);
    uint32_t picks[PHD_TERM_LOOKUP_BATCH];
    const uint32_t picked = sift(stored, hashes, count, picks);
    stored->probes += picked;
    return phd_term_reader_look_up(reader, terms, hashes, picks, picked, numbers);
}
