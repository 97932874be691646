/* What is read from a store's files, and the packed parts of messages. Checksums are made right, so that the
 * decoders behind them are reached. */
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "dist/adapt/counts.h"
#include "dist/adapt/draw.h"
#include "dist/transport/letter.h"
#include "dist/worker.h"
#include "small_store.h"
#include "storage/columns.h"
#include "storage/dictionary/block.h"
#include "storage/table/block.h"
#include "storage/view.h"

enum { TUPLES, TERMS, COLUMN, MANIFEST, EPOCH, QUERY_INDEX, COUNTS, LETTER, JOBS };
enum { LAST_TERM = PHD_TERM_PAGE, ROWS_A_STEP = 37 };

static phd_master *master;
static phd_term_codec codec;

static void try_tuples(uint32_t variant, phd_wire input) {
    const uint32_t width = 1 + variant % PHD_MAX_WIDTH;
    char *value = fuzz_copy(input.at, input.left, sizeof(uint32_t));
    const phd_entry entry = {(const uint8_t *)"", (uint8_t *)value, 0,
                             (uint32_t)(input.left + sizeof(uint32_t))};
    const uint32_t checksum = phd_block_checksum(&entry);
    memcpy(value + input.left, &checksum, sizeof checksum);
    phd_run_block block;
    if (phd_block_parse(&entry, width, &block)) {
        const uint32_t from = variant % block.count;
        for (uint32_t i = 0; i < width; i++) {
            uint64_t fast[PHD_BLOCK_TUPLES], plain[PHD_BLOCK_TUPLES];
            phd_column_decode(&block.columns[i], from, block.count - from, fast);
            phd_column_decode_portably(&block.columns[i], from, block.count - from, plain);
            for (uint32_t row = from; row < block.count; row++)
                REQUIRE(fast[row - from] == plain[row - from] &&
                        plain[row - from] == phd_column_get(&block.columns[i], row));
        }
        uint64_t tuple[PHD_MAX_WIDTH];
        phd_block_tuple(&block, block.count / 2, width, tuple);
        REQUIRE(phd_block_lower_bound(&block, from, tuple, width) <= block.count);
    }
    free(value);
}

/* The input is the count, the size, and the cuts and middles before compression. */
static void try_terms(uint32_t variant, phd_wire input) {
    (void)variant;
    phd_buf *stored = &codec.stored;
    phd_buf_clear(stored);
    phd_buf_u64(stored, 0);
    phd_buf_varint(stored, phd_wire_varint(&input));
    phd_buf_varint(stored, phd_wire_varint(&input) % PHD_MIB); /* a sanitizer is slow to allocate more */
    const size_t bound = ZSTD_compressBound(input.left);
    char *frame = phd_buf_room(stored, bound);
    stored->size += ZSTD_compress(frame, bound, input.at, input.left, 1);
    const uint32_t checksum =
        (uint32_t)phd_hash(stored->data + sizeof checksum, stored->size - sizeof checksum, LAST_TERM);
    memcpy(stored->data, &checksum, sizeof checksum);
    phd_cached *cached = NULL;
    if (phd_term_block_decode(&codec, LAST_TERM, &cached) != PHD_OK) return;
    const phd_term_block *block = phd_term_block_in(cached);
    for (uint64_t number = block->layout.first; number <= LAST_TERM; number++) {
        const phd_term term = phd_term_at(&block->layout, block->text, number);
        (void)phd_term_hash(&term);
    }
    phd_cached_release(cached);
}

static void try_column(uint32_t variant, phd_wire input) {
    const size_t count = (size_t)variant * ROWS_A_STEP;
    phd_id *ids = phd_alloc(count, sizeof *ids);
    phd_id *again = phd_alloc(count, sizeof *again);
    phd_wire_column(&input, ids, count);
    if (!input.failed) {
        phd_buf packed = {0};
        phd_buf_column(&packed, ids, count);
        phd_wire wire = phd_wire_over(&packed);
        phd_wire_column(&wire, again, count);
        REQUIRE(phd_wire_complete(&wire) && memcmp(ids, again, count * sizeof *ids) == 0);
        phd_buf_free(&packed);
    }
    phd_free(ids);
    phd_free(again);
}

static void try_manifest(uint32_t variant, phd_wire input) {
    (void)variant;
    phd_manifest manifest = phd_manifest_empty();
    if (phd_wire_manifest(&input, &manifest) == PHD_OK && !input.failed) {
        phd_buf written = {0};
        phd_buf_manifest(&written, &manifest);
        phd_manifest_free(&manifest);
        phd_wire wire = phd_wire_over(&written);
        REQUIRE(phd_wire_manifest(&wire, &manifest) == PHD_OK && phd_wire_complete(&wire));
        phd_buf_free(&written);
    }
    phd_manifest_free(&manifest);
}

static phd_buf borrowed(phd_wire input) {
    return (phd_buf){.data = (char *)input.at, .size = input.left};
}

static void try_epoch(uint32_t variant, phd_wire input) {
    (void)variant;
    const phd_buf record = borrowed(input);
    phd_epoch epoch = {0};
    (void)phd_epoch_decode(master->env, &record, &epoch);
    phd_epoch_free(&epoch);
}

static void try_query_index(uint32_t variant, phd_wire input) {
    const phd_buf bytes = borrowed(input);
    phd_index index;
    if (phd_index_read(&bytes, (phd_placement)(variant % PHD_PLACEMENTS), &index) == PHD_OK) {
        phd_buf out = {0};
        phd_draw_patterns(&index, &out);
        phd_draw_patterns_as_json(&index, &out);
        if (index.count) index.nodes[variant % index.count].removed = true;
        phd_index_prune(&index);
        REQUIRE_OK(phd_index_write(&index, &out));
        phd_buf_free(&out);
    }
    phd_index_free(&index);
}

static void try_counts(uint32_t variant, phd_wire input) {
    (void)variant;
    phd_buf file = {0};
    phd_buf_u64(&file, phd_hash(input.at, input.left, PHD_COUNTS_LAYOUT));
    phd_buf_put(&file, input.at, input.left);
    (void)fuzz_file("query-counts", file.data, file.size);
    phd_counts counts;
    phd_counts_load(fuzz_path("."), phd_wire_varint(&input), &counts);
    phd_counts_free(&counts);
    phd_buf_free(&file);
}

static void try_letter(uint32_t variant, phd_wire input) {
    (void)variant;
    phd_label label;
    size_t size = 0;
    if (!phd_head_read(input.at, input.left, &label, &size)) return;
    phd_buf body = {0};
    phd_buf_put(&body, input.at, size);
    phd_outcome outcome = phd_outcome_unpack(&body, (phd_status)label.status);
    phd_buf_free(&outcome.reply);
    phd_free(outcome.error);
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    static void (*const jobs[JOBS])(uint32_t variant, phd_wire input) = {
        try_tuples, try_terms, try_column, try_manifest, try_epoch, try_query_index, try_counts, try_letter};
    jobs[choice % JOBS](choice / JOBS, (phd_wire){bytes, size, false});
}

static void seed_and_free(uint32_t job, uint32_t variant, phd_buf *bytes) {
    fuzz_seed((uint8_t)(job + variant * JOBS), bytes->data, bytes->size);
    phd_buf_free(bytes);
}

static void seed_packed_ids(void) {
    uint64_t columns[4][ROWS_A_STEP];
    for (uint64_t row = 0; row < ROWS_A_STEP; row++) {
        columns[0][row] = 6 * row;
        columns[1][row] = phd_mix(row % 3) >> 20;
        columns[2][row] = phd_id_make((phd_tag)(row % 4), row);
        columns[3][row] = phd_mix(row);
    }
    for (uint32_t width = 1; width <= 4; width++) {
        phd_encoded_block block;
        (void)phd_block_encode(&(phd_block_place){1, 0, width, 2},
                               &(phd_tuples){ROWS_A_STEP, {columns[0], columns[1], columns[2], columns[3]}},
                               &block);
        phd_buf bytes = {0};
        phd_buf_put(&bytes, block.entry.value, block.entry.value_size - sizeof(uint32_t));
        seed_and_free(TUPLES, width - 1, &bytes);
        phd_buf_column(&bytes, columns[width - 1], ROWS_A_STEP);
        seed_and_free(COLUMN, 1, &bytes);
    }
}

static void seed_terms(void) {
    const phd_term terms[] = {phd_term_of(PHD_TERM_IRI, "http://e/a/x"),
                              phd_term_of(PHD_TERM_IRI, "http://e/bb/x"),
                              {"un", "fr", 2, 2, PHD_TERM_LANG}};
    phd_term_layout layout = {.first = 1};
    phd_buf bytes = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(terms); i++) {
        phd_buf_term(&bytes, &terms[i]);
        layout.starts[++layout.count] = (uint32_t)bytes.size;
    }
    REQUIRE_OK(phd_term_block_encode(&codec, &layout, bytes.data));
    phd_buf_clear(&bytes);
    phd_buf_varint(&bytes, layout.count - 1);
    phd_buf_varint(&bytes, layout.starts[layout.count]);
    phd_buf_put(&bytes, codec.coded.data, codec.coded.size);
    seed_and_free(TERMS, 0, &bytes);
}

static void seed_records(void) {
    phd_buf bytes = {0};
    REQUIRE_OK(phd_env_get_record(master->env, "epoch", &bytes));
    seed_and_free(EPOCH, 0, &bytes);
    phd_epoch epoch;
    phd_snapshot *snapshot = NULL;
    REQUIRE_OK(phd_epoch_read(master->env, &epoch));
    REQUIRE(epoch.query_index.size);
    seed_and_free(QUERY_INDEX, PHD_PLACE_RANDOM, &epoch.query_index);
    REQUIRE_OK(phd_snapshot_pin(master->hosted[0]->env, epoch.manifests[0], &snapshot));
    phd_buf_manifest(&bytes, phd_snapshot_manifest(snapshot));
    seed_and_free(MANIFEST, 0, &bytes);
    phd_snapshot_release(snapshot);
    phd_epoch_free(&epoch);
}

static void seed_counts(void) {
    phd_vertex_counts vertex = {.values = &(phd_value_count){1, 2}, .count = 1};
    phd_template entry = {.vertex_count = 1, .vertices = &vertex};
    phd_counts counts = {
        .templates = &entry, .template_count = 1, .uses = &(phd_node_use){1, 2, 3, 1, 500}, .use_count = 1};
    phd_counts_save(fuzz_path("."), &counts);
    char bytes[256];
    FILE *file = fopen(fuzz_path("query-counts"), "rb");
    REQUIRE(file);
    const size_t size = fread(bytes, 1, sizeof bytes, file) - sizeof(uint64_t);
    fclose(file);
    fuzz_seed(COUNTS, bytes + sizeof(uint64_t), size);
    const uint64_t checksum = phd_hash(bytes + sizeof checksum, size, PHD_COUNTS_LAYOUT);
    REQUIRE(memcmp(bytes, &checksum, sizeof checksum) == 0); /* else try_counts would reach nothing */
}

static void seed_letter(void) {
    phd_buf bytes = {0};
    for (int i = 0; i < 3; i++) phd_buf_string(&bytes, "text");
    phd_buf_put(&bytes, &(phd_label){.kind = PHD_LETTER_REPLY, .status = PHD_ERR_IO}, sizeof(phd_label));
    seed_and_free(LETTER, 0, &bytes);
}

void fuzz_set_up(void) {
    phd_store *store = fuzz_store_new("store", "random");
    master = fuzz_master_of(store);
    REQUIRE_OK(fuzz_store_adapt(store, 0));
    seed_packed_ids();
    seed_terms();
    seed_records();
    seed_counts();
    seed_letter();
}
