/* Between terms and inline ids; inline.h has the layouts. Readers accept only what the writers write. */
#include "rdf/inline.h"

#include "rdf/characters.h"

enum { MOST_DIGITS = 18, DATE_SIZE = 10, DATE_TIME_SIZE = 19, DAYS_OF_10000_YEARS = 3652425 };

#define XSD_SIZE (sizeof PHD_XSD - 1)
#define IS_TEXT(text, size, literal) ((size) == sizeof(literal) - 1 && memcmp(text, literal, size) == 0)

static const uint32_t ticks_in_second[] = {1, 10, 100, 1000};

static bool read_number(const char *at, const char *end, int64_t *mantissa, uint32_t *scale) {
    const bool negative = *at == '-';
    at += negative;
    if (at == end || end - at > MOST_DIGITS + 1 || !phd_is_digit(*at)) return false;
    if (*at == '0' && at + 1 < end && at[1] != '.') return false;
    uint64_t value = 0;
    for (*scale = 0; at < end; at++) {
        if (phd_is_digit(*at))
            value = value * 10 + (uint64_t)(*at - '0');
        else if (*at == '.' && *scale == 0 && at + 1 < end)
            *scale = (uint32_t)(end - at - 1);
        else
            return false;
    }
    if (value > INT64_MAX || (negative && value == 0)) return false;
    *mantissa = negative ? -(int64_t)value : (int64_t)value;
    return true;
}

static phd_id inline_number(const char *text, const char *end, phd_tag tag) {
    int64_t mantissa;
    uint32_t scale;
    if (!read_number(text, end, &mantissa, &scale)) return 0;
    if (tag == PHD_TAG_DECIMAL) return phd_id_of_decimal(mantissa, scale);
    return scale == 0 && phd_id_fits_integer(mantissa) ? phd_id_of_integer(mantissa) : 0;
}

/* Two digits that are below `bound`, else -1. */
static int32_t read_pair(const char *at, int32_t bound) {
    const int32_t value = (at[0] - '0') * 10 + (at[1] - '0');
    return phd_is_digit(at[0]) && phd_is_digit(at[1]) && value < bound ? value : -1;
}

/* This and the next two give a negative number for a form that is not inline. */
static int64_t read_days(const char *at) {
    const int32_t century = read_pair(at, 100), year = read_pair(at + 2, 100);
    const phd_date date = {century * 100 + year, read_pair(at + 5, 100), read_pair(at + 8, 100)};
    if (century < 0 || year < 0 || at[4] != '-' || at[7] != '-' || !phd_date_is_valid(date)) return -1;
    return phd_date_to_days(date);
}

static int32_t read_time(const char *at) {
    const int32_t hour = read_pair(at + 1, 24), minute = read_pair(at + 4, 60),
                  second = read_pair(at + 7, 60);
    if (at[0] != 'T' || at[3] != ':' || at[6] != ':' || hour < 0 || minute < 0 || second < 0) return -1;
    return (hour * 60 + minute) * 60 + second;
}

static int32_t read_zone(const char *at, const char *end) {
    if (at == end) return PHD_INLINE_ZONE_NONE;
    if (end - at == 1 && *at == 'Z') return PHD_INLINE_ZONE_Z;
    if (end - at != 6 || (*at != '+' && *at != '-') || at[3] != ':') return -1;
    const int32_t hour = read_pair(at + 1, 15), minute = read_pair(at + 4, 60), offset = hour * 60 + minute;
    if (hour < 0 || minute < 0 || offset % 15 || offset > PHD_MAX_ZONE_MINUTES) return -1;
    if (*at == '+') return PHD_INLINE_ZONE_BIAS + offset / 15;
    return offset ? PHD_INLINE_ZONE_BIAS - offset / 15 : -1;
}

static phd_id inline_date(const char *text, const char *end) {
    if (end - text < DATE_SIZE) return 0;
    const int64_t days = read_days(text);
    const int32_t zone = read_zone(text + DATE_SIZE, end);
    if (days < 0 || zone < 0) return 0;
    return phd_id_make(PHD_TAG_DATE, (uint64_t)zone << PHD_INLINE_ZONE_SHIFT | (uint64_t)days);
}

static phd_id inline_date_time(const char *text, const char *end) {
    if (end - text < DATE_TIME_SIZE) return 0;
    const int64_t days = read_days(text);
    const int32_t time = read_time(text + DATE_SIZE);
    if (days < 0 || time < 0) return 0;
    uint64_t ticks = (uint64_t)(days * PHD_DAY_SECONDS + time), digits = 0;
    const char *at = text + DATE_TIME_SIZE;
    if (at < end && *at == '.') {
        for (at++; at < end && digits < 3 && phd_is_digit(*at); digits++)
            ticks = ticks * 10 + (uint64_t)(*at++ - '0');
        if (digits == 0) return 0;
    }
    const int32_t zone = read_zone(at, end);
    if (zone < 0) return 0;
    return phd_id_make(PHD_TAG_DATE_TIME,
                       (uint64_t)zone << PHD_INLINE_ZONE_SHIFT | digits << PHD_INLINE_FRACTION_SHIFT | ticks);
}

phd_id phd_id_inline(const phd_term *term) {
    if (term->kind != PHD_TERM_TYPED || term->size == 0 || term->size > PHD_INLINE_TEXT_SIZE) return 0;
    if (term->suffix_size <= XSD_SIZE || memcmp(term->suffix, PHD_XSD, XSD_SIZE) != 0) return 0;
    const char *name = term->suffix + XSD_SIZE, *text = term->text, *end = text + term->size;
    const size_t size = term->suffix_size - XSD_SIZE;
    if (IS_TEXT(name, size, "integer")) return inline_number(text, end, PHD_TAG_INTEGER);
    if (IS_TEXT(name, size, "decimal")) return inline_number(text, end, PHD_TAG_DECIMAL);
    if (IS_TEXT(name, size, "date")) return inline_date(text, end);
    if (IS_TEXT(name, size, "dateTime")) return inline_date_time(text, end);
    if (!IS_TEXT(name, size, "boolean")) return 0;
    if (IS_TEXT(text, term->size, "true")) return phd_id_of_boolean(true);
    return IS_TEXT(text, term->size, "false") ? phd_id_of_boolean(false) : 0;
}

/* Writers give the end of what they wrote, or NULL for a payload that no term has. */

static char *write_digits(char *at, uint64_t value, uint32_t width) {
    for (uint32_t i = width; i-- > 0; value /= 10) at[i] = (char)('0' + value % 10);
    return at + width;
}

static char *write_field(char *at, char separator, uint64_t value) {
    *at = separator;
    return write_digits(at + 1, value, 2);
}

static char *write_number(char *at, int64_t mantissa, uint32_t scale) {
    const uint64_t magnitude = (uint64_t)(mantissa < 0 ? -mantissa : mantissa);
    uint32_t width = 1;
    for (uint64_t bound = 10; bound <= magnitude; bound *= 10) width++;
    if (width <= scale) width = scale + 1;
    if (mantissa < 0) *at++ = '-';
    at = write_digits(at, magnitude, width);
    if (scale == 0) return at;
    memmove(at - scale + 1, at - scale, scale);
    *(at - scale) = '.';
    return at + 1;
}

static char *write_days(char *at, uint64_t days) {
    if (days >= DAYS_OF_10000_YEARS) return NULL;
    const phd_date date = phd_date_of_days((int64_t)days);
    at = write_digits(at, (uint64_t)date.year, 4);
    return write_field(write_field(at, '-', (uint64_t)date.month), '-', (uint64_t)date.day);
}

static char *write_zone(char *at, phd_id id) {
    if (!at || phd_id_zone(id) == PHD_INLINE_ZONE_NONE) return at;
    if (phd_id_zone(id) == PHD_INLINE_ZONE_Z) {
        *at = 'Z';
        return at + 1;
    }
    const int32_t offset = phd_id_zone_minutes(id);
    const uint32_t minutes = (uint32_t)(offset < 0 ? -offset : offset);
    if (minutes > PHD_MAX_ZONE_MINUTES) return NULL;
    return write_field(write_field(at, offset < 0 ? '-' : '+', minutes / 60), ':', minutes % 60);
}

static char *write_date(char *at, phd_id id) {
    return phd_id_fraction_digits(id) ? NULL : write_zone(write_days(at, phd_id_ticks(id)), id);
}

static char *write_date_time(char *at, phd_id id) {
    const uint32_t digits = phd_id_fraction_digits(id);
    const uint64_t seconds = phd_id_ticks(id) / ticks_in_second[digits];
    at = write_days(at, seconds / PHD_DAY_SECONDS);
    if (!at) return NULL;
    at = write_field(at, 'T', seconds / 3600 % 24);
    at = write_field(write_field(at, ':', seconds / 60 % 60), ':', seconds % 60);
    if (digits) *at++ = '.';
    return write_zone(write_digits(at, phd_id_ticks(id), digits), id);
}

static char *write_boolean(char *at, phd_id id) {
    return (id & PHD_PAYLOAD_MASK) > 1 ? NULL : stpcpy(at, id & 1 ? "true" : "false");
}

static phd_term written(const char *text, const char *end, const char *datatype) {
    if (!end) return (phd_term){.text = "", .suffix = ""};
    return (phd_term){text, datatype, (uint32_t)(end - text), (uint32_t)strlen(datatype), PHD_TERM_TYPED};
}

phd_term phd_id_inline_term(phd_id id, char text[PHD_INLINE_TEXT_SIZE]) {
    switch (phd_id_tag(id)) {
    case PHD_TAG_INTEGER: return written(text, write_number(text, phd_id_integer(id), 0), PHD_XSD "integer");
    case PHD_TAG_DECIMAL:
        return written(text, write_number(text, phd_id_mantissa(id), phd_id_scale(id)), PHD_XSD "decimal");
    case PHD_TAG_BOOLEAN: return written(text, write_boolean(text, id), PHD_XSD "boolean");
    case PHD_TAG_DATE: return written(text, write_date(text, id), PHD_XSD "date");
    case PHD_TAG_DATE_TIME: return written(text, write_date_time(text, id), PHD_XSD "dateTime");
    default: return written(text, NULL, "");
    }
}
