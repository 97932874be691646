/* A key is a byte for the term's class, then its value within the class. */
#include "query/expr/ordering.h"

#include <float.h>
#include <math.h>

#include "rdf/xsd/real.h"
#include "rdf/xsd/value.h"

enum {
    CLASS_UNBOUND = 1,
    CLASS_BLANK,
    CLASS_IRI,
    CLASS_NAN,
    CLASS_NUMBER,
    CLASS_BOOLEAN,
    CLASS_DATE_TIME,
    CLASS_DATE,
    CLASS_STRING,
    CLASS_OTHER
};

#define SIGN_BIT ((uint64_t)1 << 63)

static void put_unsigned(phd_buf *out, uint64_t value) {
    phd_buf_u64(out, __builtin_bswap64(value));
}

static void put_signed(phd_buf *out, int64_t value) {
    put_unsigned(out, (uint64_t)value ^ SIGN_BIT);
}

/* UTF-8 has no byte 0xff, so adding 1 to each frees 0 to mark the end. */
static void put_text(phd_buf *out, const char *text, size_t size) {
    uint8_t *key = (uint8_t *)phd_buf_room(out, size + 1);
    if (!key) return;
    size_t at = 0;
    for (uint64_t word; at + sizeof word <= size; at += sizeof word) {
        memcpy(&word, text + at, sizeof word);
        word += 0x0101010101010101u;
        memcpy(key + at, &word, sizeof word);
    }
    for (; at < size; at++) key[at] = (uint8_t)(text[at] + 1);
    key[size] = 0;
    out->size += size + 1;
}

/* Orders numbers of one sign. */
static void put_digits(phd_buf *out, const phd_digits *digits) {
    const size_t start = out->size;
    put_unsigned(out, digits->whole_size);
    phd_buf_put(out, digits->whole, digits->whole_size);
    phd_buf_put(out, digits->fraction, digits->fraction_size);
    phd_buf_char(out, 0);
    if (!digits->negative) return;
    for (size_t at = start; at < out->size; at++) out->data[at] = (char)~out->data[at];
}

/* Many exact numbers have the same nearest double. The double itself counts as its shortest numeral, and the
 * others go before or after it, in the order of their digits. */
static void put_tie_break(phd_buf *out, const phd_number *number, double nearest) {
    if (!phd_number_is_exact(number) || (!number->big && number->mantissa > -phd_power_of_ten(DBL_DIG) &&
                                         number->mantissa < phd_power_of_ten(DBL_DIG))) {
        phd_buf_char(out, 1);
        return;
    }
    char room[PHD_SMALL_TEXT_SIZE], text[PHD_REAL_PLAIN_SIZE];
    const phd_digits digits = phd_number_digits(number, room);
    int side = nearest < 0 ? 1 : -1;
    phd_digits shortest;
    if (isfinite(nearest) && phd_digits_read(text, phd_real_print_plain(nearest, false, text), &shortest))
        side = phd_digits_compare(&digits, &shortest);
    phd_buf_char(out, (char)(side + 1));
    if (side) put_digits(out, &digits);
}

static void put_number(phd_buf *out, const phd_number *number) {
    const double nearest = phd_number_real(number, PHD_NUMBER_DOUBLE);
    phd_buf_char(out, isnan(nearest) ? CLASS_NAN : CLASS_NUMBER);
    if (isnan(nearest)) return;
    uint64_t bits;
    memcpy(&bits, &nearest, sizeof bits);
    put_unsigned(out, nearest < 0 ? ~bits : bits | SIGN_BIT);
    put_tie_break(out, number, nearest);
}

void phd_order_key_put(phd_buf *out, const phd_term *term) {
    phd_value value = {0};
    phd_value_set_term(&value, term);
    switch (value.type) {
    case PHD_VALUE_ERROR: phd_buf_char(out, CLASS_UNBOUND); break;
    case PHD_VALUE_BLANK:
    case PHD_VALUE_IRI:
        phd_buf_char(out, value.type == PHD_VALUE_IRI ? CLASS_IRI : CLASS_BLANK);
        put_text(out, term->text, term->size);
        break;
    case PHD_VALUE_NUMBER: put_number(out, &value.number); break;
    case PHD_VALUE_BOOLEAN:
        phd_buf_char(out, CLASS_BOOLEAN);
        phd_buf_char(out, (char)value.truth);
        break;
    case PHD_VALUE_MOMENT:
        phd_buf_char(out, value.moment.is_date ? CLASS_DATE : CLASS_DATE_TIME);
        put_signed(out, phd_moment_utc(&value.moment));
        put_text(out, value.moment.fraction, value.moment.fraction_size);
        break;
    case PHD_VALUE_STRING:
    case PHD_VALUE_LANG:
        phd_buf_char(out, CLASS_STRING);
        put_text(out, term->text, term->size);
        put_text(out, term->suffix, term->suffix_size);
        break;
    default:
        phd_buf_char(out, CLASS_OTHER);
        put_text(out, term->suffix, term->suffix_size);
        put_text(out, term->text, term->size);
    }
}
