#include "rdf/xsd/moment.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "rdf/inline.h"

enum { MOST_YEAR_DIGITS = 11, ROOM_BESIDE_FRACTION = 64 };

/* A mismatch sticks. */
typedef struct {
    const char *at;
    const char *end;
    bool failed;
} reader;

static bool accept(reader *in, char byte) {
    if (in->at == in->end || *in->at != byte) return false;
    in->at++;
    return true;
}

static bool at_digit(const reader *in) {
    return in->at < in->end && phd_is_digit(*in->at);
}

static int32_t read_field(reader *in, char separator, int32_t most) {
    int32_t value = 0;
    if (!accept(in, separator)) in->failed = true;
    for (int i = 0; i < 2; i++) {
        if (at_digit(in))
            value = value * 10 + (*in->at++ - '0');
        else
            in->failed = true;
    }
    if (value > most) in->failed = true;
    return value;
}

static int64_t read_days(reader *in) {
    const bool negative = accept(in, '-');
    const char *first = in->at;
    phd_date date = {0};
    while (at_digit(in) && in->at - first < MOST_YEAR_DIGITS) date.year = date.year * 10 + (*in->at++ - '0');
    if (in->at - first < 4 || (in->at - first > 4 && *first == '0')) in->failed = true;
    if (negative) date.year = -date.year;
    date.month = read_field(in, '-', 12);
    date.day = read_field(in, '-', 31);
    if (!phd_date_is_valid(date)) in->failed = true;
    return in->failed ? 0 : phd_date_to_days(date);
}

static void read_time(reader *in, phd_moment *moment) {
    int32_t seconds = read_field(in, 'T', 24) * 3600;
    seconds += read_field(in, ':', 59) * 60;
    seconds += read_field(in, ':', 59);
    if (accept(in, '.')) {
        if (!at_digit(in)) in->failed = true;
        for (moment->fraction = in->at; at_digit(in); in->at++)
            if (*in->at != '0') moment->fraction_size = (uint32_t)(in->at + 1 - moment->fraction);
    }
    if (seconds + (moment->fraction_size != 0) > PHD_DAY_SECONDS) in->failed = true;
    moment->seconds += seconds;
}

static void read_zone(reader *in, phd_moment *moment) {
    moment->has_zone = in->at < in->end;
    if (!moment->has_zone || accept(in, 'Z')) return;
    const bool negative = *in->at == '-';
    int32_t minutes = read_field(in, negative ? '-' : '+', 14) * 60;
    minutes += read_field(in, ':', 59);
    if (minutes > PHD_MAX_ZONE_MINUTES) in->failed = true;
    moment->zone_minutes = (int16_t)(negative ? -minutes : minutes);
}

bool phd_moment_parse(const char *text, size_t size, bool is_date, phd_moment *moment) {
    if (size == 0) return false;
    reader in = {text, text + size, false};
    *moment = (phd_moment){.seconds = read_days(&in) * PHD_DAY_SECONDS, .fraction = "", .is_date = is_date};
    if (!is_date) read_time(&in, moment);
    read_zone(&in, moment);
    return !in.failed && in.at == in.end;
}

phd_moment phd_moment_of_id(phd_id id, char room[3]) {
    phd_moment moment = {.fraction = room,
                         .zone_minutes = (int16_t)phd_id_zone_minutes(id),
                         .has_zone = phd_id_zone(id) != PHD_INLINE_ZONE_NONE,
                         .is_date = phd_id_tag(id) == PHD_TAG_DATE};
    uint64_t ticks = phd_id_ticks(id);
    for (uint32_t at = phd_id_fraction_digits(id); at-- > 0; ticks /= 10) {
        room[at] = (char)('0' + ticks % 10);
        if (room[at] != '0' && moment.fraction_size == 0) moment.fraction_size = at + 1;
    }
    moment.seconds = (int64_t)(moment.is_date ? (ticks & UINT32_MAX) * PHD_DAY_SECONDS : ticks);
    return moment;
}

static char *print_time(char *at, const phd_moment *moment) {
    const int32_t second = phd_moment_second_of_day(moment);
    at += sprintf(at, "T%02d:%02d:%02d", second / 3600, second / 60 % 60, second % 60);
    if (moment->fraction_size == 0) return at;
    *at++ = '.';
    return mempcpy(at, moment->fraction, moment->fraction_size);
}

phd_status phd_moment_term(const phd_moment *moment, phd_arena *arena, phd_term *term) {
    char *text = phd_arena_bytes(arena, (size_t)moment->fraction_size + ROOM_BESIDE_FRACTION), *at = text;
    if (!text) return phd_fail_memory();
    const phd_date date = phd_date_of_days(phd_moment_days(moment));
    at += sprintf(at, "%s%04lld-%02d-%02d", date.year < 0 ? "-" : "", llabs(date.year), date.month, date.day);
    if (!moment->is_date) at = print_time(at, moment);
    const int minutes = abs(moment->zone_minutes);
    if (minutes)
        at += sprintf(at, "%c%02d:%02d", moment->zone_minutes < 0 ? '-' : '+', minutes / 60, minutes % 60);
    else if (moment->has_zone)
        *at++ = 'Z';
    const char *datatype = moment->is_date ? PHD_XSD "date" : PHD_XSD "dateTime";
    *term = (phd_term){text, datatype, (uint32_t)(at - text), (uint32_t)strlen(datatype), PHD_TERM_TYPED};
    return PHD_OK;
}

phd_order phd_moment_compare(const phd_moment *a, const phd_moment *b) {
    if (a->is_date != b->is_date) return PHD_ORDER_DIFFERENT;
    int64_t gap = phd_moment_utc(a) - phd_moment_utc(b);
    if (a->is_date && a->has_zone != b->has_zone && llabs(gap) <= PHD_MAX_ZONE_MINUTES * 60)
        return PHD_ORDER_UNKNOWN;
    if (gap == 0) gap = memcmp(a->fraction, b->fraction, PHD_MIN(a->fraction_size, b->fraction_size));
    if (gap == 0) gap = (int64_t)a->fraction_size - b->fraction_size;
    return (phd_order)((gap > 0) - (gap < 0));
}
