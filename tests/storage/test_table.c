/* Tables of many levels against an array of flags, one for each tuple that may be in them. */
#include "storage/table/cursor.h"
#include "storage/table/run_writer.h"
#include "support/shard.h"

enum { GROUPS = 3000, MEMBERS = 12, TUPLES = GROUPS * MEMBERS };

static bool held[TUPLES];

/* The extremes of both columns are among them. */
static void tuple_of(uint32_t index, uint64_t *tuple) {
    const uint64_t group = index / MEMBERS;
    const uint64_t member = index % MEMBERS;
    tuple[0] = group < GROUPS / 2 ? 3 * group : UINT64_MAX - (GROUPS - 1 - group);
    tuple[1] = member + 1 < MEMBERS || group % 500 != 499 ? member : UINT64_MAX;
}

static void flip_some(phd_draft *draft, uint32_t one_in, uint64_t *seed) {
    static bool flipped[TUPLES];
    const uint32_t from = test_below(seed, 2) ? test_below(seed, TUPLES) : 0;
    for (uint32_t i = 0; i < TUPLES; i++) flipped[i] = i >= from && test_below(seed, one_in) == 0;
    phd_run_writer *writer = NULL;
    phd_level level;
    assert_ok(phd_run_writer_new(draft, PHD_DB_TERM_HASH, &writer));
    for (int removing = 0; removing < 2; removing++) {
        for (uint32_t i = 0; i < TUPLES; i++) {
            uint64_t tuple[PHD_MAX_WIDTH];
            tuple_of(i, tuple);
            if (flipped[i] && held[i] == removing) assert_ok(phd_run_writer_add_one(writer, tuple));
        }
        assert_ok(phd_run_writer_finish(writer, removing ? &level.removed : &level.added));
    }
    phd_run_writer_free(writer);
    for (uint32_t i = 0; i < TUPLES; i++) held[i] ^= flipped[i];
    assert_ok(phd_table_push(draft, &phd_draft_manifest(draft)->term_hashes, &level));
}

static uint64_t expect_range(phd_cursor *cursor, uint32_t from, uint32_t to) {
    uint64_t found[PHD_MAX_WIDTH];
    uint64_t count = 0;
    for (uint32_t i = from; i < to; i++) {
        if (!held[i]) continue;
        uint64_t tuple[2];
        tuple_of(i, tuple);
        assert_ok(phd_cursor_next(cursor, found));
        assert_memory_equal(found, tuple, sizeof tuple);
        count++;
    }
    assert_int_equal(phd_cursor_next(cursor, found), PHD_DONE);
    return count;
}

static void check_seeks(phd_cursor *cursor, uint64_t *seed) {
    for (uint32_t round = 0; round < 200; round++) {
        const uint32_t index = round < 2 ? round * (TUPLES - 1) : test_below(seed, TUPLES);
        uint64_t tuple[2];
        uint64_t count = 0;
        tuple_of(index, tuple);
        for (uint32_t size = 1; size <= 2; size++) {
            const uint32_t from = size == 1 ? index - index % MEMBERS : index;
            assert_ok(phd_cursor_count(cursor, tuple, size, &count));
            assert_ok(phd_cursor_seek(cursor, tuple, size));
            assert_int_equal(count, expect_range(cursor, from, from + (size == 1 ? MEMBERS : 1)));
        }
    }
}

static void check_probe(phd_cursor *cursor, uint32_t one_in, uint64_t *seed) {
    static uint64_t prefixes[GROUPS];
    static uint32_t groups[GROUPS];
    static uint64_t members[TUPLES + 1];
    static uint32_t keys[TUPLES + 1];
    phd_prefixes probe = {.size = 1, .columns = {prefixes}};
    uint64_t tuple[2];
    for (uint32_t group = 0; group < GROUPS; group++) {
        if (test_below(seed, one_in)) continue;
        tuple_of(group * MEMBERS, tuple);
        groups[probe.count] = group;
        prefixes[probe.count++] = tuple[0];
    }
    phd_tuple_room room = {.capacity = TUPLES + 1, .at = {NULL, members}};
    assert_int_equal(phd_cursor_probe(cursor, &probe, &room, keys), PHD_DONE);
    uint32_t row = 0;
    for (uint32_t key = 0; key < probe.count; key++)
        for (uint32_t i = groups[key] * MEMBERS; i < (groups[key] + 1) * MEMBERS; i++) {
            if (!held[i]) continue;
            tuple_of(i, tuple);
            assert_int_equal(keys[row], key);
            assert_int_equal(members[row++], tuple[1]);
        }
    assert_int_equal(row, room.count);
}

/* Another rank may send any keys. Those out of order may miss their rows, but get no others. */
static void check_disorderly_probe(phd_cursor *cursor, uint64_t *seed) {
    enum { KEYS = 60, NEIGHBOURS = 8 };
    static uint64_t firsts[TUPLES];
    static uint32_t keys[TUPLES];
    uint64_t prefixes[KEYS];
    const uint32_t group = test_below(seed, GROUPS / 2), spread = 1 + test_below(seed, NEIGHBOURS);
    for (uint32_t i = 0; i < KEYS; i++) prefixes[i] = 3 * (uint64_t)(group + test_below(seed, spread));
    phd_prefixes probe = {.size = 1, .columns = {prefixes}, .count = KEYS};
    phd_tuple_room room = {.capacity = TUPLES, .at = {firsts}};
    assert_int_equal(phd_cursor_probe(cursor, &probe, &room, keys), PHD_DONE);
    for (uint32_t row = 0; row < room.count; row++) {
        assert_in_range(keys[row], 0, KEYS - 1);
        assert_int_equal(firsts[row], prefixes[keys[row]]);
    }
}

static uint32_t check_table(phd_snapshot *snapshot, uint64_t *seed) {
    const phd_table *table = &phd_snapshot_manifest(snapshot)->term_hashes;
    phd_cursor *cursor = NULL;
    assert_ok(phd_cursor_open(snapshot, table, &cursor));
    assert_ok(phd_cursor_seek(cursor, NULL, 0));
    assert_int_equal(expect_range(cursor, 0, TUPLES), phd_table_size(table));
    check_seeks(cursor, seed);
    check_probe(cursor, 1, seed);
    check_probe(cursor, 1 + test_below(seed, 60), seed);
    for (uint32_t round = 0; round < 20; round++) check_disorderly_probe(cursor, seed);
    phd_cursor_close(cursor);
    /* Nothing is left to be removed from the oldest level, and each is far larger than the next. */
    assert_int_equal(table->level_count ? table->levels[0].removed.count : 0, 0);
    assert_in_range(table->level_count, 0, 5);
    const uint32_t levels = table->level_count;
    phd_snapshot_release(snapshot);
    return levels;
}

static void test_levels_agree_with_the_model(void **state) {
    test_shard shard = shard_create("table", 3);
    uint64_t seed = 5;
    uint32_t most_levels = 0;
    for (uint32_t step = 0; step < 40; step++) {
        phd_draft *draft = NULL;
        phd_snapshot *snapshot = NULL;
        /* With small bursts, a run is partly on disk and partly staged. */
        assert_ok(phd_draft_begin(shard.env, shard.manifest, step % 2 ? 9000 : 1 << 20, NULL, &draft));
        flip_some(draft, step % 13 ? 8u << test_below(&seed, 9) : 2, &seed);
        assert_ok(phd_draft_snapshot(draft, &snapshot));
        check_table(snapshot, &seed);
        assert_ok(phd_draft_commit(draft, ++shard.manifest));
        phd_draft_close(draft);
        shard.options.cache_bytes = step % 3 ? 1 << 20 : 0;
        shard_reopen(&shard);
        const uint32_t levels = check_table(shard_pin(&shard), &seed);
        if (levels > most_levels) most_levels = levels;
    }
    assert_true(most_levels >= 3);
    phd_env_destroy(shard.env);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_levels_agree_with_the_model)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
