/* The XSD constructor functions. */
#include <math.h>
#include <stdio.h>

#include "rdf/xsd/arithmetic.h"
#include "rdf/xsd/real.h"
#include "rdf/xsd/value.h"

static phd_status refuse(phd_value *value) {
    phd_value_set_error(value);
    return PHD_OK;
}

/* XPath writes a whole decimal with no point, and a float or double of moderate size with no exponent. */
static phd_status print_number(const phd_number *number, phd_arena *arena, phd_term *term) {
    const bool single = number->type == PHD_NUMBER_FLOAT;
    const double size = phd_number_is_exact(number) ? INFINITY : fabs(number->real);
    const bool moderate = size == 0 || (size >= (single ? 1e-6f : 1e-6) && size < 1e6);
    if (!moderate) return phd_number_term(number, true, arena, term);
    char text[PHD_REAL_PLAIN_SIZE];
    term->size = (uint32_t)phd_real_print_plain(number->real, single, text);
    term->text = phd_arena_copy(arena, text, term->size);
    return term->text ? PHD_OK : phd_fail_memory();
}

static phd_status cast_to_string(phd_value *value, phd_arena *arena) {
    if (value->type == PHD_VALUE_ERROR || value->type == PHD_VALUE_BLANK ||
        value->type == PHD_VALUE_ILL_TYPED)
        return refuse(value);
    if (value->type >= PHD_VALUE_BOOLEAN) value->term.kind = PHD_TERM_NONE;
    PHD_TRY(value->type == PHD_VALUE_NUMBER ? print_number(&value->number, arena, &value->term)
                                            : phd_value_print(value, arena));
    phd_value_set_string(value, value->term.text, value->term.size);
    return PHD_OK;
}

static bool is_space(char byte) {
    return byte == ' ' || byte == '\t' || byte == '\n' || byte == '\r';
}

static bool parse_trimmed(phd_value *value, const phd_datatype *datatype) {
    const char *text = value->term.text;
    size_t size = value->term.size;
    for (; size && is_space(*text); size--) text++;
    while (size && is_space(text[size - 1])) size--;
    return phd_datatype_parse(datatype, text, size, value);
}

static phd_status real_to_exact(phd_number *number, phd_number_type type, phd_arena *arena) {
    char text[PHD_REAL_PLAIN_SIZE];
    const size_t size = type == PHD_NUMBER_INTEGER
                            ? (size_t)snprintf(text, sizeof text, "%.0f", trunc(number->real))
                            : phd_real_print_plain(number->real, number->type == PHD_NUMBER_FLOAT, text);
    const char *kept = phd_arena_copy(arena, text, size);
    if (!kept) return phd_fail_memory();
    phd_number_parse(kept, size, type, number);
    return PHD_OK;
}

static phd_status cast_to_number(phd_value *value, phd_number_type type, phd_arena *arena) {
    if (value->type == PHD_VALUE_BOOLEAN) phd_value_set_number(value, phd_number_of_integer(value->truth));
    if (value->type != PHD_VALUE_NUMBER) return refuse(value);
    phd_number *number = &value->number;
    if (type >= PHD_NUMBER_FLOAT) {
        *number = phd_number_of_real(type, phd_number_real(number, type));
        return PHD_OK;
    }
    if (!phd_number_is_exact(number))
        return isfinite(number->real) ? real_to_exact(number, type, arena) : refuse(value);
    if (type < number->type) PHD_TRY(phd_number_round(number, PHD_ROUND_TO_ZERO, arena));
    number->type = type;
    return PHD_OK;
}

static phd_status convert(phd_value *value, const phd_datatype *datatype, phd_arena *arena) {
    if (value->type == PHD_VALUE_STRING) return parse_trimmed(value, datatype) ? PHD_OK : refuse(value);
    if (datatype->type == PHD_VALUE_NUMBER) return cast_to_number(value, datatype->number_type, arena);
    if (datatype->type == PHD_VALUE_BOOLEAN && value->type == PHD_VALUE_NUMBER)
        phd_value_set_boolean(value, phd_number_sign(&value->number) != 0);
    if (value->type != datatype->type) return refuse(value);
    if (value->type == PHD_VALUE_MOMENT) value->moment.is_date = datatype->is_date;
    if (datatype->is_date) {
        value->moment.seconds -= phd_moment_second_of_day(&value->moment);
        value->moment.fraction_size = 0;
    }
    return PHD_OK;
}

phd_status phd_value_cast(phd_value *value, const phd_datatype *datatype, phd_arena *arena) {
    if (datatype->type == PHD_VALUE_STRING) return cast_to_string(value, arena);
    PHD_TRY(convert(value, datatype, arena));
    if (value->type == PHD_VALUE_ERROR || !phd_datatype_admits(datatype, value)) return refuse(value);
    value->term.kind = PHD_TERM_NONE;
    const bool derived = datatype->has_least || datatype->has_most || datatype->needs_zone;
    if (!derived) return PHD_OK;
    PHD_TRY(phd_value_print(value, arena));
    value->term.suffix = datatype->iri;
    value->term.suffix_size = datatype->iri_size;
    return PHD_OK;
}
