#include "storage/dictionary/stored_terms.h"

#include "base/memory.h"
#include "storage/table/cursor.h"

enum {
    /* What one probe costs, in the work of making the aids. */
    TERMS_SCANNED_A_PROBE = 128,
    BYTES_CLEARED_A_PROBE = 4096,
    LARGEST_MEMO = 1 << 16,
    MEMO_SHARE = 8,
    TERMS_A_WORD = 2, /* of a new filter, which is made anew at four times that if the budget allows */
    REGROWTH = 4,
    SCAN_BATCH = 1024,
    PREFETCH_DISTANCE = 16
};

void phd_stored_terms_free(phd_stored_terms *stored) {
    phd_free(stored->filter);
    phd_free(stored->memo);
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
    const size_t affordable = (stored->budget - stored->budget / MEMO_SHARE) / sizeof *stored->filter;
    return PHD_MIN(terms / TERMS_A_WORD, affordable) + 1;
}

static phd_status make_aids(phd_stored_terms *stored, phd_snapshot *snapshot, size_t filter_words) {
    phd_free(stored->filter);
    phd_free(stored->memo);
    stored->memo_size = PHD_MIN(stored->budget / MEMO_SHARE / sizeof *stored->memo + 1, (size_t)LARGEST_MEMO);
    stored->filter_words = filter_words;
    stored->memo = phd_zalloc(stored->memo_size, sizeof *stored->memo);
    stored->filter = phd_zalloc(stored->filter_words, sizeof *stored->filter);
    if (!stored->memo || !stored->filter) return phd_fail_memory();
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

static phd_term_memo *memo_of(const phd_stored_terms *stored, uint64_t hash) {
    return &stored->memo[phd_hash_below(hash, (uint32_t)stored->memo_size)];
}

/* Sets the numbers that the memo knows, and picks the other terms that may be stored. */
static phd_status sift(const phd_stored_terms *stored, phd_term_reader *reader, const phd_term *terms,
                       const uint64_t *hashes, uint32_t count, uint64_t *numbers, uint32_t *picks,
                       uint32_t *picked) {
    for (uint32_t i = 0; i < count; i++) {
        if (i + PREFETCH_DISTANCE < count)
            __builtin_prefetch(filter_word(stored, phd_term_hash_key(hashes[i + PREFETCH_DISTANCE])));
        if (!may_be_stored(stored, hashes[i])) continue;
        const phd_term_memo *memo = memo_of(stored, hashes[i]);
        phd_term known = {0};
        if (memo->number && memo->hash == hashes[i])
            PHD_TRY(phd_term_reader_get(reader, memo->number, &known));
        if (phd_term_equal(&known, &terms[i]))
            numbers[i] = memo->number;
        else
            picks[(*picked)++] = i;
    }
    return PHD_OK;
}

phd_status phd_stored_terms_find(phd_stored_terms *stored, phd_term_reader *reader, const phd_term *terms,
                                 const uint64_t *hashes, uint32_t count, uint64_t *numbers) {
    const uint64_t size = phd_table_size(&phd_snapshot_manifest(reader->snapshot)->term_hashes);
    const size_t words = filter_words_for(stored, size);
    const size_t bytes = words * sizeof *stored->filter + LARGEST_MEMO * sizeof *stored->memo;
    if (stored->filter ? words >= REGROWTH * stored->filter_words
                       : stored->probes > size / TERMS_SCANNED_A_PROBE +
                                              PHD_MIN(bytes, stored->budget) / BYTES_CLEARED_A_PROBE)
        PHD_TRY(make_aids(stored, reader->snapshot, words));
    memset(numbers, 0, count * sizeof *numbers);
    uint32_t picks[PHD_TERM_LOOKUP_BATCH];
    uint32_t picked = 0;
    if (stored->filter)
        PHD_TRY(sift(stored, reader, terms, hashes, count, numbers, picks, &picked));
    else
        for (; picked < count; picked++) picks[picked] = picked;
    stored->probes += picked;
    PHD_TRY(phd_term_reader_look_up(reader, terms, hashes, picks, picked, numbers));
    for (uint32_t i = 0; stored->memo && i < picked; i++) {
        const uint32_t place = picks[i];
        if (numbers[place]) *memo_of(stored, hashes[place]) = (phd_term_memo){hashes[place], numbers[place]};
    }
    return PHD_OK;
}
