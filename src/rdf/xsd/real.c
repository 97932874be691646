/* The C library rounds correctly both ways. Only its decimal point depends on the locale, so it is given
 * numerals with none, and the one that it prints is skipped. */
#include "rdf/xsd/real.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* Past DECIDING_DIGITS, it matters only whether any digit is not 0. */
enum { DECIDING_DIGITS = 780, EXACT_POWER = 22, EXACT_SINGLE_POWER = 10, EXACT_SINGLE_DIGITS = 7 };
#define HUGE_EXPONENT ((int64_t)1 << 40)

static const double powers[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                               1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                               1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* significand * 10^exponent */
typedef struct {
    uint64_t significand;
    int32_t exponent;
} numeral;

static double convert(const char *text, bool single) {
    return single ? strtof(text, NULL) : strtod(text, NULL);
}

static double convert_long(const phd_digits *digits, int64_t exponent, bool single) {
    char text[DECIDING_DIGITS + 32] = "0";
    const size_t count = phd_digits_count(digits);
    size_t at = 0, size = 1;
    while (at < count && phd_digits_at(digits, at) == '0') at++;
    while (at < count && size < DECIDING_DIGITS) text[size++] = phd_digits_at(digits, at++);
    exponent += (int64_t)(count - at) - 1;
    while (at < count && phd_digits_at(digits, at) == '0') at++;
    snprintf(text + size, sizeof text - size, "%de%" PRId64, at < count, exponent);
    return convert(text, single);
}

double phd_real_of_digits(const phd_digits *digits, int64_t exponent, bool single) {
    const size_t count = phd_digits_count(digits);
    exponent -= (int64_t)digits->fraction_size;
    double value = 0;
    if (count > (single ? EXACT_SINGLE_DIGITS : DBL_DIG) ||
        llabs(exponent) > (single ? EXACT_SINGLE_POWER : EXACT_POWER)) {
        value = convert_long(digits, exponent, single);
    } else {
        /* Both operands are exact, so their product or quotient is the nearest. */
        for (size_t at = 0; at < count; at++) value = value * 10 + (phd_digits_at(digits, at) - '0');
        value = exponent < 0 ? value / powers[-exponent] : value * powers[exponent];
        if (single) value = (float)value;
    }
    return digits->negative ? -value : value;
}

static bool read_exponent(const char *text, size_t size, int64_t *exponent) {
    phd_digits digits;
    if (size < 2 || (*text != 'e' && *text != 'E')) return false;
    if (phd_digits_read(text + 1, size - 1, &digits) != size - 1 || digits.has_point) return false;
    for (size_t at = 0; at < digits.whole_size && *exponent < HUGE_EXPONENT; at++)
        *exponent = *exponent * 10 + (digits.whole[at] - '0');
    if (digits.negative) *exponent = -*exponent;
    return true;
}

static bool read_special(const char *text, size_t size, double *value) {
    if (size == 3 && memcmp(text, "NaN", 3) == 0) {
        *value = NAN;
        return true;
    }
    if (size != 3 && (size != 4 || (*text != '+' && *text != '-'))) return false;
    *value = *text == '-' ? -INFINITY : INFINITY;
    return memcmp(text + size - 3, "INF", 3) == 0;
}

bool phd_real_parse(const char *text, size_t size, bool single, double *value) {
    phd_digits digits;
    int64_t exponent = 0;
    const size_t used = phd_digits_read(text, size, &digits);
    if (used == 0) return read_special(text, size, value);
    if (used < size && !read_exponent(text + used, size - used, &exponent)) return false;
    *value = phd_real_of_digits(&digits, exponent, single);
    return true;
}

static numeral rounded_to(double value, int digits) {
    char text[64];
    snprintf(text, sizeof text, "%.*e", digits - 1, value);
    const char *mark = strrchr(text, 'e');
    numeral result = {0, (int32_t)strtol(mark + 1, NULL, 10) - (digits - 1)};
    for (const char *at = text; at < mark; at++)
        if (phd_is_digit(*at)) result.significand = result.significand * 10 + (uint64_t)(*at - '0');
    return result;
}

static double value_of(numeral number, bool single) {
    char text[48];
    snprintf(text, sizeof text, "%" PRIu64 "e%" PRId32, number.significand, number.exponent);
    return convert(text, single);
}

/* Speed only: most doubles in data were written with few digits. */
static bool find_short(double value, numeral *found) {
    if (value >= powers[DBL_DIG]) return false;
    int32_t scale = 0;
    while (scale < EXACT_POWER && value * powers[scale + 1] < powers[DBL_DIG]) scale++;
    *found = (numeral){(uint64_t)(value * powers[scale] + 0.5), -scale};
    return (double)found->significand / powers[scale] == value;
}

/* At most one numeral of FLT_DIG or DBL_DIG digits reads back as a normal number, so the search may start
 * there: a shorter one is that one with zeros at its end. */
static numeral search_shortest(double value, bool single) {
    const bool subnormal = value < (single ? FLT_MIN : DBL_MIN);
    for (int digits = subnormal ? 1 : single ? FLT_DIG : DBL_DIG; digits < DBL_DECIMAL_DIG; digits++) {
        numeral number = rounded_to(value, digits);
        const double back = value_of(number, single);
        if (back == value) return number;
        /* Above a power of two the gap is wider, so the numeral on that side may do when the nearest fails.
         */
        number.significand++;
        if (back < value && value_of(number, single) == value) return number;
    }
    return rounded_to(value, DBL_DECIMAL_DIG);
}

/* Writes the digits of |value|, and gives their count. The point belongs after `*point` of them. */
static size_t shortest_digits(double value, bool single, char text[DBL_DECIMAL_DIG + 1], int32_t *point) {
    numeral number = {0, 0};
    value = fabs(value);
    if (value != 0 && (single || !find_short(value, &number))) number = search_shortest(value, single);
    for (; number.significand && number.significand % 10 == 0; number.significand /= 10) number.exponent++;
    size_t count = 1;
    for (uint64_t rest = number.significand; rest >= 10; rest /= 10) count++;
    for (size_t at = count; at-- > 0; number.significand /= 10)
        text[at] = (char)('0' + number.significand % 10);
    *point = (int32_t)count + number.exponent;
    return count;
}

size_t phd_real_print(double value, bool single, char text[PHD_REAL_TEXT_SIZE]) {
    if (!isfinite(value))
        return (size_t)(stpcpy(text, isnan(value) ? "NaN" : value < 0 ? "-INF" : "INF") - text);
    char digits[DBL_DECIMAL_DIG + 1] = "00", *at = text;
    int32_t point;
    const size_t count = shortest_digits(value, single, digits, &point);
    if (signbit(value)) *at++ = '-';
    *at++ = digits[0];
    *at++ = '.';
    at = mempcpy(at, digits + 1, PHD_MAX(count, 2) - 1);
    *at++ = 'E';
    if (point < 1) *at++ = '-';
    const int32_t exponent = abs(point - 1);
    if (exponent >= 100) *at++ = (char)('0' + exponent / 100);
    if (exponent >= 10) *at++ = (char)('0' + exponent / 10 % 10);
    *at++ = (char)('0' + exponent % 10);
    return (size_t)(at - text);
}

size_t phd_real_print_plain(double value, bool single, char text[PHD_REAL_PLAIN_SIZE]) {
    char digits[DBL_DECIMAL_DIG + 1], *at = text;
    int32_t point;
    const int32_t count = (int32_t)shortest_digits(value, single, digits, &point);
    if (signbit(value)) *at++ = '-';
    for (int32_t place = PHD_MIN(0, point - 1); place < PHD_MAX(count, point); place++) {
        if (place == point) *at++ = '.';
        *at++ = (char)(place >= 0 && place < count ? digits[place] : '0');
    }
    return (size_t)(at - text);
}
