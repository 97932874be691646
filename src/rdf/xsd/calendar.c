/* The conversions count years from 1 March, which puts the leap day last. Five months from March or from
 * August then always have 153 days, and 400 years always have 146097. */
#include "rdf/xsd/calendar.h"

enum { CYCLE_DAYS = 146097, FOUR_YEARS_DAYS = 1461, FIRST_OF_MARCH = 60 };

static uint32_t days_before_year(uint32_t year_of_cycle) {
    return year_of_cycle * 365 + year_of_cycle / 4 - year_of_cycle / 100 + year_of_cycle / 400;
}

static uint32_t days_before_month(uint32_t months_from_march) {
    return (153 * months_from_march + 2) / 5;
}

bool phd_date_is_valid(phd_date date) {
    static const uint8_t longest[] = {31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    if (date.month < 1 || date.month > 12 || date.day < 1 || date.day > longest[date.month - 1]) return false;
    if (date.month != 2 || date.day != 29) return true;
    return date.year % 4 == 0 && (date.year % 100 != 0 || date.year % 400 == 0);
}

int64_t phd_date_to_days(phd_date date) {
    const int64_t year = date.year - (date.month < 3);
    const int64_t cycle = phd_floor_divide(year, 400);
    return FIRST_OF_MARCH + cycle * CYCLE_DAYS + days_before_year((uint32_t)(year - cycle * 400)) +
           days_before_month((uint32_t)(date.month + 9) % 12) + date.day - 1;
}

phd_date phd_date_of_days(int64_t days) {
    const int64_t cycle = phd_floor_divide(days - FIRST_OF_MARCH, CYCLE_DAYS);
    const uint32_t day_of_cycle = (uint32_t)(days - FIRST_OF_MARCH - cycle * CYCLE_DAYS);
    /* In quarters of a day, centuries are of equal length, and so are the years of one. */
    const uint32_t century = (4 * day_of_cycle + 3) / CYCLE_DAYS;
    const uint32_t quarters = (4 * day_of_cycle + 3) % CYCLE_DAYS | 3;
    const uint32_t year = 100 * century + quarters / FOUR_YEARS_DAYS,
                   day_of_year = quarters % FOUR_YEARS_DAYS / 4;
    const uint32_t months = (5 * day_of_year + 2) / 153, in_next_year = months >= 10;
    return (phd_date){cycle * 400 + year + in_next_year, (int32_t)(months + 3 - 12 * in_next_year),
                      (int32_t)(day_of_year - days_before_month(months) + 1)};
}
