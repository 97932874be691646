/* From terms to numbers. The table holds only part of each hash, so every candidate is confirmed against its
 * text. A batch probes the table in order of hash, and reads the text in order of number. No term is ever
 * removed, so it takes one level at a time, and asks the newer ones only for what is still missing. */
#include "base/memory.h"
#include "storage/dictionary.h"
#include "storage/dictionary/reader.h"
#include "storage/sort/radix.h"
#include "storage/table/cursor.h"

typedef struct {
    phd_term_reader *reader;
    const phd_term *terms;
    uint64_t *numbers;
    phd_tuple_room asked;      /* (hash key, place) */
    uint64_t *keys;            /* the distinct hash keys */
    uint64_t *key_starts;      /* where each begins in `asked` */
    phd_tuple_room candidates; /* (number, which key) */
    uint64_t *scratch;
} lookup;

enum { COLUMNS_OF_MEMORY = 8, PREFETCH_DISTANCE = 16 };

static lookup lay_out(uint64_t *memory, uint32_t capacity) {
    lookup self = {.asked.capacity = capacity, .candidates.capacity = capacity};
    uint64_t **const columns[] = {&self.asked.at[0], &self.asked.at[1],      &self.keys,
                                  &self.key_starts,  &self.candidates.at[0], &self.candidates.at[1],
                                  &self.scratch};
    for (size_t i = 0; i < PHD_COUNT_OF(columns); i++) *columns[i] = memory + i * capacity;
    return self;
}

static uint32_t list_keys(lookup *self) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < self->asked.count; i++) {
        if (count && self->keys[count - 1] == self->asked.at[0][i]) continue;
        self->keys[count] = self->asked.at[0][i];
        self->key_starts[count++] = i;
    }
    self->key_starts[count] = self->asked.count;
    return count;
}

static phd_status confirm_candidates(lookup *self) {
    phd_radix_sort(&self->candidates, 2, self->scratch);
    for (uint32_t i = 0; i < self->candidates.count; i++) {
        if (self->reader->shelf && i % PHD_SHELF_PREFETCH == 0)
            phd_shelf_prefetch(self->reader->shelf, self->candidates.at[0] + i,
                               PHD_MIN(self->candidates.count - i, (uint32_t)PHD_SHELF_PREFETCH));
        const uint64_t number = self->candidates.at[0][i];
        const uint64_t *range = &self->key_starts[self->candidates.at[1][i]];
        phd_term stored;
        PHD_TRY(phd_term_reader_get(self->reader, number, &stored));
        for (uint64_t at = range[0]; at < range[1]; at++) {
            const uint64_t place = self->asked.at[1][at];
            if (phd_term_equal(&stored, &self->terms[place])) self->numbers[place] = number;
        }
    }
    return PHD_OK;
}

static phd_status probe_table(lookup *self, phd_cursor *cursor, uint32_t *which) {
    phd_prefixes probe = {.size = 1, .columns = {self->keys}, .count = list_keys(self)};
    for (phd_status status = PHD_OK; status == PHD_OK;) {
        phd_tuple_room found = {.capacity = self->candidates.capacity, .at = {NULL, self->candidates.at[0]}};
        status = phd_cursor_probe(cursor, &probe, &found, which);
        if (status != PHD_OK && status != PHD_DONE) return status;
        for (uint32_t i = 0; i < found.count; i++) self->candidates.at[1][i] = which[i];
        self->candidates.count = found.count;
        PHD_TRY(confirm_candidates(self));
    }
    return PHD_OK;
}

static phd_status probe_index(lookup *self, const phd_run_index *index) {
    const uint32_t count = list_keys(self);
    self->candidates.count = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t ahead = self->keys[PHD_MIN(i + PREFETCH_DISTANCE, count - 1)];
        __builtin_prefetch(phd_fresh_home(&index->table, ahead << PHD_FRESH_ORDINAL_BITS));
        const uint64_t floor = self->keys[i] << PHD_FRESH_ORDINAL_BITS;
        for (const uint64_t *slot = phd_fresh_seek(&index->table, floor);
             *slot && phd_fresh_floor(*slot) == floor; slot++) {
            self->candidates.at[0][self->candidates.count] = index->base + (*slot & PHD_FRESH_LIMIT);
            self->candidates.at[1][self->candidates.count] = i;
            if (++self->candidates.count < self->candidates.capacity) continue;
            PHD_TRY(confirm_candidates(self));
            self->candidates.count = 0;
        }
    }
    return confirm_candidates(self);
}

static phd_status probe_level(lookup *self, const phd_table *table, uint32_t level, uint32_t *which) {
    phd_term_reader *reader = self->reader;
    const phd_run_index *index =
        reader->indices ? phd_run_index_for(reader->indices, reader->snapshot, level, self->asked.count)
                        : NULL;
    if (index) return probe_index(self, index);
    phd_cursor *cursor = NULL;
    PHD_TRY(phd_cursor_open(reader->snapshot, &(phd_table){table->db, 1, {table->levels[level]}}, &cursor));
    const phd_status status = probe_table(self, cursor, which);
    phd_cursor_close(cursor);
    return status;
}

static void keep_missing(lookup *self) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < self->asked.count; i++) {
        const uint64_t place = self->asked.at[1][kept] = self->asked.at[1][i];
        self->asked.at[0][kept] = self->asked.at[0][i];
        kept += self->numbers[place] == 0;
    }
    self->asked.count = kept;
}

static phd_status probe_levels(lookup *self, uint32_t *which) {
    const phd_table *table = &phd_snapshot_manifest(self->reader->snapshot)->term_hashes;
    phd_radix_sort(&self->asked, 2, self->scratch);
    for (uint32_t i = 0; i < table->level_count && self->asked.count; i++) {
        PHD_TRY(probe_level(self, table, i, which));
        keep_missing(self);
    }
    return PHD_OK;
}

phd_status phd_term_reader_look_up(phd_term_reader *reader, const phd_term *terms, const uint64_t *hashes,
                                   const uint32_t *picks, uint32_t count, uint64_t *numbers) {
    if (count == 0) return PHD_OK;
    const uint32_t capacity = count + 1;
    uint64_t *memory = phd_alloc(capacity, COLUMNS_OF_MEMORY * sizeof *memory + sizeof(uint32_t));
    if (!memory) return phd_fail_memory();
    lookup self = lay_out(memory, capacity);
    self.reader = reader;
    self.terms = terms;
    self.numbers = numbers;
    self.asked.count = count;
    for (uint32_t i = 0; i < count; i++) {
        self.asked.at[0][i] = phd_term_hash_key(hashes[picks[i]]);
        self.asked.at[1][i] = picks[i];
    }
    const phd_status status =
        probe_levels(&self, (uint32_t *)(memory + (size_t)capacity * COLUMNS_OF_MEMORY));
    phd_free(memory);
    return status;
}

static phd_status find_batch(phd_term_reader *reader, const phd_term *terms, uint32_t count, phd_id *ids) {
    uint64_t hashes[PHD_TERM_LOOKUP_BATCH];
    uint32_t picks[PHD_TERM_LOOKUP_BATCH];
    if (count == 0) return PHD_OK;
    for (uint32_t i = 0; i < count; i++) {
        hashes[i] = phd_term_hash(&terms[i]);
        picks[i] = i;
        ids[i] = 0;
    }
    PHD_TRY(phd_term_reader_look_up(reader, terms, hashes, picks, count, ids));
    const phd_identity *identity = phd_env_identity(phd_snapshot_env(reader->snapshot));
    for (uint32_t i = 0; i < count; i++)
        if (ids[i]) ids[i] = phd_id_of_number(terms[i].kind, ids[i], identity->worker, identity->workers);
    return PHD_OK;
}

phd_status phd_dictionary_find(phd_snapshot *snapshot, const phd_term *terms, size_t count, phd_id *ids) {
    phd_term_reader reader = {.snapshot = snapshot};
    phd_status status = PHD_OK;
    for (size_t first = 0; status == PHD_OK && first < count; first += PHD_TERM_LOOKUP_BATCH)
        status = find_batch(&reader, terms + first,
                            (uint32_t)PHD_MIN(count - first, (size_t)PHD_TERM_LOOKUP_BATCH), ids + first);
    phd_term_reader_free(&reader);
    return status;
}
