#include "rdf/inline_bounds.h"

#include "base/memory.h"

/* Two zones differ by less than this. */
enum { ZONE_SLACK = 2 * PHD_DAY_SECONDS };

typedef __int128 wide;

static wide power_of_ten(uint32_t exponent) {
    wide power = 1;
    while (exponent-- > 0) power *= 10;
    return power;
}

static bool is_number(phd_id id) {
    return phd_id_tag(id) == PHD_TAG_INTEGER || phd_id_tag(id) == PHD_TAG_DECIMAL;
}

static bool is_moment(phd_id id) {
    return phd_id_tag(id) == PHD_TAG_DATE || phd_id_tag(id) == PHD_TAG_DATE_TIME;
}

/* These two give the value bits that `bound` would have in that form, erring towards `side`: -1 or 1. */

static wide number_in_form(phd_id bound, phd_id form, int side) {
    const bool is_integer = phd_id_tag(bound) == PHD_TAG_INTEGER,
               to_integer = phd_id_tag(form) == PHD_TAG_INTEGER;
    const wide scaled = (is_integer ? phd_id_integer(bound) : phd_id_mantissa(bound)) *
                        power_of_ten(to_integer ? 0 : phd_id_scale(form));
    return scaled / power_of_ten(is_integer ? 0 : phd_id_scale(bound)) + (is_integer ? 0 : side) +
           (to_integer ? PHD_INTEGER_BIAS : PHD_DECIMAL_BIAS);
}

static wide moment_in_form(phd_id bound, phd_id form, int side) {
    wide seconds = phd_id_tag(bound) == PHD_TAG_DATE
                       ? (wide)phd_id_ticks(bound) * PHD_DAY_SECONDS
                       : phd_id_ticks(bound) / power_of_ten(phd_id_fraction_digits(bound));
    seconds += side * (phd_id_zone(bound) == phd_id_zone(form) ? 1 : ZONE_SLACK);
    return phd_id_tag(form) == PHD_TAG_DATE ? seconds / PHD_DAY_SECONDS
                                            : seconds * power_of_ten(phd_id_fraction_digits(form));
}

phd_id_span phd_id_form(phd_id id) {
    const phd_id mask = phd_id_value_mask(id) ? phd_id_value_mask(id) : PHD_PAYLOAD_MASK;
    return (phd_id_span){id & ~mask, id | mask};
}

phd_id_span phd_bounds_in_form(phd_bounds bounds, phd_id id) {
    static const phd_id_span none = {1, 0};
    const phd_id_span form = phd_id_form(id);
    if (phd_id_tag(id) == PHD_TAG_TYPED) return form; /* only text tells these values */
    wide ends[] = {0, form.last - form.first};
    for (int end = 0; end < 2; end++) {
        const phd_id bound = end ? bounds.most : bounds.least;
        if (bound == 0) continue;
        if (!(is_number(id) && is_number(bound)) && !(is_moment(id) && is_moment(bound))) return none;
        const wide place = (is_number(id) ? number_in_form : moment_in_form)(bound, id, end ? 1 : -1);
        ends[end] = end ? PHD_MIN(ends[end], place) : PHD_MAX(ends[end], place);
    }
    return ends[0] > ends[1] ? none
                             : (phd_id_span){form.first + (phd_id)ends[0], form.first + (phd_id)ends[1]};
}
