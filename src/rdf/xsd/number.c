#include "rdf/xsd/number.h"

#include <math.h>

#include "base/memory.h"
#include "rdf/inline.h"
#include "rdf/xsd/real.h"

enum { WORD_DIGITS = 19, EXACT_DOUBLE_BITS = 53 };

phd_int128 phd_power_of_ten(uint32_t exponent) {
    static const uint64_t powers[WORD_DIGITS + 1] = {1u,
                                                     10u,
                                                     100u,
                                                     1000u,
                                                     10000u,
                                                     100000u,
                                                     1000000u,
                                                     10000000u,
                                                     100000000u,
                                                     1000000000u,
                                                     10000000000u,
                                                     100000000000u,
                                                     1000000000000u,
                                                     10000000000000u,
                                                     100000000000000u,
                                                     1000000000000000u,
                                                     10000000000000000u,
                                                     100000000000000000u,
                                                     1000000000000000000u,
                                                     10000000000000000000u};
    if (exponent <= WORD_DIGITS) return powers[exponent];
    return (phd_int128)powers[WORD_DIGITS] * powers[exponent - WORD_DIGITS];
}

const char *phd_number_datatype(phd_number_type type) {
    static const char *const names[] = {PHD_XSD "integer", PHD_XSD "decimal", PHD_XSD "float",
                                        PHD_XSD "double"};
    return names[type];
}

bool phd_number_parse(const char *text, size_t size, phd_number_type type, phd_number *number) {
    *number = (phd_number){.type = type};
    if (type >= PHD_NUMBER_FLOAT) return phd_real_parse(text, size, type == PHD_NUMBER_FLOAT, &number->real);
    phd_digits digits;
    if (size == 0 || phd_digits_read(text, size, &digits) != size) return false;
    if (digits.has_point && type == PHD_NUMBER_INTEGER) return false;
    if (phd_digits_count(&digits) > PHD_SMALL_DIGITS) {
        *number = (phd_number){.text = text, .size = size, .type = type, .big = true};
        return true;
    }
    phd_int128 mantissa = 0;
    for (size_t at = 0; at < phd_digits_count(&digits); at++)
        mantissa = mantissa * 10 + (phd_digits_at(&digits, at) - '0');
    number->mantissa = digits.negative ? -mantissa : mantissa;
    number->scale = (uint32_t)digits.fraction_size;
    return true;
}

phd_number phd_number_of_id(phd_id id) {
    if (phd_id_tag(id) == PHD_TAG_INTEGER) return phd_number_of_integer(phd_id_integer(id));
    return (phd_number){
        .mantissa = phd_id_mantissa(id), .type = PHD_NUMBER_DECIMAL, .scale = phd_id_scale(id)};
}

phd_digits phd_number_digits(const phd_number *number, char room[PHD_SMALL_TEXT_SIZE]) {
    phd_digits digits = {.whole = "", .fraction = ""};
    if (number->big) {
        phd_digits_read(number->text, number->size, &digits);
        return digits;
    }
    char *const end = room + PHD_SMALL_TEXT_SIZE, *const point = end - number->scale, *at = end;
    phd_int128 wide = number->mantissa < 0 ? -number->mantissa : number->mantissa;
    for (; wide > UINT64_MAX; wide /= 10) *--at = (char)('0' + (int)(wide % 10));
    for (uint64_t rest = (uint64_t)wide; rest || at > point; rest /= 10) *--at = (char)('0' + rest % 10);
    digits = (phd_digits){at, point, (size_t)(point - at), number->scale, number->mantissa < 0, false};
    while (digits.fraction_size && point[digits.fraction_size - 1] == '0') digits.fraction_size--;
    return digits;
}

static size_t print_digits(const phd_digits *digits, bool always_point, char *text) {
    char *at = text;
    if (digits->negative) *at++ = '-';
    at = digits->whole_size ? mempcpy(at, digits->whole, digits->whole_size) : mempcpy(at, "0", 1);
    if (digits->fraction_size) {
        *at++ = '.';
        at = mempcpy(at, digits->fraction, digits->fraction_size);
    } else if (always_point) {
        at = mempcpy(at, ".0", 2);
    }
    return (size_t)(at - text);
}

phd_status phd_number_term(const phd_number *number, bool bare, phd_arena *arena, phd_term *term) {
    char room[PHD_SMALL_TEXT_SIZE], *text;
    size_t size;
    if (phd_number_is_exact(number)) {
        const phd_digits digits = phd_number_digits(number, room);
        text = phd_arena_bytes(arena, phd_digits_count(&digits) + sizeof "-0.0");
        if (!text) return phd_fail_memory();
        size = print_digits(&digits, number->type == PHD_NUMBER_DECIMAL && !bare, text);
    } else {
        text = phd_arena_bytes(arena, PHD_REAL_TEXT_SIZE);
        if (!text) return phd_fail_memory();
        size = phd_real_print(number->real, number->type == PHD_NUMBER_FLOAT, text);
    }
    const char *datatype = phd_number_datatype(number->type);
    *term = (phd_term){text, datatype, (uint32_t)size, (uint32_t)strlen(datatype), PHD_TERM_TYPED};
    return PHD_OK;
}

phd_id phd_number_id(const phd_number *number) {
    if (!phd_number_is_exact(number) || number->big) return 0;
    phd_int128 wide = number->mantissa;
    uint32_t scale = number->scale;
    for (; scale > 1 && wide != (int64_t)wide && wide % 10 == 0; scale--) wide /= 10;
    int64_t mantissa = (int64_t)wide;
    if (wide != mantissa) return 0;
    if (number->type == PHD_NUMBER_INTEGER)
        return phd_id_fits_integer(mantissa) ? phd_id_of_integer(mantissa) : 0;
    if (scale == 0) return phd_id_fits_integer(mantissa) ? phd_id_of_decimal(mantissa * 10, 1) : 0;
    for (; scale > 1 && mantissa % 10 == 0; scale--) mantissa /= 10;
    return phd_id_of_decimal(mantissa, scale);
}

double phd_number_real(const phd_number *number, phd_number_type type) {
    if (!phd_number_is_exact(number)) return phd_number_of_real(type, number->real).real;
    const int64_t exact = (int64_t)1 << EXACT_DOUBLE_BITS;
    if (type == PHD_NUMBER_DOUBLE && !number->big && number->scale <= WORD_DIGITS &&
        number->mantissa > -exact && number->mantissa < exact)
        return (double)(int64_t)number->mantissa / (double)(uint64_t)phd_power_of_ten(number->scale);
    char room[PHD_SMALL_TEXT_SIZE];
    const phd_digits digits = phd_number_digits(number, room);
    return phd_real_of_digits(&digits, 0, type == PHD_NUMBER_FLOAT);
}

int phd_number_sign(const phd_number *number) {
    if (!phd_number_is_exact(number)) return (number->real > 0) - (number->real < 0);
    if (number->big) return *number->text == '-' ? -1 : 1;
    return (number->mantissa > 0) - (number->mantissa < 0);
}

phd_order phd_number_compare(const phd_number *a, const phd_number *b) {
    const phd_number_type type = PHD_MAX(a->type, b->type);
    if (type >= PHD_NUMBER_FLOAT) {
        const double x = phd_number_real(a, type), y = phd_number_real(b, type);
        return isunordered(x, y) ? PHD_ORDER_NEITHER : (phd_order)((x > y) - (x < y));
    }
    const uint32_t scale = PHD_MAX(a->scale, b->scale);
    phd_int128 x, y;
    if (!a->big && !b->big && !__builtin_mul_overflow(a->mantissa, phd_power_of_ten(scale - a->scale), &x) &&
        !__builtin_mul_overflow(b->mantissa, phd_power_of_ten(scale - b->scale), &y))
        return (phd_order)((x > y) - (x < y));
    char a_room[PHD_SMALL_TEXT_SIZE], b_room[PHD_SMALL_TEXT_SIZE];
    const phd_digits a_digits = phd_number_digits(a, a_room), b_digits = phd_number_digits(b, b_room);
    return (phd_order)phd_digits_compare(&a_digits, &b_digits);
}
