/* The proleptic Gregorian calendar of XSD 1.1, in which year 0 is 1 BCE. Days count from 0000-01-01. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { PHD_DAY_SECONDS = 86400, PHD_UNIX_EPOCH_DAY = 719528, PHD_MAX_ZONE_MINUTES = 14 * 60 };

typedef struct {
    int64_t year;
    int32_t month; /* from 1 */
    int32_t day;   /* from 1 */
} phd_date;

bool phd_date_is_valid(phd_date date);
int64_t phd_date_to_days(phd_date date);
phd_date phd_date_of_days(int64_t days);

/* `divisor` is positive. */
static inline int64_t phd_floor_divide(int64_t value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}
