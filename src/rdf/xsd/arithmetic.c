#include "rdf/xsd/arithmetic.h"

#include <gmp.h>
#include <math.h>

#include "base/memory.h"

static phd_number_type result_type(phd_arithmetic operation, const phd_number *a, const phd_number *b) {
    const phd_number_type type = PHD_MAX(a->type, b->type);
    return operation == PHD_DIVIDE && type == PHD_NUMBER_INTEGER ? PHD_NUMBER_DECIMAL : type;
}

static size_t quotient_scale(const phd_number *a, const phd_number *b) {
    char a_room[PHD_SMALL_TEXT_SIZE], b_room[PHD_SMALL_TEXT_SIZE];
    const phd_digits x = phd_number_digits(a, a_room), y = phd_number_digits(b, b_room);
    const int64_t zeros = phd_digits_magnitude(&y) - phd_digits_magnitude(&x);
    return PHD_MAX(PHD_QUOTIENT_DIGITS + (size_t)PHD_MAX(zeros, 0), x.fraction_size);
}

bool phd_number_is_defined(phd_arithmetic operation, const phd_number *a, const phd_number *b) {
    return operation != PHD_DIVIDE || !phd_number_is_exact(a) || !phd_number_is_exact(b) ||
           phd_number_sign(b) != 0;
}

static double calculate_real(phd_arithmetic operation, double a, double b) {
    switch (operation) {
    case PHD_ADD: return a + b;
    case PHD_SUBTRACT: return a - b;
    case PHD_MULTIPLY: return a * b;
    default: return a / b;
    }
}

static phd_int128 absolute(phd_int128 value) {
    return value < 0 ? -value : value;
}

static bool rescale(const phd_number *number, size_t scale, phd_int128 *mantissa) {
    *mantissa = number->mantissa;
    if (scale == number->scale) return true;
    return scale > number->scale && scale - number->scale <= PHD_SMALL_DIGITS &&
           !__builtin_mul_overflow(*mantissa, phd_power_of_ten((uint32_t)scale - number->scale), mantissa);
}

static bool divide_small(const phd_number *a, const phd_number *b, size_t scale, phd_int128 *quotient) {
    phd_int128 dividend;
    if (!rescale(a, scale + b->scale, &dividend)) return false;
    *quotient = dividend / b->mantissa;
    const phd_int128 rest = absolute(dividend - *quotient * b->mantissa);
    if (rest >= absolute(b->mantissa) - rest) *quotient += (dividend < 0) == (b->mantissa < 0) ? 1 : -1;
    return true;
}

bool phd_number_calculate_small(phd_arithmetic operation, const phd_number *a, const phd_number *b,
                                phd_number *result) {
    const phd_number_type type = result_type(operation, a, b);
    if (type >= PHD_NUMBER_FLOAT) {
        const double real = calculate_real(operation, phd_number_real(a, type), phd_number_real(b, type));
        *result = phd_number_of_real(type, real);
        return true;
    }
    if (a->big || b->big) return false;
    phd_int128 x, y;
    size_t scale;
    if (operation == PHD_DIVIDE) {
        scale = quotient_scale(a, b);
        if (!divide_small(a, b, scale, &x)) return false;
    } else if (operation == PHD_MULTIPLY) {
        scale = (size_t)a->scale + b->scale;
        if (__builtin_mul_overflow(a->mantissa, b->mantissa, &x)) return false;
    } else {
        scale = PHD_MAX(a->scale, b->scale);
        if (!rescale(a, scale, &x) || !rescale(b, scale, &y)) return false;
        if (operation == PHD_ADD ? __builtin_add_overflow(x, y, &x) : __builtin_sub_overflow(x, y, &x))
            return false;
    }
    const phd_int128 bound = phd_power_of_ten(PHD_SMALL_DIGITS);
    if (scale > PHD_SMALL_DIGITS || x <= -bound || x >= bound) return false;
    *result = (phd_number){.mantissa = x, .type = type, .scale = (uint32_t)scale};
    return true;
}

/* mantissa / 10^scale */
typedef struct {
    mpz_t mantissa;
    size_t scale;
} big_number;

static phd_status check_digits(const phd_digits *digits) {
    if (phd_digits_count(digits) <= PHD_MAX_DIGITS) return PHD_OK;
    return phd_fail(PHD_ERR_LIMIT, "arithmetic on a number past the limit of %d digits", PHD_MAX_DIGITS);
}

static phd_status big_load(big_number *big, const phd_number *number) {
    char room[PHD_SMALL_TEXT_SIZE];
    const phd_digits digits = phd_number_digits(number, room);
    PHD_TRY(check_digits(&digits));
    char *text = phd_alloc(phd_digits_count(&digits) + sizeof "-0", 1);
    if (!text) return phd_fail_memory();
    char *at = stpcpy(text, digits.negative ? "-0" : "0");
    at = mempcpy(mempcpy(at, digits.whole, digits.whole_size), digits.fraction, digits.fraction_size);
    *at = 0;
    mpz_set_str(big->mantissa, text, 10);
    big->scale = digits.fraction_size;
    phd_free(text);
    return PHD_OK;
}

static phd_status big_store(const big_number *big, phd_number_type type, phd_arena *arena,
                            phd_number *number) {
    /* The digits go after enough zeros to fill any fraction; then the whole part moves up for the point. */
    const size_t padding = big->scale + 2;
    char *text = phd_arena_bytes(arena, padding + mpz_sizeinbase(big->mantissa, 10) + 2);
    if (!text) return phd_fail_memory();
    memset(text, '0', padding);
    size_t size = padding + strlen(mpz_get_str(text + padding, 10, big->mantissa));
    if (text[padding] == '-') {
        text[0] = '-';
        text[padding] = '0';
    }
    if (big->scale) {
        char *point = text + size++ - big->scale;
        memmove(point + 1, point, big->scale);
        *point = '.';
    }
    char room[PHD_SMALL_TEXT_SIZE];
    phd_number_parse(text, size, type, number);
    const phd_digits digits = phd_number_digits(number, room);
    return check_digits(&digits);
}

static void big_rescale(big_number *big, size_t scale) {
    mpz_t power;
    mpz_init(power);
    mpz_ui_pow_ui(power, 10, scale - big->scale);
    mpz_mul(big->mantissa, big->mantissa, power);
    mpz_clear(power);
    big->scale = scale;
}

static void big_divide(big_number *x, const big_number *y, size_t scale) {
    big_rescale(x, scale + y->scale);
    const bool negative = mpz_sgn(x->mantissa) != mpz_sgn(y->mantissa);
    mpz_t rest;
    mpz_init(rest);
    mpz_tdiv_qr(x->mantissa, rest, x->mantissa, y->mantissa);
    mpz_mul_2exp(rest, rest, 1);
    if (mpz_cmpabs(rest, y->mantissa) >= 0) (negative ? mpz_sub_ui : mpz_add_ui)(x->mantissa, x->mantissa, 1);
    mpz_clear(rest);
    x->scale = scale;
}

static void big_combine(phd_arithmetic operation, big_number *x, big_number *y) {
    if (operation == PHD_MULTIPLY) {
        mpz_mul(x->mantissa, x->mantissa, y->mantissa);
        x->scale += y->scale;
        return;
    }
    big_rescale(x->scale < y->scale ? x : y, PHD_MAX(x->scale, y->scale));
    (operation == PHD_ADD ? mpz_add : mpz_sub)(x->mantissa, x->mantissa, y->mantissa);
}

phd_status phd_number_calculate(phd_arithmetic operation, const phd_number *a, const phd_number *b,
                                phd_arena *arena, phd_number *result) {
    if (phd_number_calculate_small(operation, a, b, result)) return PHD_OK;
    big_number x, y;
    mpz_inits(x.mantissa, y.mantissa, NULL);
    phd_status status = big_load(&x, a);
    if (status == PHD_OK) status = big_load(&y, b);
    if (status == PHD_OK) {
        if (operation == PHD_DIVIDE)
            big_divide(&x, &y, quotient_scale(a, b));
        else
            big_combine(operation, &x, &y);
        status = big_store(&x, result_type(operation, a, b), arena, result);
    }
    mpz_clears(x.mantissa, y.mantissa, NULL);
    return status;
}

phd_status phd_number_negate(phd_number *number, phd_arena *arena) {
    const phd_number minus_one = phd_number_of_integer(-1);
    return phd_number_calculate(PHD_MULTIPLY, number, &minus_one, arena, number);
}

static double round_real(double value, phd_rounding rounding) {
    switch (rounding) {
    case PHD_ROUND_DOWN: return floor(value);
    case PHD_ROUND_UP: return ceil(value);
    case PHD_ROUND_TO_ZERO: return trunc(value);
    default: return copysign(floor(value) + (value - floor(value) >= 0.5), value);
    }
}

/* Of a number that is not whole. */
static bool rounds_away_from_zero(const phd_digits *digits, phd_rounding rounding) {
    switch (rounding) {
    case PHD_ROUND_DOWN: return digits->negative;
    case PHD_ROUND_UP: return !digits->negative;
    case PHD_ROUND_TO_ZERO: return false;
    default:
        if (digits->fraction_size == 1 && digits->fraction[0] == '5') return !digits->negative;
        return digits->fraction[0] >= '5';
    }
}

phd_status phd_number_round(phd_number *number, phd_rounding rounding, phd_arena *arena) {
    if (!phd_number_is_exact(number)) {
        number->real = round_real(number->real, rounding);
        return PHD_OK;
    }
    char room[PHD_SMALL_TEXT_SIZE];
    const phd_digits digits = phd_number_digits(number, room);
    if (!number->big) {
        number->mantissa /= phd_power_of_ten(number->scale);
        number->scale = 0;
    } else if (digits.has_point) {
        const size_t size = (size_t)(digits.fraction - number->text);
        /* ".5" leaves no numeral, and so the zero that parsing starts from. */
        (void)phd_number_parse(number->text, size, number->type, number);
    }
    if (digits.fraction_size == 0 || !rounds_away_from_zero(&digits, rounding)) return PHD_OK;
    const phd_number step = phd_number_of_integer(digits.negative ? -1 : 1);
    return phd_number_calculate(PHD_ADD, number, &step, arena, number);
}
