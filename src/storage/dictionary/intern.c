/* Adding terms. Their text goes to disk block by block. Their hashes gather in the fresh index, which becomes
 * a run of the look-up table when it outgrows its half of the budget, and at the end. */
#include <pthread.h>

#include "base/memory.h"
#include "storage/dictionary/fresh_index.h"
#include "storage/dictionary/hooks.h"
#include "storage/dictionary/stored_terms.h"
#include "storage/table/run_writer.h"

enum { PREFETCH_GROUP = PHD_SHELF_PREFETCH, SLOTS_AHEAD = PREFETCH_GROUP + 16, FLUSH_BATCH = 1024 };

struct phd_dictionary_writer {
    phd_draft *draft;
    const phd_identity *identity;
    size_t index_budget;
    pthread_mutex_t mutex; /* guards the rest, and the dictionary's part of the draft's manifest */
    phd_error failure;     /* once it has failed, calls that were waiting their turn say the same */
    uint64_t flushed;      /* terms up to this number are in the table, and the rest in `fresh` */
    phd_fresh_index fresh;
    phd_term_layout open; /* the block that is being filled */
    phd_buf open_text;
    phd_term_codec codec;
    phd_shelf shelf;
    phd_run_indices indices;
    phd_term_reader reader; /* its snapshot is taken only when something must be read back */
    phd_stored_terms stored;
};

phd_status phd_dictionary_writer_new(phd_draft *draft, size_t budget, phd_dictionary_writer **writer) {
    phd_dictionary_writer *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->draft = draft;
    self->identity = phd_env_identity(phd_draft_env(draft));
    self->index_budget = budget / 2;
    self->shelf.limit = budget / 4;
    self->shelf.env = phd_draft_env(draft);
    self->stored.budget = budget / 4;
    self->flushed = phd_draft_manifest(draft)->terms;
    self->open.first = self->flushed + 1;
    self->reader.shelf = &self->shelf;
    self->reader.indices = &self->indices;
    pthread_mutex_init(&self->mutex, NULL);
    *writer = self;
    return PHD_OK;
}

static void release_snapshot(phd_dictionary_writer *writer) {
    phd_snapshot_release(writer->reader.snapshot);
    writer->reader.snapshot = NULL;
}

void phd_dictionary_writer_free(phd_dictionary_writer *writer) {
    if (!writer) return;
    phd_stored_terms_free(&writer->stored);
    phd_term_reader_free(&writer->reader);
    release_snapshot(writer);
    phd_shelf_free(&writer->shelf);
    phd_run_indices_free(&writer->indices);
    phd_term_codec_free(&writer->codec);
    phd_buf_free(&writer->open_text);
    phd_fresh_free(&writer->fresh);
    pthread_mutex_destroy(&writer->mutex);
    phd_free(writer);
}

static phd_status append_pieces(phd_draft *draft, uint64_t last, const phd_buf *stored) {
    uint32_t piece = 0;
    for (size_t at = 0; at < stored->size; at += PHD_PIECE_SIZE) {
        uint8_t key[PHD_TERM_KEY_SIZE];
        phd_term_key(last, piece++, key);
        PHD_TRY(phd_draft_append(draft, PHD_DB_TERM_TEXT, key, sizeof key, stored->data + at,
                                 PHD_MIN(stored->size - at, (size_t)PHD_PIECE_SIZE)));
    }
    return PHD_OK;
}

static phd_status shelve_open_block(phd_dictionary_writer *writer) {
    phd_cached *block = phd_term_block_copy(&writer->open, writer->open_text.data);
    if (!block) return phd_fail_memory();
    const phd_status status = phd_shelf_put(&writer->shelf, block, false);
    phd_cached_release(block);
    return status;
}

static phd_status seal_block(phd_dictionary_writer *writer) {
    if (writer->open.count == 0) return PHD_OK;
    const uint64_t last = writer->open.first + writer->open.count - 1;
    const bool giant = writer->open_text.size > 64 * PHD_TERM_BLOCK_BYTES; /* its buffers are not kept */
    PHD_TRY(phd_term_block_encode(&writer->codec, &writer->open, writer->open_text.data));
    if (giant) {
        phd_buf_free(&writer->open_text);
        phd_buf_free(&writer->codec.coded);
    } else {
        PHD_TRY(shelve_open_block(writer));
    }
    PHD_TRY(append_pieces(writer->draft, last, &writer->codec.stored));
    if (giant) phd_term_codec_free(&writer->codec);
    phd_draft_manifest(writer->draft)->terms = last;
    writer->open.first = last + 1;
    writer->open.count = 0;
    phd_buf_clear(&writer->open_text);
    return PHD_OK;
}

static phd_status append_term(phd_dictionary_writer *writer, const phd_term *term) {
    phd_term_layout *open = &writer->open;
    if (writer->open_text.size + term->size + term->suffix_size > PHD_TERM_BLOCK_BYTES)
        PHD_TRY(seal_block(writer));
    phd_buf_term(&writer->open_text, term);
    PHD_TRY(phd_buf_status(&writer->open_text));
    const uint64_t number = open->first + open->count;
    open->starts[++open->count] = (uint32_t)writer->open_text.size;
    return number % PHD_TERM_PAGE == 0 ? seal_block(writer) : PHD_OK;
}

static phd_status write_fresh_run(phd_dictionary_writer *writer, phd_run_writer *run) {
    const phd_fresh_index *fresh = &writer->fresh;
    uint64_t keys[FLUSH_BATCH];
    uint64_t numbers[FLUSH_BATCH];
    for (size_t at = 0; at < fresh->size;) {
        uint32_t count = 0;
        for (; at < fresh->size && count < FLUSH_BATCH; at++) {
            keys[count] = phd_term_hash_key(fresh->slots[at]);
            numbers[count] = writer->flushed + (fresh->slots[at] & PHD_FRESH_LIMIT);
            count += fresh->slots[at] != 0;
        }
        phd_stored_terms_note(&writer->stored, keys, count);
        if (count) PHD_TRY(phd_run_writer_add(run, &(phd_tuples){count, {keys, numbers}}));
    }
    return PHD_OK;
}

/* Afterwards every term so far is on disk, and in the table. */
static phd_status flush(phd_dictionary_writer *writer) {
    release_snapshot(writer);
    if (writer->fresh.count == 0) return PHD_OK;
    PHD_TRY(seal_block(writer));
    phd_run_writer *run = NULL;
    PHD_TRY(phd_run_writer_new(writer->draft, PHD_DB_TERM_HASH, &run));
    phd_level level = {0};
    phd_status status = write_fresh_run(writer, run);
    if (status == PHD_OK) status = phd_run_writer_finish(run, &level.added);
    phd_run_writer_free(run);
    PHD_TRY(status);
    writer->flushed += writer->fresh.count;
    return phd_table_push(writer->draft, &phd_draft_manifest(writer->draft)->term_hashes, &level);
}

/* Makes sure that the reader's snapshot has the table and this term, which must be in a sealed block. */
static phd_status reach(phd_dictionary_writer *writer, uint64_t number) {
    if (writer->reader.snapshot && number <= phd_snapshot_manifest(writer->reader.snapshot)->terms)
        return PHD_OK;
    release_snapshot(writer);
    return phd_draft_snapshot_of(writer->draft, PHD_MAIN_MODULE, &writer->reader.snapshot);
}

static phd_status fresh_term(phd_dictionary_writer *writer, uint64_t number, phd_term *term) {
    if (number >= writer->open.first) {
        *term = phd_term_at(&writer->open, writer->open_text.data, number);
        return PHD_OK;
    }
    if (!phd_shelf_get(&writer->shelf, number)) PHD_TRY(reach(writer, number));
    return phd_term_reader_get(&writer->reader, number, term);
}

static phd_status find_or_add(phd_dictionary_writer *writer, const phd_term *term, uint64_t hash, bool adds,
                              uint64_t *number) {
    uint64_t *slot = phd_fresh_seek(&writer->fresh, hash);
    for (; *slot && phd_fresh_floor(*slot) == phd_fresh_floor(hash); slot++) {
        *number = writer->flushed + (*slot & PHD_FRESH_LIMIT);
        phd_term known;
        PHD_TRY(fresh_term(writer, *number, &known));
        if (phd_term_equal(&known, term)) return PHD_OK;
    }
    *number = 0;
    if (!adds) return PHD_OK;
    PHD_TRY(phd_fresh_insert(&writer->fresh, slot, hash));
    *number = writer->flushed + writer->fresh.count;
    return append_term(writer, term);
}

/* Of those terms that the fresh index seems to have. */
static void prefetch_text(phd_dictionary_writer *writer, const uint64_t *hashes, uint32_t count) {
    uint64_t numbers[PREFETCH_GROUP];
    uint32_t known = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t slot = *phd_fresh_seek(&writer->fresh, hashes[i]);
        numbers[known] = writer->flushed + (slot & PHD_FRESH_LIMIT);
        known += phd_fresh_floor(slot) == phd_fresh_floor(hashes[i]);
    }
    phd_shelf_prefetch(&writer->shelf, numbers, known);
}

static phd_status make_room(phd_dictionary_writer *writer, uint32_t count) {
    const phd_status status = phd_fresh_reserve(&writer->fresh, count, writer->index_budget);
    if (status != PHD_DONE) return status;
    PHD_TRY(flush(writer));
    phd_fresh_clear(&writer->fresh);
    return phd_fresh_reserve(&writer->fresh, count, writer->index_budget);
}

static phd_status intern_batch(phd_dictionary_writer *writer, const phd_term *terms, const uint64_t *hashes,
                               uint32_t count, bool adds, phd_id *ids) {
    PHD_TRY(phd_stop_check(phd_draft_stop(writer->draft)));
    PHD_TRY(make_room(writer, count));
    if (writer->flushed) {
        PHD_TRY(reach(writer, writer->flushed));
        PHD_TRY(phd_stored_terms_find(&writer->stored, &writer->reader, terms, hashes, count, ids));
    } else {
        memset(ids, 0, count * sizeof *ids);
    }
    const phd_identity *identity = writer->identity;
    for (uint32_t i = 0; i < PHD_MIN(count, (uint32_t)SLOTS_AHEAD); i++)
        __builtin_prefetch(phd_fresh_home(&writer->fresh, hashes[i]));
    for (uint32_t i = 0; i < count; i++) {
        if (i + SLOTS_AHEAD < count)
            __builtin_prefetch(phd_fresh_home(&writer->fresh, hashes[i + SLOTS_AHEAD]));
        if (i % PREFETCH_GROUP == 0)
            prefetch_text(writer, hashes + i, PHD_MIN(count - i, (uint32_t)PREFETCH_GROUP));
        if (!ids[i]) PHD_TRY(find_or_add(writer, &terms[i], hashes[i], adds, &ids[i]));
        if (ids[i]) ids[i] = phd_id_of_number(terms[i].kind, ids[i], identity->worker, identity->workers);
    }
    return PHD_OK;
}

static phd_status number_terms(phd_dictionary_writer *writer, const phd_term *terms, const uint64_t *hashes,
                               size_t count, bool adds, phd_id *ids) {
    pthread_mutex_lock(&writer->mutex);
    phd_status status = writer->failure.status == PHD_OK ? PHD_OK : phd_error_restore(&writer->failure);
    for (size_t first = 0; status == PHD_OK && first < count; first += PHD_TERM_LOOKUP_BATCH)
        status =
            intern_batch(writer, terms + first, hashes + first,
                         (uint32_t)PHD_MIN(count - first, (size_t)PHD_TERM_LOOKUP_BATCH), adds, ids + first);
    if (status != PHD_OK) phd_error_save(&writer->failure);
    pthread_mutex_unlock(&writer->mutex);
    return status;
}

phd_status phd_dictionary_writer_intern(phd_dictionary_writer *writer, const phd_term *terms,
                                        const uint64_t *hashes, size_t count, phd_id *ids) {
    return number_terms(writer, terms, hashes, count, true, ids);
}

phd_status phd_dictionary_writer_find(phd_dictionary_writer *writer, const phd_term *terms,
                                      const uint64_t *hashes, size_t count, phd_id *ids) {
    return number_terms(writer, terms, hashes, count, false, ids);
}

phd_status phd_dictionary_writer_finish(phd_dictionary_writer *writer) {
    if (writer->failure.status != PHD_OK) return phd_error_restore(&writer->failure);
    phd_stored_terms_free(&writer->stored);
    return flush(writer);
}
