/* A decimal numeral of any length, read in place. */
#pragma once

#include <stddef.h>

#include "rdf/characters.h"

/* `whole` has no leading zero and `fraction` no trailing one, so both are empty for zero. */
typedef struct {
    const char *whole;
    const char *fraction;
    size_t whole_size;
    size_t fraction_size;
    bool negative;
    bool has_point;
} phd_digits;

/* Reads the numeral that starts `text`, and gives its size; 0 if there is none. */
size_t phd_digits_read(const char *text, size_t size, phd_digits *digits);

static inline size_t phd_digits_count(const phd_digits *digits) {
    return digits->whole_size + digits->fraction_size;
}

/* Counts through `whole`, then `fraction`. */
static inline char phd_digits_at(const phd_digits *digits, size_t at) {
    return *(at < digits->whole_size ? digits->whole + at : digits->fraction + (at - digits->whole_size));
}

/* The n for which 10^(n-1) <= |value| < 10^n; 0 for zero. */
int64_t phd_digits_magnitude(const phd_digits *digits);
/* -1, 0 or 1. */
int phd_digits_compare(const phd_digits *a, const phd_digits *b);
