#include "base/memory.h"
#include "dist/abridge.h"
#include "support/testing.h"

/* Of two letters, so that neighbours share beginnings and ends of every length. */
static void add_random_term(uint64_t *seed, phd_buf *out) {
    char text[40];
    for (size_t i = 0; i < sizeof text; i++) text[i] = test_below(seed, 12) ? 'a' : '\0';
    const phd_term_kind kind = 1 + test_below(seed, PHD_TERM_KINDS - 1);
    const uint32_t suffix_size = kind >= PHD_TERM_LANG ? test_below(seed, 10) : 0;
    phd_buf_term(out, &(phd_term){text, text + 30, test_below(seed, sizeof text), suffix_size, kind});
}

static void terms_come_back_as_they_were(void **state) {
    for (uint64_t round = 1; round <= 500; round++) {
        uint64_t seed = round;
        phd_buf plain = {0}, message = {0}, restored = {0};
        phd_buf_text(&plain, "head");
        for (uint32_t i = test_below(&seed, 60); i > 0; i--) add_random_term(&seed, &plain);
        phd_buf_put(&message, plain.data, plain.size);
        phd_abridge_terms(&message, 4);
        phd_wire wire = phd_wire_over(&message);
        phd_buf_put(&restored, phd_wire_take(&wire, 4, 1), 4);
        assert_ok(phd_restore_terms(&wire, &restored));
        assert_int_equal(restored.size, plain.size);
        assert_memory_equal(restored.data, plain.data, plain.size);

        message.data[test_below(&seed, (uint32_t)message.size)] = (char)test_random(&seed);
        wire = (phd_wire){message.data + 4, message.size - 4, false};
        const phd_status status = phd_restore_terms(&wire, &restored);
        assert_true(status == PHD_OK || status == PHD_ERR_PEER);
        phd_buf_free(&plain);
        phd_buf_free(&message);
        phd_buf_free(&restored);
    }
    assert_int_equal(phd_memory_used(), 0);
}

static void what_neighbours_share_does_not_travel(void **state) {
    phd_buf message = {0};
    char text[64];
    for (uint32_t i = 100; i < 200; i++) {
        snprintf(text, sizeof text, "http://example.org/people/%u#me", i);
        const phd_term iri = phd_term_of(PHD_TERM_IRI, text),
                       between = phd_term_of(PHD_TERM_STRING, "a name");
        phd_buf_term(&message, &iri);
        phd_buf_term(&message, &between);
    }
    phd_abridge_terms(&message, 0);
    assert_in_range(message.size, 900, 1100);
    phd_buf_free(&message);
}

static void sharing_more_than_there_is_is_refused(void **state) {
    phd_buf terms = {0};
    phd_wire wire = {"\x11\0\0\2ab\x19\2\1\0", 10, false};
    assert_int_equal(phd_restore_terms(&wire, &terms), PHD_ERR_PEER);
    phd_buf_free(&terms);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(terms_come_back_as_they_were),
        cmocka_unit_test(what_neighbours_share_does_not_travel),
        cmocka_unit_test(sharing_more_than_there_is_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
