/* Terms inside ids, and the conversions under them. */
#include <math.h>

#include "rdf/inline.h"
#include "rdf/xsd/real.h"
#include "support/testing.h"

static phd_term typed(const char *text, const char *datatype) {
    return (phd_term){text, datatype, strlen(text), strlen(datatype), PHD_TERM_TYPED};
}

/* The ids are storage format, so they are spelled out. */
static const struct {
    const char *text, *datatype;
    phd_id id;
} cases[] = {
    {"0", PHD_XSD "integer", 0x8800000000000000},
    {"-576460752303423488", PHD_XSD "integer", 0x8000000000000000},
    {"576460752303423487", PHD_XSD "integer", 0x8fffffffffffffff},
    {"1.10", PHD_XSD "decimal", 0x928000000000006e},
    {"-0.05", PHD_XSD "decimal", 0x927ffffffffffffb},
    {"5", PHD_XSD "decimal", 0x9080000000000005},
    {"true", PHD_XSD "boolean", 0xa000000000000001},
    {"false", PHD_XSD "boolean", 0xa000000000000000},
    {"0000-01-01", PHD_XSD "date", 0xb000000000000000},
    {"9999-12-31Z", PHD_XSD "date", 0xb02000000037bb48},
    {"2020-02-29+05:45", PHD_XSD "date", 0xbae00000000b4239},
    {"1970-01-01T00:00:01", PHD_XSD "dateTime", 0xc000000e79747c01},
    {"9999-12-31T23:59:59.990-14:00", PHD_XSD "dateTime", 0xc1191f0241243bf6},
    {"", PHD_XSD "integer", 0},
    {"-", PHD_XSD "integer", 0},
    {"007", PHD_XSD "integer", 0},
    {"+1", PHD_XSD "integer", 0},
    {"-0", PHD_XSD "integer", 0},
    {"1.0", PHD_XSD "integer", 0},
    {"576460752303423488", PHD_XSD "integer", 0},
    {"18446744073709551617", PHD_XSD "integer", 0},
    {"1", PHD_XSD "int", 0},
    {"1", PHD_XSD "boolean", 0},
    {".5", PHD_XSD "decimal", 0},
    {"5.", PHD_XSD "decimal", 0},
    {"-0.0", PHD_XSD "decimal", 0},
    {"1.2.3", PHD_XSD "decimal", 0},
    {"0.0000000000000001", PHD_XSD "decimal", 0},
    {"2021-02-29", PHD_XSD "date", 0},
    {"2020-01-01-00:00", PHD_XSD "date", 0},
    {"2020-01-01+00:10", PHD_XSD "date", 0},
    {"2020-01-01T24:00:00", PHD_XSD "dateTime", 0},
    {"2020-01-01T00:00:00.", PHD_XSD "dateTime", 0},
    {"2020-01-01T00:00:00.1234", PHD_XSD "dateTime", 0},
};

static bool prints_back(phd_id id, const phd_term *term) {
    char text[PHD_INLINE_TEXT_SIZE];
    const phd_term back = phd_id_inline_term(id, text);
    return phd_term_equal(&back, term);
}

static void test_layouts(void **state) {
    (void)state;
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const phd_term term = typed(cases[i].text, cases[i].datatype);
        const phd_id id = phd_id_inline(&term);
        if (id != cases[i].id || (id && !prints_back(id, &term))) fail_now("%s", cases[i].text);
    }
}

static void test_terms_print_back(void **state) {
    (void)state;
    static const char alphabet[] = "0123456789+-.:TZ /";
    uint64_t seed = 1;
    size_t inlined = 0;
    for (int round = 0; round < 300000; round++) {
        const size_t i = test_below(&seed, PHD_COUNT_OF(cases));
        char text[PHD_INLINE_TEXT_SIZE] = "";
        snprintf(text, sizeof text, "%s", cases[i].text);
        for (uint32_t edits = test_below(&seed, 3) + 1; edits; edits--)
            text[test_below(&seed, strlen(text) + 1)] = alphabet[test_below(&seed, sizeof alphabet)];
        const phd_term term = typed(text, cases[i].datatype);
        const phd_id id = phd_id_inline(&term);
        if (id && !prints_back(id, &term)) fail_now("%s", text);
        inlined += id != 0;
    }
    assert_true(inlined > 10000);
}

/* Any bits at all, as a damaged store may hold. */
static void test_ids_read_back(void **state) {
    (void)state;
    uint64_t seed = 2;
    size_t valid[16] = {0};
    for (int round = 0; round < 300000; round++) {
        const phd_id form =
            test_random(&seed) & (round % 4 ? ~(phd_id)0 << PHD_INLINE_FRACTION_SHIFT : ~PHD_PAYLOAD_MASK);
        const phd_id id = form ^ test_random(&seed) >> test_below(&seed, 64);
        char text[PHD_INLINE_TEXT_SIZE];
        const phd_term term = phd_id_inline_term(id, text);
        if (term.kind == PHD_TERM_NONE) continue;
        assert_int_equal(phd_id_inline(&term), id);
        valid[phd_id_tag(id)]++;
    }
    for (int tag = PHD_TAG_INTEGER; tag <= PHD_TAG_DATE_TIME; tag++) assert_true(valid[tag] > 0);
}

static void test_calendar_counts_every_day(void **state) {
    (void)state;
    phd_date date = {-401, 1, 1};
    for (int64_t days = phd_date_to_days(date); date.year < 802; days++) {
        const phd_date back = phd_date_of_days(days);
        assert_true(phd_date_to_days(date) == days);
        assert_true(back.year == date.year && back.month == date.month && back.day == date.day);
        date.day++;
        if (!phd_date_is_valid(date)) date = (phd_date){date.year + date.month / 12, date.month % 12 + 1, 1};
    }
}

static void check_real(double value, bool single) {
    if (!isfinite(value)) return;
    char text[PHD_REAL_PLAIN_SIZE + 1];
    for (int plain = 0; plain < 2; plain++) {
        const size_t size =
            plain ? phd_real_print_plain(value, single, text) : phd_real_print(value, single, text);
        text[size] = 0;
        double back;
        assert_true(phd_real_parse(text, size, single, &back));
        if (back != value || back != (single ? strtof(text, NULL) : strtod(text, NULL)))
            fail_now("%a: %s", value, text);
    }
}

static void test_reals_read_back(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (int round = 0; round < 20000; round++) {
        const union {
            uint64_t bits;
            double wide;
            float narrow;
        } any = {test_random(&seed)};
        const double short_one = test_below(&seed, 1000000) / pow(10, test_below(&seed, 12));
        check_real(any.wide, false);
        check_real(any.narrow, true);
        check_real(short_one, false);
        check_real((float)short_one, true);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_layouts),         cmocka_unit_test(test_terms_print_back),
        cmocka_unit_test(test_ids_read_back),   cmocka_unit_test(test_calendar_counts_every_day),
        cmocka_unit_test(test_reals_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
