#include "base/memory.h"
#include "query/exec/spool.h"
#include "support/testing.h"

static void make_page(uint64_t number, phd_buf *page) {
    phd_buf_clear(page);
    for (uint32_t left = test_below(&number, 30); left > 0; left--) phd_buf_u64(page, test_random(&number));
}

static void test_pages_keep_their_order(void **state) {
    for (uint64_t round = 0; round < 20; round++) {
        uint64_t seed = round, pushed = 0, popped = 0, size = 0;
        phd_spool *spool;
        phd_buf page = {0}, got = {0};
        const size_t used = phd_memory_used();
        assert_ok(phd_spool_new(round * 200, NULL, &spool));
        for (int step = 0; step < 2000; step++) {
            const bool pushing = test_below(&seed, 10) < (step / 250 % 2 ? 3 : 7);
            make_page(pushing ? pushed : popped, &page);
            phd_buf_clear(&got);
            if (pushing) {
                assert_ok(phd_spool_push(spool, page.data, page.size));
                pushed++;
                size += page.size;
            } else if (popped == pushed) {
                assert_int_equal(phd_spool_pop(spool, &got), PHD_DONE);
            } else {
                assert_ok(phd_spool_pop(spool, &got));
                assert_int_equal(got.size, page.size);
                assert_memory_equal(got.data, page.data, page.size);
                popped++;
                size -= page.size;
            }
            assert_int_equal(phd_spool_size(spool), size);
            assert_true(phd_memory_used() - used < round * 250 + 2000);
        }
        phd_spool_free(spool);
        phd_buf_free(&page);
        phd_buf_free(&got);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_pages_keep_their_order)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
