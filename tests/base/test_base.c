#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdalign.h>

#include "base/arena.h"
#include "base/control.h"
#include "base/find_text.h"
#include "base/memory.h"
#include "base/sort.h"
#include "base/system.h"
#include "base/utf8.h"
#include "base/wire.h"
#include "support/testing.h"

enum { MOST_ROWS = 5000 };

static void test_rows_sort_stably(void **state) {
    static const size_t counts[] = {0, 1, 32, 33, 700, 2047, 2048, MOST_ROWS};
    static uint64_t keys[MOST_ROWS];
    static uint32_t rows[MOST_ROWS];
    phd_row_sort sort = {0};
    uint64_t seed = 1;
    for (size_t round = 0; round < 400; round++) {
        const size_t count = counts[round % PHD_COUNT_OF(counts)];
        const uint64_t mask = UINT64_MAX >> test_below(&seed, 64) << test_below(&seed, 64);
        const uint64_t base = round % 3 ? test_random(&seed) : 0;
        for (uint32_t i = 0; i < count; i++) {
            keys[i] = base + (test_random(&seed) & mask);
            rows[i] = (uint32_t)count - 1 - i;
        }
        assert_ok(phd_sort_rows(&sort, keys, rows, count));
        for (size_t i = 1; i < count; i++) {
            const uint32_t a = rows[i - 1], b = rows[i];
            if (b >= count || keys[a] > keys[b] || (keys[a] == keys[b] && a <= b))
                fail_now("round %zu, row %zu", round, i);
        }
    }
    phd_row_sort_free(&sort);
}

static void test_sorted_lists(void **state) {
    uint64_t values[] = {7, UINT64_MAX, 0, 7, 3, 0};
    assert_int_equal(phd_sort_unique(values, PHD_COUNT_OF(values)), 4);
    assert_memory_equal(values, ((uint64_t[]){0, 3, 7, UINT64_MAX}), 4 * sizeof *values);
    assert_int_equal(phd_sort_unique(NULL, 0), 0);
    assert_int_equal(phd_lower_bound(values, 4, 0), 0);
    assert_int_equal(phd_lower_bound(values, 4, 3), 1);
    assert_int_equal(phd_lower_bound(values, 4, 4), 2);
    assert_int_equal(phd_lower_bound(values, 3, 8), 3);
}

static bool read_sample(phd_wire wire) {
    bool right = true;
    for (uint32_t bit = 0; bit < 64; bit++) right &= phd_wire_varint(&wire) == UINT64_MAX >> bit;
    size_t size;
    right &= phd_wire_u64(&wire) == 5;
    right &= phd_wire_double(&wire) == -0.25;
    right &= strcmp(phd_wire_string(&wire), "text") == 0;
    right &= strcmp(phd_wire_string(&wire), "") == 0;
    const char *bytes = phd_wire_sized(&wire, &size);
    right &= size == 3 && memcmp(bytes, "a\0b", 3) == 0;
    assert_int_equal(phd_wire_end(&wire), right ? PHD_OK : PHD_ERR_PEER);
    return right;
}

static void test_the_wire_reads_what_was_written_and_no_less(void **state) {
    phd_buf buf = {0};
    for (uint32_t bit = 0; bit < 64; bit++) phd_buf_varint(&buf, UINT64_MAX >> bit);
    phd_buf_u64(&buf, 5);
    phd_buf_double(&buf, -0.25);
    phd_buf_string(&buf, "text");
    phd_buf_string(&buf, NULL);
    phd_buf_sized(&buf, "a\0b", 3);
    for (size_t size = 0; size <= buf.size; size++)
        assert_int_equal(read_sample((phd_wire){buf.data, size, false}), size == buf.size);
    phd_buf_free(&buf);
}

static void test_the_wire_refuses_nonsense(void **state) {
    phd_wire wire = {"\x80\x80\x80\x80\x80\x80\x80\x80\x80\x80\x01", 11, false};
    assert_true(phd_wire_varint(&wire) == 0 && wire.failed);
    wire = (phd_wire){"\x02", 1, false};
    assert_true(!phd_wire_bool(&wire) && wire.failed);
    wire = (phd_wire){"\x02xyz", 4, false};
    assert_true(phd_wire_count(&wire, 2) == 0 && wire.failed);
    wire = (phd_wire){"\x02xy", 3, false};
    assert_true(!*phd_wire_string(&wire) && wire.failed);
    wire = (phd_wire){"xy", 2, false};
    assert_false(phd_wire_complete(&wire));
    assert_true(!phd_wire_take(&wire, SIZE_MAX / 2 + 2, 2) && wire.failed);
}

static void test_a_failed_write_sticks(void **state) {
    phd_buf buf = {0};
    phd_buf_printf(&buf, "%300d", 7);
    assert_int_equal(strlen(phd_buf_terminated(&buf)), 300);
    phd_memory_fail_nth(1);
    phd_buf_printf(&buf, "%3000d", 7);
    phd_buf_char(&buf, 'x');
    assert_int_equal(phd_buf_status(&buf), PHD_ERR_MEMORY);
    assert_null(phd_buf_terminated(&buf));
    phd_buf_clear(&buf);
    assert_string_equal(phd_buf_terminated(&buf), "");
    assert_null(phd_buf_room(&buf, SIZE_MAX));
    phd_buf_free(&buf);
}

static void test_arena_pieces_are_zeroed_aligned_and_apart(void **state) {
    enum { PIECES = 200 };
    phd_arena arena = {0};
    uint64_t seed = 1;
    const size_t before = phd_memory_used();
    for (int round = 0; round < 3; round++, phd_arena_reset(&arena)) {
        uint8_t *pieces[PIECES];
        size_t sizes[PIECES];
        for (size_t i = 0; i < PIECES; i++) {
            assert_non_null(phd_arena_bytes(&arena, i % 7));
            sizes[i] = test_below(&seed, i % 50 ? 3000 : 600000);
            pieces[i] = phd_arena_alloc(&arena, sizes[i], 1);
            assert_true(pieces[i] && (uintptr_t)pieces[i] % alignof(max_align_t) == 0);
            for (size_t at = 0; at < sizes[i]; at++) pieces[i][at] ^= (uint8_t)i;
        }
        for (size_t i = 0; i < PIECES; i++)
            for (size_t at = 0; at < sizes[i]; at++)
                if (pieces[i][at] != i) fail_now("piece %zu", i);
    }
    assert_string_equal(phd_arena_copy(&arena, "abc", 2), "ab");
    assert_null(phd_arena_alloc(&arena, SIZE_MAX / 2 + 2, 2));
    assert_null(phd_arena_copy(&arena, "", SIZE_MAX));
    phd_arena_free(&arena);
    assert_int_equal(phd_memory_used(), before);
}

static void test_an_arena_frees_what_it_adopts(void **state) {
    const size_t before = phd_memory_used();
    for (uint32_t order = 0; order < 16; order++) {
        phd_arena arena = {0};
        for (uint32_t step = 0; step < 4; step++) {
            if (order >> step & 1)
                assert_true(phd_arena_adopt(&arena, phd_alloc(9000, 1), 9000));
            else
                assert_non_null(phd_arena_alloc(&arena, 3000, 1));
            if (step == 2) phd_arena_reset(&arena);
        }
        phd_arena_free(&arena);
        assert_int_equal(phd_memory_used(), before);
    }
}

static void test_the_limit_bounds_the_heap(void **state) {
    const size_t before = phd_memory_used();
    phd_memory_set_limit(before + 10000);
    char *first = phd_alloc(6000, 1);
    assert_non_null(first);
    assert_null(phd_zalloc(6000, 1));
    assert_null(phd_realloc(first, 11000, 1));
    first = phd_realloc(first, 9000, 1);
    assert_non_null(first);

    assert_false(phd_memory_overdraw(true));
    char *second = phd_alloc(6000, 1);
    assert_true(phd_memory_overdraw(false));
    assert_non_null(second);
    assert_null(phd_alloc(1, 1));
    first = phd_realloc(first, 100, 1);
    assert_non_null(first);
    phd_free(first);
    phd_free(second);
    phd_memory_set_limit(SIZE_MAX);
    assert_null(phd_alloc(SIZE_MAX / 2 + 2, 2));
    assert_int_equal(phd_memory_used(), before);
}

static void test_messages_are_one_line_of_whole_characters(void **state) {
    phd_error_set(PHD_ERR_SYNTAX, "a\n\x1b[1m");
    phd_error_set_hint("Try.");
    phd_error_set(PHD_ERR_IO, "file: %s", phd_error_message());
    assert_string_equal(phd_error_message(), "file: a??[1m");
    assert_string_equal(phd_error_hint(), "");
    assert_int_equal(phd_fail_errno(ENOSPC, "x"), PHD_ERR_FULL);

    char long_name[1201] = "";
    for (char *at = long_name; at < long_name + 1200;) at = stpcpy(at, "é");
    phd_error_set(PHD_ERR_IO, "%s", long_name);
    assert_int_equal(strlen(phd_error_message()), 1022);
}

static void test_excerpts(void **state) {
    phd_error_set_excerpt("é\tb c", 6, 3);
    assert_string_equal(phd_error_excerpt(), "é b c\n  ^");
    phd_error_set_excerpt("ab", 2, 9);
    assert_string_equal(phd_error_excerpt(), "ab\n  ^");

    char line[601] = "";
    for (char *at = line; at < line + 600;) at = stpcpy(at, "€");
    for (size_t at = 0; at <= 600; at += 3) {
        phd_error_set_excerpt(line, 600, at);
        const char *excerpt = phd_error_excerpt();
        assert_int_equal(phd_utf8_valid_size(excerpt, strlen(excerpt)), strlen(excerpt));
        assert_int_equal(strlen(strchr(excerpt, '\n') + 1), (at > 70 ? 3 + 70 / 3 : at / 3) + 1);
    }
}

static void test_a_bound_stop_is_obeyed(void **state) {
    phd_stop own = {0}, late = {.deadline = 1};
    assert_ok(phd_stop_check(&own));
    assert_null(phd_stop_bind_thread(&late));
    assert_int_equal(phd_stop_check(&own), PHD_ERR_TIMEOUT);
    assert_ok(phd_stop_check(NULL));
    assert_ptr_equal(phd_stop_bind_thread(NULL), &late);
    own.cancelled = true;
    assert_int_equal(phd_stop_check(&own), PHD_ERR_CANCELLED);
}

static pthread_barrier_t has_freed;
static pthread_mutex_t may_end = PTHREAD_MUTEX_INITIALIZER;

static void *use_a_mebibyte(void *unused) {
    phd_free(phd_alloc(PHD_MIB, 1));
    pthread_barrier_wait(&has_freed);
    pthread_mutex_lock(&may_end);
    pthread_mutex_unlock(&may_end);
    return unused;
}

static void test_many_threads_do_not_each_keep_freed_memory(void **state) {
    pthread_t threads[64];
    phd_memory_set_limit(SIZE_MAX);
    const size_t before = mallinfo2().arena;
    pthread_barrier_init(&has_freed, NULL, 2);
    pthread_mutex_lock(&may_end);
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, use_a_mebibyte, NULL), 0);
        pthread_barrier_wait(&has_freed);
    }
    const size_t after = mallinfo2().arena;
    pthread_mutex_unlock(&may_end);
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) pthread_join(threads[i], NULL);
    assert_true(after <= before + 3 * PHD_MIB * phd_core_count());
}

static void test_text_is_found_where_memmem_finds_it(void **state) {
    (void)state;
    uint64_t random = 1;
    for (unsigned round = 0; round < 20000; round++) {
        const size_t size = test_below(&random, 80), part_size = test_below(&random, round % 2 ? 8 : 36);
        char *text = malloc(size + 1), part[36];
        assert_non_null(text);
        for (size_t i = 0; i <= size; i++) text[i] = test_below(&random, 8) ? 'a' : 'b';
        for (size_t i = 0; i < part_size; i++) part[i] = test_below(&random, 6) ? 'a' : 'b';
        assert_ptr_equal(phd_find_text(text + 1, size, part, part_size),
                         memmem(text + 1, size, part, part_size));
        free(text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_rows_sort_stably),
        cmocka_unit_test(test_sorted_lists),
        cmocka_unit_test(test_the_wire_reads_what_was_written_and_no_less),
        cmocka_unit_test(test_the_wire_refuses_nonsense),
        cmocka_unit_test(test_a_failed_write_sticks),
        cmocka_unit_test(test_arena_pieces_are_zeroed_aligned_and_apart),
        cmocka_unit_test(test_an_arena_frees_what_it_adopts),
        cmocka_unit_test(test_the_limit_bounds_the_heap),
        cmocka_unit_test(test_many_threads_do_not_each_keep_freed_memory),
        cmocka_unit_test(test_messages_are_one_line_of_whole_characters),
        cmocka_unit_test(test_excerpts),
        cmocka_unit_test(test_text_is_found_where_memmem_finds_it),
        cmocka_unit_test(test_a_bound_stop_is_obeyed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
