#include "storage/columns.h"
#include "support/testing.h"

enum { MOST_IDS = 400 };

/* Every width, in any order or ascending, of one kind or of several. */
static size_t make_column(uint64_t *seed, uint32_t round, phd_id *ids) {
    const size_t count = round % 5 ? test_below(seed, MOST_IDS + 1) : 127 + round % 3;
    const uint32_t width = round % 65, shape = test_below(seed, 3);
    const uint64_t mask = width ? UINT64_MAX >> (64 - width) : 0;
    uint64_t base = test_random(seed) >> test_below(seed, 64);
    for (size_t i = 0; i < count; i++) {
        ids[i] = base + (test_random(seed) & mask);
        if (shape == 1) base = ids[i];
        if (shape == 2) ids[i] ^= (uint64_t)test_below(seed, 4) << PHD_TAG_SHIFT;
    }
    return count;
}

/* From a copy of the exact size, so that a sanitizer sees any read past it. */
static bool decode(const phd_buf *bytes, size_t size, phd_id *ids, size_t count) {
    char *copy = malloc(size + !size);
    if (!copy) fail_now("out of memory");
    if (size) memcpy(copy, bytes->data, size);
    phd_wire wire = {copy, size, false};
    phd_wire_column(&wire, ids, count);
    free(copy);
    return phd_wire_complete(&wire);
}

static void test_columns_come_back_or_are_refused(void **state) {
    phd_id ids[MOST_IDS], back[MOST_IDS + 1];
    phd_buf bytes = {0};
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 4000; round++) {
        const size_t count = make_column(&seed, round, ids);
        phd_buf_clear(&bytes);
        phd_buf_column(&bytes, ids, count);
        assert_true(decode(&bytes, bytes.size, back, count));
        if (count == 0) continue;
        assert_memory_equal(back, ids, count * sizeof *ids);
        assert_false(decode(&bytes, test_below(&seed, (uint32_t)bytes.size), back, count));

        back[count] = round;
        bytes.data[round % 2 ? 0 : test_below(&seed, (uint32_t)bytes.size)] = (char)test_random(&seed);
        (void)decode(&bytes, bytes.size, back, count);
        assert_int_equal(back[count], round);
    }
    phd_buf_free(&bytes);
}

static void test_near_ids_take_few_bits(void **state) {
    phd_id ids[128];
    phd_buf bytes = {0};
    for (size_t i = 0; i < 128; i++) ids[i] = ((uint64_t)1 << PHD_TAG_SHIFT) + 1000 + 3 * i;
    phd_buf_column(&bytes, ids, 128);
    assert_in_range(bytes.size, 32, 32 + 5);
    phd_buf_clear(&bytes);
    phd_buf_varint(&bytes, PHD_MAX_MESSAGE_ROWS + 1);
    phd_wire wire = phd_wire_over(&bytes);
    assert_true(phd_wire_row_count(&wire) == 0 && wire.failed);
    phd_buf_free(&bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_columns_come_back_or_are_refused),
        cmocka_unit_test(test_near_ids_take_few_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
