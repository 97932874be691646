/* xsd:dateTime and xsd:date. A date stands for its first instant. Years have up to 11 digits, and seconds any
 * number of digits. */
#pragma once

#include "rdf/xsd/calendar.h"
#include "rdf/xsd/number.h"

typedef struct {
    int64_t seconds;      /* the local time, since 0000-01-01T00:00:00 */
    const char *fraction; /* the digits after the seconds' point, with no trailing zero; borrowed */
    uint32_t fraction_size;
    int16_t zone_minutes; /* 0 if there is no zone */
    bool has_zone;
    bool is_date;
} phd_moment;

bool phd_moment_parse(const char *text, size_t size, bool is_date, phd_moment *moment);
/* Of an inline date or dateTime. The result borrows from `room`. */
phd_moment phd_moment_of_id(phd_id id, char room[3]);
/* The canonical term, with its text in `arena`. */
phd_status phd_moment_term(const phd_moment *moment, phd_arena *arena, phd_term *term);

static inline int64_t phd_moment_utc(const phd_moment *moment) {
    return moment->seconds - moment->zone_minutes * 60;
}

static inline int64_t phd_moment_days(const phd_moment *moment) {
    return phd_floor_divide(moment->seconds, PHD_DAY_SECONDS);
}

static inline int32_t phd_moment_second_of_day(const phd_moment *moment) {
    return (int32_t)(moment->seconds - phd_moment_days(moment) * PHD_DAY_SECONDS);
}

/* A dateTime with no zone is in UTC: XPath's implicit zone. Dates follow XSD, as the W3C tests ask: one with
 * no zone may be in any, so its order is unknown against a zoned date within 14 hours. */
phd_order phd_moment_compare(const phd_moment *a, const phd_moment *b);
