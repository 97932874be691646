/* Which ids a comparison with a number or a date may let through. */
#pragma once

#include "rdf/inline.h"

/* Inline numbers, dates or times; 0 for none. Both ends count. */
typedef struct {
    phd_id least;
    phd_id most;
} phd_bounds;

static inline bool phd_bounds_exist(phd_bounds bounds) {
    return bounds.least || bounds.most;
}

/* Ids from `first` to `last`; none if `first` is the greater. */
typedef struct {
    phd_id first;
    phd_id last;
} phd_id_span;

/* The bits of an inline id that hold its value; 0 for any other id. Ids that agree in all the other bits are
 * of one form, and sort as their terms do. */
static inline phd_id phd_id_value_mask(phd_id id) {
    static const uint8_t bits[16] = {[PHD_TAG_INTEGER] = PHD_TAG_SHIFT,
                                     [PHD_TAG_DECIMAL] = PHD_INLINE_SCALE_SHIFT,
                                     [PHD_TAG_DATE] = PHD_INLINE_FRACTION_SHIFT,
                                     [PHD_TAG_DATE_TIME] = PHD_INLINE_FRACTION_SHIFT};
    return ((phd_id)1 << bits[phd_id_tag(id)]) - 1;
}

/* True for equal ids too. */
static inline bool phd_ids_share_form(phd_id a, phd_id b) {
    return (a ^ b) <= phd_id_value_mask(a);
}

/* All ids of this one's form or, if it has none, of its tag. */
phd_id_span phd_id_form(phd_id id);
/* Of those, a span with every one that may lie within the bounds, of which there is at least one. A date
 * bounds times too, as its midnight, and a time bounds dates. */
phd_id_span phd_bounds_in_form(phd_bounds bounds, phd_id id);
