/* From ids to text. A term in the hot cache is three waits for memory away: its block, its place and its
 * bytes. So terms go in stretches, and each kind of wait overlaps within one. */
#include <inttypes.h>

#include "base/memory.h"
#include "storage/dictionary.h"
#include "storage/dictionary/reader.h"

enum { STRETCH = 64, CACHE_LINE = 64 };

typedef struct {
    size_t count;
    uint64_t numbers[STRETCH];
    const phd_term_block *blocks[STRETCH]; /* NULL for a term that the reader must find */
    size_t held_count;
    phd_cached *held[STRETCH];
} stretch;

static void find_cached(phd_snapshot *snapshot, stretch *terms) {
    const uint64_t stored = phd_snapshot_manifest(snapshot)->terms;
    const size_t count = terms->count;
    uint64_t keys[STRETCH];
    size_t holders[STRETCH];
    for (size_t i = terms->held_count = 0; i < count; i++) {
        const uint64_t page = phd_term_page(terms->numbers[i]);
        if (i == 0 || page != phd_term_page(terms->numbers[i - 1]))
            keys[terms->held_count++] = phd_term_cache_key((page + 1) * PHD_TERM_PAGE);
        holders[i] = terms->held_count - 1;
    }
    phd_cache_get_many(snapshot, keys, terms->held_count, terms->held);
    for (size_t i = 0; i < count; i++) {
        const uint64_t number = terms->numbers[i];
        const phd_term_block *block =
            terms->held[holders[i]] ? phd_term_block_in(terms->held[holders[i]]) : NULL;
        terms->blocks[i] =
            block && number <= stored && phd_term_layout_has(&block->layout, number) ? block : NULL;
        if (terms->blocks[i]) __builtin_prefetch(&block->layout.starts[number - block->layout.first]);
    }
    for (size_t i = 0; i < count; i++) {
        const phd_term_block *block = terms->blocks[i];
        if (!block) continue;
        const phd_wire bytes = phd_term_bytes(&block->layout, block->text, terms->numbers[i]);
        __builtin_prefetch(bytes.at);
        __builtin_prefetch(bytes.at + PHD_MIN(bytes.left - 1, CACHE_LINE));
    }
}

static phd_status put_term(phd_term_reader *reader, const phd_identity *identity, const phd_term_block *block,
                           phd_id id, uint64_t number, phd_buf *out) {
    if (!block) PHD_TRY(phd_term_reader_seek(reader, number, &block));
    const phd_wire bytes = phd_term_bytes(&block->layout, block->text, number);
    const phd_term_kind kind = (phd_term_kind)(bytes.at[0] & 7);
    if (id != phd_id_of_number(kind, number, identity->worker, identity->workers))
        return phd_fail_damaged(phd_snapshot_env(reader->snapshot), "the id %" PRIx64 " names no term", id);
    phd_buf_put(out, bytes.at, bytes.left);
    return phd_buf_status(out);
}

/* Speed only: the reply need not grow in many steps. */
static phd_status make_room(const stretch *terms, size_t count, size_t size_limit, phd_buf *out) {
    size_t bytes = 0;
    for (size_t i = 0; i < terms->count; i++) {
        const phd_term_block *block = terms->blocks[i];
        bytes += block ? phd_term_bytes(&block->layout, block->text, terms->numbers[i]).left : CACHE_LINE;
    }
    const size_t likely = (bytes + bytes / 8) / PHD_MAX(terms->count, 1) * count;
    return phd_buf_room(out, PHD_MIN(likely, size_limit)) ? PHD_OK : phd_fail_memory();
}

phd_status phd_dictionary_resolve(phd_snapshot *snapshot, const phd_id *ids, size_t count, size_t size_limit,
                                  phd_buf *out, size_t *done) {
    const phd_identity *identity = phd_env_identity(phd_snapshot_env(snapshot));
    phd_term_reader reader = {.snapshot = snapshot};
    phd_status status = PHD_OK;
    size_t at = 0;
    while (status == PHD_OK && at < count && (at == 0 || out->size <= size_limit)) {
        stretch terms;
        terms.count = PHD_MIN(count - at, STRETCH);
        for (size_t i = 0; i < terms.count; i++)
            terms.numbers[i] = phd_id_number(ids[at + i], identity->workers);
        find_cached(snapshot, &terms);
        if (at == 0) status = make_room(&terms, count, size_limit, out);
        for (size_t i = 0; status == PHD_OK && i < terms.count && (at == 0 || out->size <= size_limit); i++) {
            status = put_term(&reader, identity, terms.blocks[i], ids[at], terms.numbers[i], out);
            at += status == PHD_OK;
        }
        for (size_t i = 0; i < terms.held_count; i++) phd_cached_release(terms.held[i]);
    }
    *done = at;
    phd_term_reader_free(&reader);
    return status;
}
