/* The dictionary against a plain model: term i of a pool has the number that it was first given. */
#include <pthread.h>

#include "base/memory.h"
#include "storage/dictionary.h"
#include "storage/dictionary/hooks.h"
#include "storage/dictionary/run_index.h"
#include "storage/dictionary/shelf.h"
#include "support/testing.h"

enum { BATCH = 700, BURST = 1 << 18, THREADS = 3 };

typedef struct {
    phd_env *env;
    uint64_t manifest;
    phd_arena arena;
    size_t size;
    phd_term *terms;
    uint64_t *hashes;
    phd_id *ids; /* 0 until it is interned */
    uint64_t interned;
} shard;

static void set_term(shard *self, size_t i, phd_term term) {
    assert_true(phd_term_copy(&self->arena, &term, &self->terms[i]));
    self->hashes[i] = phd_term_hash(&term);
}

/* Terms of every kind: some empty, some long, and neighbours that differ only in kind or suffix. */
static void make_term(shard *self, size_t i, uint64_t *seed) {
    char text[3000];
    const phd_term_kind kind = (phd_term_kind)(PHD_TERM_IRI + i % 5);
    int size = i < 5 ? 0 : snprintf(text, sizeof text, "http://example.org/%zu%cend", i / 5, 0);
    if (i >= 5 && test_below(seed, 40) == 0)
        for (uint32_t extra = test_below(seed, 2900); extra; extra--)
            text[size++] = (char)('a' + test_below(seed, 26));
    const char *suffix = kind == PHD_TERM_LANG ? "en" : kind == PHD_TERM_TYPED ? "urn:type" : "";
    set_term(self, i, (phd_term){text, suffix, (uint32_t)size, (uint32_t)strlen(suffix), kind});
}

static shard open_shard(size_t size) {
    static uint32_t made;
    char name[32];
    snprintf(name, sizeof name, "shard-%u", made++);
    shard self = {.size = size};
    assert_ok(phd_env_create(test_path(name), &(phd_identity){.store_id = 7, .workers = 1},
                             &(phd_env_options){.neighbours = 1, .cache_bytes = 1 << 19}, &self.env));
    self.terms = calloc(size, sizeof *self.terms);
    self.hashes = calloc(size, sizeof *self.hashes);
    self.ids = calloc(size, sizeof *self.ids);
    uint64_t seed = size;
    for (size_t i = 0; i < size; i++) make_term(&self, i, &seed);
    return self;
}

static void close_shard(shard *self) {
    phd_env_close(self->env);
    phd_arena_free(&self->arena);
    free(self->terms);
    free(self->hashes);
    free(self->ids);
    assert_int_equal(phd_memory_used(), 0);
}

typedef struct {
    phd_draft *draft;
    phd_dictionary_writer *writer;
} change;

static phd_status begin(shard *self, size_t budget, change *write) {
    *write = (change){0};
    PHD_TRY(phd_draft_begin(self->env, self->manifest, BURST, NULL, &write->draft));
    return phd_dictionary_writer_new(write->draft, budget, &write->writer);
}

static phd_status end(shard *self, change *write, phd_status status) {
    if (status == PHD_OK) status = phd_dictionary_writer_finish(write->writer);
    phd_dictionary_writer_free(write->writer);
    if (status == PHD_OK) status = phd_draft_commit(write->draft, self->manifest + 1);
    if (status == PHD_OK) self->manifest++;
    phd_draft_close(write->draft);
    return status;
}

/* Interns `draws` of the first `range` terms: at random, or with no seed in turn. */
static phd_status intern(shard *self, change *write, size_t draws, size_t range, uint64_t *seed) {
    for (size_t done = 0; done < draws; done += BATCH) {
        const size_t count = PHD_MIN(draws - done, (size_t)BATCH);
        size_t picks[BATCH];
        phd_term terms[BATCH];
        uint64_t hashes[BATCH];
        phd_id ids[BATCH];
        for (size_t i = 0; i < count; i++) {
            picks[i] = seed ? test_below(seed, (uint32_t)range) : (done + i) % range;
            terms[i] = self->terms[picks[i]];
            hashes[i] = self->hashes[picks[i]];
        }
        PHD_TRY(phd_dictionary_writer_find(write->writer, terms, hashes, count / 4, ids));
        for (size_t i = 0; i < count / 4; i++) assert_int_equal(ids[i], self->ids[picks[i]]);
        PHD_TRY(phd_dictionary_writer_intern(write->writer, terms, hashes, count, ids));
        for (size_t i = 0; i < count; i++) {
            phd_id *want = &self->ids[picks[i]];
            if (!*want) *want = phd_id_of_number(terms[i].kind, ++self->interned, 0, 1);
            assert_int_equal(ids[i], *want);
        }
    }
    return PHD_OK;
}

static phd_status write_terms(shard *self, size_t budget, size_t draws, size_t range, uint64_t *seed) {
    change write;
    phd_status status = begin(self, budget, &write);
    if (status == PHD_OK) status = intern(self, &write, draws, range, seed);
    return end(self, &write, status);
}

static void expect_text(shard *self, phd_snapshot *snapshot) {
    phd_id *known = calloc(self->size, sizeof *known);
    size_t count = 0;
    for (size_t i = 0; i < self->size; i++)
        if (self->ids[i]) known[count++] = self->ids[i];
    phd_buf out = {0};
    for (size_t first = 0, place = 0, done; first < count; first += done) {
        phd_buf_clear(&out);
        assert_ok(phd_dictionary_resolve(snapshot, known + first, count - first, 5000, &out, &done));
        assert_in_range(done, 1, 1000);
        phd_wire wire = phd_wire_over(&out);
        for (size_t i = 0; i < done; i++, place++) {
            while (!self->ids[place]) place++;
            const phd_term term = phd_wire_term(&wire);
            assert_true(phd_term_equal(&term, &self->terms[place]));
        }
        assert_true(phd_wire_complete(&wire));
    }
    phd_buf_free(&out);
    free(known);
}

static void expect_model(shard *self) {
    phd_snapshot *snapshot;
    assert_ok(phd_snapshot_pin(self->env, self->manifest, &snapshot));
    assert_int_equal(phd_snapshot_totals(snapshot).terms, self->interned);
    phd_id *found = calloc(self->size, sizeof *found);
    assert_ok(phd_dictionary_find(snapshot, self->terms, self->size, found));
    assert_memory_equal(found, self->ids, self->size * sizeof *found);
    free(found);
    expect_text(self, snapshot);
    assert_ok(phd_dictionary_check(snapshot, NULL));
    phd_snapshot_release(snapshot);
}

static void test_agrees_with_model(void **state) {
    static const size_t budgets[] = {0, 100000, 64 << 20};
    uint64_t seed = 1;
    for (size_t i = 0; i < PHD_COUNT_OF(budgets); i++) {
        shard self = open_shard(12000);
        expect_model(&self);
        static const size_t draws[] = {1, 0, 3, 9000, 130, 12000};
        for (size_t k = 0; k < PHD_COUNT_OF(draws); k++) {
            assert_ok(write_terms(&self, budgets[i], draws[k], self.size, &seed));
            if (k % 2) expect_model(&self);
        }
        close_shard(&self);
    }
}

static void test_a_run_that_is_often_probed_gets_a_copy(void **state) {
    enum { OLDER = 9000, NEWER = 1000 };
    shard self = open_shard(OLDER + NEWER);
    assert_ok(write_terms(&self, 64 << 20, OLDER, OLDER, NULL));
    assert_ok(write_terms(&self, 64 << 20, self.size, self.size, NULL));
    phd_snapshot *snapshot;
    assert_ok(phd_snapshot_pin(self.env, self.manifest, &snapshot));
    phd_run_indices indices = {0};
    assert_null(phd_run_index_for(&indices, snapshot, 0, 10));
    for (size_t i = 0; i < self.size; i++) {
        const phd_run_index *index = phd_run_index_for(&indices, snapshot, i >= OLDER, 1000);
        assert_non_null(index);
        assert_int_equal(index->base + (*phd_fresh_seek(&index->table, self.hashes[i]) & PHD_FRESH_LIMIT),
                         i + 1);
    }
    phd_run_indices_free(&indices);
    phd_snapshot_release(snapshot);
    close_shard(&self);
}

static int compare_words(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

static phd_term numbered_term(uint64_t number, char text[16]) {
    snprintf(text, 16, "n%u", (uint32_t)number);
    return phd_term_of(PHD_TERM_STRING, text);
}

static void test_terms_with_one_hash_key_stay_apart(void **state) {
    enum { TRIED = 1 << 20, PAIRS = 3 };
    char text[16];
    uint64_t *keyed = calloc(TRIED, sizeof *keyed);
    for (uint64_t i = 0; i < TRIED; i++) {
        const phd_term term = numbered_term(i, text);
        keyed[i] = phd_term_hash_key(phd_term_hash(&term)) * TRIED + i;
    }
    qsort(keyed, TRIED, sizeof *keyed, compare_words);
    shard self = open_shard(2 * PAIRS);
    size_t pairs = 0;
    for (size_t i = 1; i < TRIED && pairs < PAIRS; i++) {
        if (keyed[i] / TRIED != keyed[i - 1] / TRIED) continue;
        set_term(&self, pairs, numbered_term(keyed[i - 1] % TRIED, text));
        set_term(&self, PAIRS + pairs++, numbered_term(keyed[i] % TRIED, text));
    }
    free(keyed);
    assert_int_equal(pairs, PAIRS);
    for (size_t range = PAIRS + 1; range <= self.size; range++) {
        assert_ok(write_terms(&self, 0, 3 * BATCH, range, NULL));
        expect_model(&self);
    }
    close_shard(&self);
}

/* Forged hashes crowd the end of the index, which must grow past its margin. The check sees the forgery. */
static void test_crowded_hashes(void **state) {
    shard self = open_shard(1500);
    for (size_t i = 0; i < self.size; i++) self.hashes[i] = UINT64_MAX - ((uint64_t)(i % 300) << 28);
    assert_ok(write_terms(&self, 1 << 20, 2 * 800, 800, NULL));
    assert_ok(write_terms(&self, 0, 2 * self.size, self.size, NULL));
    phd_snapshot *snapshot;
    assert_ok(phd_snapshot_pin(self.env, self.manifest, &snapshot));
    expect_text(&self, snapshot);
    assert_int_equal(phd_dictionary_check(snapshot, NULL), PHD_ERR_DAMAGED);
    phd_snapshot_release(snapshot);
    close_shard(&self);
}

static void test_giant_literal(void **state) {
    enum { SIZE = 40 << 20 };
    shard self = open_shard(20);
    char *text = malloc(SIZE);
    uint64_t seed = 2;
    memset(text, 'x', SIZE);
    for (size_t i = 0; i < SIZE; i += 64) text[i] = (char)('a' + test_below(&seed, 26));
    set_term(&self, 10, (phd_term){text, "de", SIZE, 2, PHD_TERM_LANG});
    free(text);
    assert_ok(write_terms(&self, 1 << 20, 2 * self.size, self.size, NULL));
    expect_model(&self);
    close_shard(&self);
}

static void test_abandoned_write_leaves_nothing(void **state) {
    shard self = open_shard(3000);
    assert_ok(write_terms(&self, 0, 100, 100, NULL));
    change write;
    assert_ok(begin(&self, 0, &write));
    assert_ok(intern(&self, &write, 2 * self.size, self.size, NULL));
    end(&self, &write, PHD_ERR_CANCELLED);
    memset(self.ids + 100, 0, (self.size - 100) * sizeof *self.ids);
    self.interned = 100;
    expect_model(&self);
    uint64_t seed = 3;
    assert_ok(write_terms(&self, 0, 2000, self.size, &seed));
    expect_model(&self);
    close_shard(&self);
}

static void test_ids_of_no_term_are_refused(void **state) {
    shard self = open_shard(10);
    assert_ok(write_terms(&self, 0, 10, 10, NULL));
    phd_snapshot *snapshot;
    assert_ok(phd_snapshot_pin(self.env, self.manifest, &snapshot));
    const phd_id wrong[] = {0, 11, phd_id_make(PHD_TAG_LANG, 1), phd_id_of_boolean(true)};
    phd_buf out = {0};
    size_t done;
    for (size_t i = 0; i < PHD_COUNT_OF(wrong); i++)
        assert_int_equal(phd_dictionary_resolve(snapshot, &wrong[i], 1, 0, &out, &done), PHD_ERR_DAMAGED);
    phd_buf_free(&out);
    phd_snapshot_release(snapshot);
    close_shard(&self);
}

static void test_every_flipped_bit_of_a_block_is_seen(void **state) {
    shard self = open_shard(12);
    phd_term_layout layout = {.first = 1};
    phd_buf text = {0};
    for (size_t i = 0; i < self.size; i++) {
        phd_buf_term(&text, &self.terms[i]);
        layout.starts[++layout.count] = (uint32_t)text.size;
    }
    phd_term_codec codec = {0};
    phd_cached *block;
    assert_ok(phd_term_block_encode(&codec, &layout, text.data));
    for (size_t bit = 0; bit < 8 * codec.stored.size; bit++) {
        ((uint8_t *)codec.stored.data)[bit / 8] ^= 1u << bit % 8;
        assert_int_equal(phd_term_block_decode(&codec, layout.count, &block), PHD_DONE);
        ((uint8_t *)codec.stored.data)[bit / 8] ^= 1u << bit % 8;
    }
    assert_int_equal(phd_term_block_decode(&codec, layout.count + 1, &block), PHD_DONE);
    assert_ok(phd_term_block_decode(&codec, layout.count, &block));
    assert_memory_equal(phd_term_block_in(block)->text, text.data, text.size);
    phd_cached_release(block);
    phd_term_codec_free(&codec);
    phd_buf_free(&text);
    close_shard(&self);
}

/* Visits more blocks than the heap could even list, and gives how many it missed. */
static size_t visit_blocks(phd_shelf *shelf) {
    size_t misses = 0;
    for (uint64_t first = 1; first < 1200 * PHD_TERM_PAGE; first += PHD_TERM_PAGE) {
        char text[1001];
        memset(text, (int)(first / PHD_TERM_PAGE), sizeof text);
        const phd_term_block *found = phd_shelf_get(shelf, first);
        assert_null(phd_shelf_get(shelf, first + 1));
        if (found) {
            assert_memory_equal(found->text, text, sizeof text);
            continue;
        }
        phd_cached *block = phd_term_block_copy(&(phd_term_layout){first, 1, {0, sizeof text}}, text);
        assert_ok(phd_shelf_put(shelf, block, true));
        phd_cached_release(block);
        assert_true(shelf->bytes <= shelf->limit);
        misses++;
    }
    return misses;
}

static void test_a_shelf_that_keeps_missing_moves_to_a_file(void **state) {
    shard self = open_shard(1);
    phd_shelf shelf = {.limit = 16384, .env = self.env};
    assert_int_equal(visit_blocks(&shelf), 1200);
    assert_null(shelf.file.map);
    assert_true(visit_blocks(&shelf) > 0);
    visit_blocks(&shelf);
    assert_int_equal(visit_blocks(&shelf), 0);
    phd_shelf_free(&shelf);
    close_shard(&self);
}

static void test_rare_misses_do_not_grow_a_shelf(void **state) {
    static const char text[8000];
    shard self = open_shard(1);
    phd_shelf shelf = {.limit = 6 * PHD_MIB, .env = self.env};
    for (uint64_t page = 0; page < 4000; page++) {
        for (int missed = 0; missed <= (page % 20 == 19); missed++) {
            const uint64_t first = 1 + (missed ? page / 20 : page) * PHD_TERM_PAGE;
            if (phd_shelf_get(&shelf, first)) continue;
            phd_cached *block = phd_term_block_copy(&(phd_term_layout){first, 1, {0, sizeof text}}, text);
            assert_ok(phd_shelf_put(&shelf, block, missed));
            phd_cached_release(block);
        }
    }
    assert_true(shelf.bytes < 5 * PHD_MIB);
    assert_null(shelf.file.map);
    phd_shelf_free(&shelf);
    close_shard(&self);
}

typedef struct {
    shard *shard;
    phd_dictionary_writer *writer;
    size_t start;
    phd_id *ids;
    phd_status status;
} racer;

static void *race(void *context) {
    racer *own = context;
    const shard *self = own->shard;
    for (size_t done = 0; own->status == PHD_OK && done < self->size; done += 100) {
        const size_t at = (own->start + done) % self->size;
        own->status = phd_dictionary_writer_intern(own->writer, self->terms + at, self->hashes + at, 100,
                                                   own->ids + at);
    }
    return NULL;
}

static void test_threads_get_the_same_ids(void **state) {
    shard self = open_shard(6000);
    change write;
    assert_ok(begin(&self, 50000, &write));
    pthread_t threads[THREADS];
    racer racers[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        racers[i] =
            (racer){&self, write.writer, i * 500, i ? calloc(self.size, sizeof(phd_id)) : self.ids, PHD_OK};
        assert_int_equal(pthread_create(&threads[i], NULL, race, &racers[i]), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(racers[i].status, PHD_OK);
        assert_memory_equal(racers[i].ids, self.ids, self.size * sizeof(phd_id));
        if (i) free(racers[i].ids);
    }
    assert_ok(end(&self, &write, PHD_OK));
    self.interned = self.size;
    expect_model(&self);
    close_shard(&self);
}

static void test_each_allocation_may_fail(void **state) {
    enum { OLD = 200 };
    shard self = open_shard(900);
    assert_ok(write_terms(&self, 0, OLD, OLD, NULL));
    for (uint64_t nth = 1;; nth++) {
        phd_memory_fail_nth(nth);
        change write;
        phd_status status = begin(&self, 10000, &write);
        if (status == PHD_OK) status = intern(&self, &write, 2 * self.size, self.size, NULL);
        if (status == PHD_OK) status = phd_dictionary_writer_finish(write.writer);
        const bool fired = !phd_memory_fail_nth(0);
        end(&self, &write, PHD_ERR_CANCELLED);
        memset(self.ids + OLD, 0, (self.size - OLD) * sizeof *self.ids);
        self.interned = OLD;
        if (status != PHD_OK) assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
        if (!fired) break;
    }
    expect_model(&self);
    close_shard(&self);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_agrees_with_model),
        cmocka_unit_test(test_terms_with_one_hash_key_stay_apart),
        cmocka_unit_test(test_a_run_that_is_often_probed_gets_a_copy),
        cmocka_unit_test(test_crowded_hashes),
        cmocka_unit_test(test_giant_literal),
        cmocka_unit_test(test_abandoned_write_leaves_nothing),
        cmocka_unit_test(test_ids_of_no_term_are_refused),
        cmocka_unit_test(test_every_flipped_bit_of_a_block_is_seen),
        cmocka_unit_test(test_a_shelf_that_keeps_missing_moves_to_a_file),
        cmocka_unit_test(test_rare_misses_do_not_grow_a_shelf),
        cmocka_unit_test(test_threads_get_the_same_ids),
        cmocka_unit_test(test_each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
