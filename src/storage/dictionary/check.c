/* The text and the look-up table are in different orders, so each is read once, and they are compared by a
 * sum over their entries that ignores order. */
#include <inttypes.h>

#include "base/utf8.h"
#include "storage/dictionary/hooks.h"
#include "storage/dictionary/reader.h"
#include "storage/table/cursor.h"

enum { ENTRIES_BETWEEN_STOPS = 4096 };

static uint64_t fingerprint(uint64_t key, uint64_t number) {
    return phd_mix(phd_mix(number) + key);
}

static bool belongs_here(const phd_term *term, uint64_t hash, const phd_identity *identity) {
    return term->kind != PHD_TERM_NONE && phd_shard_of_hash(hash, identity->workers) == identity->worker &&
           phd_utf8_valid_size(term->text, term->size) == term->size &&
           phd_utf8_valid_size(term->suffix, term->suffix_size) == term->suffix_size && !phd_id_inline(term);
}

static phd_status sum_text(phd_term_reader *reader, const phd_stop *stop, uint64_t *sum) {
    const phd_env *env = phd_snapshot_env(reader->snapshot);
    for (uint64_t number = 1; number <= phd_snapshot_manifest(reader->snapshot)->terms; number++) {
        if (number % ENTRIES_BETWEEN_STOPS == 0) PHD_TRY(phd_stop_check(stop));
        phd_term term;
        PHD_TRY(phd_term_reader_get(reader, number, &term));
        const uint64_t hash = phd_term_hash(&term);
        if (!belongs_here(&term, hash, phd_env_identity(env)))
            return phd_fail_damaged(env, "term %" PRIu64 " does not belong in its dictionary", number);
        *sum += fingerprint(phd_term_hash_key(hash), number);
    }
    return PHD_OK;
}

/* Adds a term to `group`, the terms so far of one hash key, unless it is there already. */
static phd_status join_group(phd_term_reader *reader, uint64_t number, phd_buf *group) {
    phd_term term;
    PHD_TRY(phd_term_reader_get(reader, number, &term));
    for (phd_wire others = phd_wire_over(group); others.left;) {
        const phd_term other = phd_wire_term(&others);
        if (phd_term_equal(&other, &term))
            return phd_fail_damaged(phd_snapshot_env(reader->snapshot),
                                    "term %" PRIu64 " is in the dictionary twice", number);
    }
    phd_buf_term(group, &term);
    return phd_buf_status(group);
}

static phd_status sum_table(phd_term_reader *reader, phd_cursor *cursor, const phd_stop *stop, phd_buf *group,
                            uint64_t *sum) {
    uint64_t before[2] = {0};
    uint64_t entry[PHD_MAX_WIDTH];
    PHD_TRY(phd_cursor_seek(cursor, NULL, 0));
    for (uint64_t count = 0;; count++) {
        if (count % ENTRIES_BETWEEN_STOPS == 0) PHD_TRY(phd_stop_check(stop));
        const phd_status status = phd_cursor_next(cursor, entry);
        if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
        *sum += fingerprint(entry[0], entry[1]);
        if (count && entry[0] == before[0]) {
            if (group->size == 0) PHD_TRY(join_group(reader, before[1], group));
            PHD_TRY(join_group(reader, entry[1], group));
        } else {
            phd_buf_clear(group);
        }
        memcpy(before, entry, sizeof before);
    }
}

phd_status phd_dictionary_check(phd_snapshot *snapshot, const phd_stop *stop) {
    const phd_manifest *manifest = phd_snapshot_manifest(snapshot);
    phd_term_reader reader = {.snapshot = snapshot, .uncached = true};
    phd_cursor *cursor = NULL;
    phd_buf group = {0};
    uint64_t text_sum = 0;
    uint64_t table_sum = 0;
    phd_status status = sum_text(&reader, stop, &text_sum);
    if (status == PHD_OK) status = phd_cursor_open(snapshot, &manifest->term_hashes, &cursor);
    if (status == PHD_OK) status = sum_table(&reader, cursor, stop, &group, &table_sum);
    phd_buf_free(&group);
    phd_cursor_close(cursor);
    phd_term_reader_free(&reader);
    PHD_TRY(status);
    if (text_sum == table_sum && phd_table_size(&manifest->term_hashes) == manifest->terms) return PHD_OK;
    return phd_fail_damaged(phd_snapshot_env(snapshot), "the dictionary's hashes do not match its text");
}
