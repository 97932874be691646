/* The key table, with and without its window, against a linear search of each key's neighbours. */
#include "base/memory.h"
#include "query/exec/blocking/key_table.h"
#include "support/testing.h"

enum { ROWS = 40000, WIDEST = 3, BUCKETS = 4096 };

static phd_id cells[WIDEST][ROWS];
static uint32_t wanted[ROWS], got[ROWS];

static bool is_same(uint32_t width, uint32_t a, uint32_t b) {
    for (uint32_t column = 0; column < width; column++)
        if (cells[column][a] != cells[column][b]) return false;
    return true;
}

static void number_plainly(uint32_t width) {
    static uint32_t earlier[ROWS];
    uint32_t latest[BUCKETS] = {0}, count = 0;
    for (uint32_t row = 0; row < ROWS; row++) {
        uint32_t *bucket = &latest[phd_mix(cells[0][row] + 7 * cells[width - 1][row]) % BUCKETS],
                 link = *bucket;
        while (link && !is_same(width, row, link - 1)) link = earlier[link - 1];
        wanted[row] = link ? wanted[link - 1] : count++;
        if (link) continue;
        earlier[row] = *bucket;
        *bucket = row + 1;
    }
}

/* One column rises, falls or jumps about, with some strays; the others mostly follow from it. */
static void make_rows(uint32_t width, uint32_t round, uint64_t *seed) {
    const uint32_t lead = test_below(seed, width);
    const uint64_t spacing = round % 5 == 4 ? 100003 : 1 + test_below(seed, 5);
    for (uint32_t row = 0; row < ROWS; row++) {
        const uint32_t trends[] = {row / 2, (ROWS - row) / 2, test_below(seed, ROWS), row / 100 * 50};
        const uint64_t value = (trends[round % 4] + test_below(seed, 50)) * spacing;
        for (uint32_t column = 0; column < width; column++)
            cells[column][row] = phd_id_make(PHD_TAG_LANG, value % 7 + (test_below(seed, 20) == 0));
        cells[lead][row] = test_below(seed, 30) ? value : phd_id_make(PHD_TAG_LANG, value);
    }
}

static void test_against_a_plain_search(void **state) {
    uint32_t windows = 0;
    for (uint32_t round = 0; round < 60; round++) {
        uint64_t seed = round;
        const uint32_t width = 1 + round % WIDEST, added = ROWS * 3 / 4;
        make_rows(width, round, &seed);
        number_plainly(width);
        phd_key_table table = {.width = width};
        for (uint32_t first = 0, count; first < added; first += count) {
            count = 1 + test_below(&seed, added - first < 3000 ? added - first : 3000);
            const phd_id *columns[] = {cells[0] + first, cells[1] + first, cells[2] + first};
            assert_ok(phd_key_table_add(&table, (phd_block){count, columns}, got + first));
        }
        assert_memory_equal(got, wanted, added * sizeof *got);
        phd_key_table_find(&table, (phd_block){ROWS, (const phd_id *[]){cells[0], cells[1], cells[2]}}, got);
        for (uint32_t row = 0; row < ROWS; row++)
            assert_int_equal(got[row], wanted[row] < table.count ? wanted[row] : PHD_NO_KEY);
        windows += table.window.size > 0;
        phd_key_table_free(&table);
    }
    assert_in_range(windows, 20, 50);
}

/* As when many workers of one process each hold a table that is well within its budget. */
static void test_windows_leave_room_for_the_tables(void **state) {
    enum { TABLES = 128, KEYS = 2600, SPACING = 40 };
    static phd_key_table tables[TABLES];
    for (uint32_t row = 0; row < KEYS; row++) cells[0][row] = (phd_id)(row * 7 % KEYS) * SPACING;
    const size_t usual = phd_memory_limit();
    phd_memory_set_limit(64 * PHD_MIB);
    for (uint32_t i = 0; i < TABLES; i++) {
        tables[i].width = 1;
        assert_ok(phd_key_table_add(&tables[i], (phd_block){KEYS, (const phd_id *[]){cells[0]}}, got));
        assert_int_equal(tables[i].count, KEYS);
    }
    assert_true(tables[0].window.size > 0);
    for (uint32_t i = 0; i < TABLES; i++) phd_key_table_free(&tables[i]);
    phd_memory_set_limit(usual);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_against_a_plain_search),
                                       cmocka_unit_test(test_windows_leave_room_for_the_tables)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
