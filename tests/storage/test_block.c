/* The block codec and its keys. */
#include "storage/table/block.h"
#include "support/testing.h"

typedef struct {
    uint64_t values[PHD_MAX_WIDTH][PHD_BLOCK_TUPLES];
    phd_tuples tuples;
    phd_block_place place;
    phd_encoded_block encoded;
    uint32_t taken;
} sample;

static void fill_column(uint64_t *values, uint32_t stride, uint64_t *seed) {
    const uint32_t shape = test_below(seed, 5);
    const uint64_t mask = phd_low_bits(test_below(seed, 65));
    const uint64_t base = test_random(seed) >> test_below(seed, 64);
    const uint32_t few = 1 + test_below(seed, 80);
    for (uint32_t i = 0; i < PHD_BLOCK_TUPLES; i++) {
        const uint64_t offset = test_random(seed) & mask;
        switch (shape) {
        case 0: values[i] = base; break;
        case 1: values[i] = base + offset; break;
        case 2: values[i] = base + offset * stride; break;
        case 3: values[i] = phd_id_make(test_below(seed, 4), offset & PHD_PAYLOAD_MASK); break;
        default: values[i] = i < few ? base + offset * stride : values[test_below(seed, few)];
        }
    }
}

static void encode(sample *block) {
    for (uint32_t i = 0; i < PHD_MAX_WIDTH; i++) block->tuples.at[i] = block->values[i];
    block->taken = phd_block_encode(&block->place, &block->tuples, &block->encoded);
}

static void random_block(sample *block, uint64_t *seed) {
    block->place =
        (phd_block_place){test_random(seed) >> 20, test_random(seed) >> 25, 2 + test_below(seed, 5),
                          1 + test_below(seed, test_below(seed, 2) ? 8 : 1024)};
    block->tuples.count = test_below(seed, 2) ? PHD_BLOCK_TUPLES : 1 + test_below(seed, PHD_BLOCK_TUPLES);
    for (uint32_t i = 0; i < block->place.width; i++)
        fill_column(block->values[i], block->place.stride, seed);
    encode(block);
}

/* In memory of just its size, so that a sanitizer sees any read past the end. */
static uint8_t *copy_value(phd_entry *entry) {
    uint8_t *copy = malloc(entry->value_size);
    if (!copy) fail_now("out of memory");
    entry->value = memcpy(copy, entry->value, entry->value_size);
    return copy;
}

static void test_round_trips(void **state) {
    static sample block;
    uint64_t seed = 1;
    for (int round = 0; round < 4000; round++) {
        random_block(&block, &seed);
        phd_entry entry = block.encoded.entry;
        uint8_t *copy = copy_value(&entry);
        phd_run_block parsed;
        uint64_t last[PHD_MAX_WIDTH] = {0};
        assert_in_range(block.taken, 1, block.tuples.count);
        assert_true(phd_block_parse(&entry, block.place.width, &parsed));
        assert_int_equal(parsed.count, block.taken);
        assert_int_equal(parsed.position, block.place.position);
        assert_true(phd_key_decode(entry.key, entry.key_size, block.place.run, block.place.width, last));
        for (uint32_t i = 0; i < block.place.width; i++) {
            uint64_t out[PHD_BLOCK_TUPLES];
            const uint32_t from = round % 2 ? test_below(&seed, parsed.count) : 0;
            const uint32_t count = parsed.count - from;
            phd_column_decode(&parsed.columns[i], from, count, out);
            assert_memory_equal(out, block.values[i] + from, count * sizeof *out);
            phd_column_decode_portably(&parsed.columns[i], from, count, out);
            assert_memory_equal(out, block.values[i] + from, count * sizeof *out);
            assert_int_equal(phd_column_get(&parsed.columns[i], from), block.values[i][from]);
            assert_int_equal(last[i], block.values[i][parsed.count - 1]);
        }
        free(copy);
    }
}

static void test_each_mode_saves_bits(void **state) {
    static sample block = {.tuples.count = PHD_BLOCK_TUPLES, .place = {.width = 5, .stride = 6}};
    for (uint64_t i = 0; i < PHD_BLOCK_TUPLES; i++) {
        block.values[0][i] = 123456789;
        block.values[1][i] = 1000000 + i;
        block.values[2][i] = 1000001 + 6 * i;
        block.values[3][i] = phd_id_make(i % 3, 5000 + i / 16);
        block.values[4][i] = i % 4 * 1000003;
    }
    encode(&block);
    phd_run_block parsed;
    assert_true(phd_block_parse(&block.encoded.entry, 5, &parsed));
    assert_int_equal(parsed.count, PHD_BLOCK_TUPLES);
    static const uint8_t bits[] = {0, 8, 8, 6, 2};
    for (size_t i = 0; i < PHD_COUNT_OF(bits); i++) assert_int_equal(parsed.columns[i].bits, bits[i]);
    assert_int_equal(parsed.columns[3].list_bits, 8);
}

static void test_any_flipped_bit_or_cut_is_noticed(void **state) {
    static sample block;
    uint64_t seed = 2;
    phd_run_block parsed;
    for (int round = 0; round < 20; round++) {
        random_block(&block, &seed);
        phd_entry entry = block.encoded.entry;
        for (uint32_t bit = 0; bit < 8 * (entry.key_size + entry.value_size); bit++) {
            uint8_t *byte = bit / 8 < entry.key_size ? &block.encoded.key[bit / 8]
                                                     : &block.encoded.value[bit / 8 - entry.key_size];
            *byte ^= 1 << bit % 8;
            assert_false(phd_block_parse(&entry, block.place.width, &parsed));
            *byte ^= 1 << bit % 8;
        }
        while (entry.value_size--) assert_false(phd_block_parse(&entry, block.place.width, &parsed));
    }
}

static void test_nonsense_with_a_good_checksum_stays_in_bounds(void **state) {
    static sample block;
    uint64_t seed = 3;
    uint32_t refused = 0;
    for (int round = 0; round < 5000; round++) {
        random_block(&block, &seed);
        phd_entry entry = block.encoded.entry;
        uint8_t *copy = copy_value(&entry);
        copy[entry.value_size - 1 - test_below(&seed, entry.value_size < 60 ? entry.value_size : 60)] =
            test_random(&seed);
        const uint32_t checksum = phd_block_checksum(&entry);
        memcpy(copy + entry.value_size - sizeof checksum, &checksum, sizeof checksum);
        phd_run_block parsed;
        const bool is_whole = phd_block_parse(&entry, block.place.width, &parsed);
        refused += !is_whole;
        for (uint32_t i = 0; is_whole && i < block.place.width; i++) {
            uint64_t out[PHD_BLOCK_TUPLES];
            phd_column_decode(&parsed.columns[i], 0, parsed.count, out);
            assert_int_equal(out[parsed.count - 1], phd_column_get(&parsed.columns[i], parsed.count - 1));
        }
        free(copy);
    }
    assert_in_range(refused, 500, 4500);
}

static void test_keys_sort_as_numbers_do(void **state) {
    uint64_t seed = 4;
    for (int round = 0; round < 20000; round++) {
        uint64_t tuples[2][2];
        uint8_t keys[2][PHD_KEY_SIZE];
        size_t sizes[2];
        for (int side = 0; side < 2; side++) {
            for (int i = 0; i < 2; i++)
                tuples[side][i] = test_random(&seed) >> test_below(&seed, 64) | (uint64_t)test_below(&seed, 2)
                                                                                    << 63;
            sizes[side] = phd_key_encode(1, tuples[side], 2, keys[side]);
        }
        const int order = memcmp(keys[0], keys[1], sizes[0] < sizes[1] ? sizes[0] : sizes[1]);
        assert_int_equal((order > 0) - (order < 0), phd_tuple_compare(tuples[0], tuples[1], 2));
    }
}

/* Stores must keep opening, so these bytes may never change. */
static void test_the_format_is_fixed(void **state) {
    static sample block = {.values = {{7, 7, 7}, {10, 12, 310}}, .tuples.count = 3, .place = {5, 256, 2, 2}};
    static const uint8_t key[] = {1, 5, 1, 7, 2, 1, 0x36};
    static const uint8_t value[] = {0, 1, 150, 0, 0, 1, 7, 1, 8, 1, 10, 2, 0, 1, 0, 0, 0, 2, 9};
    encode(&block);
    assert_int_equal(block.encoded.entry.key_size, sizeof key);
    assert_memory_equal(block.encoded.key, key, sizeof key);
    assert_int_equal(block.encoded.entry.value_size, sizeof value + sizeof(uint32_t));
    assert_memory_equal(block.encoded.value, value, sizeof value);
    assert_int_equal(phd_block_checksum(&block.encoded.entry),
                     (uint32_t)(phd_hash(key, sizeof key, 0) ^ phd_hash(value, sizeof value, 0)));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_round_trips),
        cmocka_unit_test(test_each_mode_saves_bits),
        cmocka_unit_test(test_any_flipped_bit_or_cut_is_noticed),
        cmocka_unit_test(test_nonsense_with_a_good_checksum_stays_in_bounds),
        cmocka_unit_test(test_keys_sort_as_numbers_do),
        cmocka_unit_test(test_the_format_is_fixed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
