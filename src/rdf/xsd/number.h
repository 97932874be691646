/* The four numeric types of SPARQL. Integers and decimals are exact at any size.
 * I1. An exact number of up to PHD_SMALL_DIGITS digits is mantissa / 10^scale. A longer one is `big`: it
 *     borrows a valid lexical form.
 * I2. An integer's scale is 0. A float is held in `real`, rounded to single precision. */
#pragma once

#include "rdf/id.h"
#include "rdf/xsd/digits.h"

__extension__ typedef __int128 phd_int128;

/* In the order of promotion. */
typedef enum { PHD_NUMBER_INTEGER, PHD_NUMBER_DECIMAL, PHD_NUMBER_FLOAT, PHD_NUMBER_DOUBLE } phd_number_type;

/* The three that are not ordered are for values of any type: see value.h. */
typedef enum {
    PHD_ORDER_LESS = -1,
    PHD_ORDER_EQUAL,
    PHD_ORDER_GREATER,
    PHD_ORDER_NEITHER,   /* NaN: every comparison is false, and != is true */
    PHD_ORDER_DIFFERENT, /* not equal, and `<` is an error */
    PHD_ORDER_SAME,      /* equal, and `<` is an error */
    PHD_ORDER_UNKNOWN    /* every comparison is an error */
} phd_order;

enum { PHD_SMALL_DIGITS = 38, PHD_SMALL_TEXT_SIZE = 48 };

typedef struct {
    union {
        phd_int128 mantissa;
        double real;
        struct {
            const char *text;
            size_t size;
        };
    };
    phd_number_type type;
    uint32_t scale;
    bool big;
} phd_number;

static inline phd_number phd_number_of_integer(int64_t value) {
    return (phd_number){.mantissa = value, .type = PHD_NUMBER_INTEGER};
}

static inline phd_number phd_number_of_real(phd_number_type type, double value) {
    return (phd_number){.real = type == PHD_NUMBER_FLOAT ? (float)value : value, .type = type};
}

static inline bool phd_number_is_exact(const phd_number *number) {
    return number->type <= PHD_NUMBER_DECIMAL;
}

/* Up to PHD_SMALL_DIGITS. */
phd_int128 phd_power_of_ten(uint32_t exponent);
const char *phd_number_datatype(phd_number_type type);

/* False if `text` is not a lexical form of the type. */
bool phd_number_parse(const char *text, size_t size, phd_number_type type, phd_number *number);
/* Of an inline integer or decimal. */
phd_number phd_number_of_id(phd_id id);
/* The canonical term, with its text in `arena`. A whole decimal ends in ".0" unless `bare`. */
phd_status phd_number_term(const phd_number *number, bool bare, phd_arena *arena, phd_term *term);
/* The inline id of the canonical term, else 0. */
phd_id phd_number_id(const phd_number *number);
/* Of an exact number. The result may borrow from `room`. */
phd_digits phd_number_digits(const phd_number *number, char room[PHD_SMALL_TEXT_SIZE]);
/* The nearest value of `type`, which is FLOAT or DOUBLE. */
double phd_number_real(const phd_number *number, phd_number_type type);

/* -1, 0 or 1; 0 for NaN. */
int phd_number_sign(const phd_number *number);
/* After promotion. */
phd_order phd_number_compare(const phd_number *a, const phd_number *b);
