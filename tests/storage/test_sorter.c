/* The sorter against qsort, over shapes of data and budgets that reach each of its paths. */
#include <pthread.h>

#include "base/memory.h"
#include "storage/sort/sorter.h"
#include "support/testing.h"

enum { STRIDE = 5, THREADS = 3 };

typedef struct {
    uint64_t at[STRIDE];
} row;

typedef enum { WILD, TAGGED, FEW_VALUES, EXTREMES, ASCENDING, STREAMS, SORTED_TAIL, WIDE_TIES, SHAPES } shape;

static uint64_t make_value(shape kind, uint32_t column, size_t i, uint64_t *seed) {
    switch (kind) {
    case WILD: return test_random(seed);
    case TAGGED: return (uint64_t)test_below(seed, 3) << 62 | test_below(seed, column ? 1 << 22 : 20);
    case FEW_VALUES: return 1000 + test_below(seed, 4);
    case EXTREMES: return test_below(seed, 2) ? UINT64_MAX - test_below(seed, 2) : 0;
    case ASCENDING: return column == 0 ? i / 700 : column == 1 ? i / 2 : 7;
    case STREAMS: return column == 0 ? i % 3001 * (1 + i / 3001 % 3) : i / 3001;
    case SORTED_TAIL: return column == 0 ? test_below(seed, 300) : i / 3;
    default: return (uint64_t)test_below(seed, column ? 6 : 40) * 0x0123456789abcdefu;
    }
}

static row *make_rows(shape kind, uint32_t width, size_t count, uint64_t *seed) {
    row *rows = calloc(count + 1, sizeof *rows);
    for (size_t i = 0; i < count; i++)
        for (uint32_t c = 0; c < width; c++) rows[i].at[c] = make_value(kind, c, i, seed);
    return rows;
}

static int compare_rows(const void *a, const void *b) {
    return phd_tuple_compare(a, b, STRIDE);
}

static size_t sort_plainly(row *rows, size_t count) {
    qsort(rows, count, sizeof *rows, compare_rows);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || compare_rows(&rows[kept - 1], &rows[i]) != 0) rows[kept++] = rows[i];
    return kept;
}

static phd_status add_rows(phd_sorter *sorter, const row *rows, size_t count, uint64_t seed) {
    for (size_t done = 0, step; done < count; done += step) {
        step = 1 + test_below(&seed, 900);
        step = PHD_MIN(step, count - done);
        const uint64_t *at = rows[done].at;
        const uint64_t *columns[STRIDE] = {at, at + 1, at + 2, at + 3, at + 4};
        PHD_TRY(phd_sorter_add(sorter, columns, STRIDE, step));
    }
    return PHD_OK;
}

static phd_status expect_rows(phd_sorter *sorter, uint32_t width, const row *want, size_t count) {
    size_t seen = 0;
    phd_tuples got;
    phd_status status;
    while ((status = phd_sorter_next(sorter, &got)) == PHD_OK) {
        assert_in_range(got.count, 1, count - seen);
        for (size_t i = 0; i < got.count; i++, seen++)
            for (uint32_t c = 0; c < width; c++)
                if (got.at[c][i] != want[seen].at[c]) fail_now("tuple %zu differs in column %u", seen, c);
    }
    if (status != PHD_DONE) return status;
    assert_int_equal(seen, count);
    assert_int_equal(phd_sorter_next(sorter, &got), PHD_DONE);
    return PHD_OK;
}

static void check_sort(shape kind, uint32_t width, size_t count, size_t budget, uint64_t *seed) {
    row *rows = make_rows(kind, width, count, seed);
    phd_sorter *sorter;
    assert_ok(phd_sorter_new(width, budget, NULL, NULL, &sorter));
    assert_ok(add_rows(sorter, rows, count, test_random(seed)));
    assert_ok(expect_rows(sorter, width, rows, sort_plainly(rows, count)));
    phd_sorter_free(sorter);
    free(rows);
    assert_int_equal(phd_memory_used(), 0);
}

static void test_agrees_with_qsort(void **state) {
    static const struct {
        size_t count, budget;
    } cases[] = {{0, 1 << 20}, {1, 1 << 20}, {2, 1 << 20},     {13, 1 << 20},    {49, 1 << 20},   {64, 0},
                 {65, 0},      {3000, 0},    {5001, 64 << 20}, {20000, 1 << 18}, {30000, 2 << 20}};
    uint64_t seed = 1;
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++)
        for (shape kind = 0; kind < SHAPES; kind++)
            for (uint32_t width = 2; width <= STRIDE; width++)
                check_sort(kind, width, cases[i].count, cases[i].budget, &seed);
}

static void test_full_batches(void **state) {
    uint64_t seed = 2;
    for (shape kind = 0; kind < SHAPES; kind++) check_sort(kind, 4, 140000, 64 << 20, &seed);
}

static void test_stays_within_its_budget(void **state) {
    uint64_t seed = 3;
    phd_memory_set_limit(1 << 20);
    check_sort(WILD, 4, 300000, 1 << 20, &seed);
    phd_memory_set_limit(1024);
    check_sort(WILD, 4, 3, 1 << 30, &seed);
    phd_memory_set_limit(SIZE_MAX);
}

typedef struct {
    phd_sorter *sorter;
    const row *rows;
    size_t count;
    phd_status status;
} share;

static void *add_share(void *context) {
    share *own = context;
    own->status = add_rows(own->sorter, own->rows, own->count, own->count);
    return NULL;
}

static void test_concurrent_adds(void **state) {
    enum { EACH = 30000 };
    uint64_t seed = 4;
    row *rows = make_rows(TAGGED, 4, THREADS * EACH, &seed);
    phd_sorter *sorter;
    assert_ok(phd_sorter_new(4, 1 << 19, NULL, NULL, &sorter));
    pthread_t threads[THREADS];
    share shares[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        shares[i] = (share){sorter, rows + i * EACH, EACH, PHD_OK};
        assert_int_equal(pthread_create(&threads[i], NULL, add_share, &shares[i]), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(shares[i].status, PHD_OK);
    }
    assert_ok(expect_rows(sorter, 4, rows, sort_plainly(rows, THREADS * EACH)));
    phd_sorter_free(sorter);
    free(rows);
}

static void test_each_allocation_may_fail(void **state) {
    enum { COUNT = 600 };
    uint64_t seed = 5;
    row *rows = make_rows(TAGGED, 3, COUNT, &seed);
    row *want = memcpy(calloc(COUNT, sizeof *want), rows, COUNT * sizeof *rows);
    const size_t distinct = sort_plainly(want, COUNT);
    for (uint64_t nth = 1, fired = true; fired; nth++) {
        phd_sorter *sorter = NULL;
        phd_memory_fail_nth(nth);
        phd_status status = phd_sorter_new(3, 4096, NULL, NULL, &sorter);
        if (status == PHD_OK) status = add_rows(sorter, rows, COUNT, 1);
        if (status == PHD_OK) status = expect_rows(sorter, 3, want, distinct);
        fired = !phd_memory_fail_nth(0);
        assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
        phd_sorter_free(sorter);
        assert_int_equal(phd_memory_used(), 0);
    }
    free(rows);
    free(want);
}

static void test_stops_when_asked(void **state) {
    uint64_t seed = 6;
    row *rows = make_rows(WILD, 2, 1000, &seed);
    phd_stop stop = {.cancelled = true};
    phd_sorter *sorter;
    assert_ok(phd_sorter_new(2, 0, NULL, &stop, &sorter));
    assert_int_equal(add_rows(sorter, rows, 1000, 1), PHD_ERR_CANCELLED);
    phd_sorter_free(sorter);
    free(rows);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_agrees_with_qsort),        cmocka_unit_test(test_full_batches),
        cmocka_unit_test(test_stays_within_its_budget),  cmocka_unit_test(test_concurrent_adds),
        cmocka_unit_test(test_each_allocation_may_fail), cmocka_unit_test(test_stops_when_asked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
