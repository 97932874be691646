/* xsd:double and xsd:float as text, in any locale. `single` asks for a float, which is held in a double. */
#pragma once

#include "rdf/xsd/digits.h"

/* Room for the canonical form, and for the form with no exponent. */
enum { PHD_REAL_TEXT_SIZE = 32, PHD_REAL_PLAIN_SIZE = 352 };

/* The nearest to digits * 10^exponent. */
double phd_real_of_digits(const phd_digits *digits, int64_t exponent, bool single);
bool phd_real_parse(const char *text, size_t size, bool single, double *value);

/* Both write the fewest digits that read back as `value`, and give the size. */
size_t phd_real_print(double value, bool single, char text[PHD_REAL_TEXT_SIZE]);
/* Of a finite value. A whole number has no point. */
size_t phd_real_print_plain(double value, bool single, char text[PHD_REAL_PLAIN_SIZE]);
