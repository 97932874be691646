/* The payloads of inline ids, from the high bits down. All of this is part of the storage format.
 *
 *   INTEGER    60 bits: the value + 2^59
 *   DECIMAL    4 bits: digits after the point (0: no point); 56 bits: all the digits as a number + 2^55
 *   BOOLEAN    0 or 1
 *   DATE       7 bits: zone; 2 bits: 0; 51 bits: days since 0000-01-01
 *   DATE_TIME  7 bits: zone; 2 bits: digits after the seconds' point; 51 bits: the local time since
 *              0000-01-01T00:00:00, in units of its last digit
 *   zone       0: none; 1: "Z"; 64 + n: an offset of n quarter hours, from -56 to 56
 *
 * Numbers have no "+", no needless leading zero and no negative zero. Years have four digits.
 * The form comes first, so terms of one form sort by value, and near values pack well. */
#pragma once

#include "rdf/id.h"
#include "rdf/xsd/calendar.h"

enum {
    PHD_INLINE_MAX_SCALE = 15,
    PHD_INLINE_SCALE_SHIFT = 56,
    PHD_INLINE_ZONE_SHIFT = 53,
    PHD_INLINE_FRACTION_SHIFT = 51,
    PHD_INLINE_ZONE_NONE = 0,
    PHD_INLINE_ZONE_Z = 1,
    PHD_INLINE_ZONE_BIAS = 64
};

#define PHD_DECIMAL_BIAS ((int64_t)1 << (PHD_INLINE_SCALE_SHIFT - 1))

static inline bool phd_id_fits_integer(int64_t value) {
    return value >= -PHD_INTEGER_BIAS && value < PHD_INTEGER_BIAS;
}

/* The value is mantissa / 10^scale. 0 if it does not fit. */
static inline phd_id phd_id_of_decimal(int64_t mantissa, uint32_t scale) {
    if (scale > PHD_INLINE_MAX_SCALE || mantissa < -PHD_DECIMAL_BIAS || mantissa >= PHD_DECIMAL_BIAS)
        return 0;
    return phd_id_make(PHD_TAG_DECIMAL, scale * ((uint64_t)1 << PHD_INLINE_SCALE_SHIFT) +
                                            (uint64_t)(mantissa + PHD_DECIMAL_BIAS));
}

static inline uint32_t phd_id_scale(phd_id id) {
    return (uint32_t)(id >> PHD_INLINE_SCALE_SHIFT) & PHD_INLINE_MAX_SCALE;
}

static inline int64_t phd_id_mantissa(phd_id id) {
    return (int64_t)(id & (((phd_id)1 << PHD_INLINE_SCALE_SHIFT) - 1)) - PHD_DECIMAL_BIAS;
}

/* The rest are for DATE and DATE_TIME. */

static inline uint32_t phd_id_zone(phd_id id) {
    return (uint32_t)(id >> PHD_INLINE_ZONE_SHIFT) & 127;
}

static inline int32_t phd_id_zone_minutes(phd_id id) {
    return phd_id_zone(id) <= PHD_INLINE_ZONE_Z ? 0 : ((int32_t)phd_id_zone(id) - PHD_INLINE_ZONE_BIAS) * 15;
}

static inline uint32_t phd_id_fraction_digits(phd_id id) {
    return (uint32_t)(id >> PHD_INLINE_FRACTION_SHIFT) & 3;
}

static inline uint64_t phd_id_ticks(phd_id id) {
    return id & (((phd_id)1 << PHD_INLINE_FRACTION_SHIFT) - 1);
}
