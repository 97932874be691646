#include "rdf/xsd/digits.h"

#include <string.h>

#include "base/memory.h"

size_t phd_digits_read(const char *text, size_t size, phd_digits *digits) {
    if (size == 0) return 0;
    const char *end = text + size, *first = text + (*text == '-' || *text == '+'), *at = first;
    while (at < end && *at == '0') at++;
    const char *whole = at;
    while (at < end && phd_is_digit(*at)) at++;
    *digits = (phd_digits){whole, at, (size_t)(at - whole), 0, *text == '-', at < end && *at == '.'};
    if (digits->has_point) {
        digits->fraction = ++at;
        for (; at < end && phd_is_digit(*at); at++)
            if (*at != '0') digits->fraction_size = (size_t)(at + 1 - digits->fraction);
    }
    return at - first > digits->has_point ? (size_t)(at - text) : 0;
}

int64_t phd_digits_magnitude(const phd_digits *digits) {
    if (digits->whole_size) return (int64_t)digits->whole_size;
    size_t zeros = 0;
    while (zeros < digits->fraction_size && digits->fraction[zeros] == '0') zeros++;
    return -(int64_t)zeros;
}

static int sign_of(const phd_digits *digits) {
    return phd_digits_count(digits) == 0 ? 0 : digits->negative ? -1 : 1;
}

int phd_digits_compare(const phd_digits *a, const phd_digits *b) {
    const int sign = sign_of(a);
    if (sign != sign_of(b)) return sign < sign_of(b) ? -1 : 1;
    if (a->whole_size != b->whole_size) return a->whole_size < b->whole_size ? -sign : sign;
    int order = memcmp(a->whole, b->whole, a->whole_size);
    if (order == 0) order = memcmp(a->fraction, b->fraction, PHD_MIN(a->fraction_size, b->fraction_size));
    if (order == 0) order = (a->fraction_size > b->fraction_size) - (a->fraction_size < b->fraction_size);
    return order == 0 ? 0 : order < 0 ? -sign : sign;
}
