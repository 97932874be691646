/* When ids alone give the order of ORDER BY. */
#pragma once

#include "rdf/inline.h"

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
