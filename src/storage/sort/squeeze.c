#include "storage/sort/squeeze.h"

#include "base/memory.h"

static void add_field(phd_squeeze *plan, uint32_t column, uint64_t varying, uint32_t limit) {
    if (!varying) return;
    const uint32_t top = phd_bit_length(varying);
    const uint32_t span = top - (uint32_t)__builtin_ctzll(varying);
    const uint32_t bits = PHD_MIN(span, limit - plan->bits);
    /* The top of a field that does not fit seldom parts the tuples that tie before it. */
    const bool is_left_out = plan->partial || (bits < span && plan->bits);
    if (bits < span) plan->partial = true;
    if (is_left_out) return;
    plan->fields[plan->count++] = (phd_key_field){.mask = ~(UINT64_MAX >> bits) >> plan->bits,
                                                  .column = column,
                                                  .rotation = (64 - plan->bits - top) & 63};
    plan->bits += bits;
}

phd_squeeze phd_squeeze_plan(const uint64_t *varying, uint32_t columns, uint32_t limit) {
    phd_squeeze plan = {0};
    for (uint32_t c = 0; c < columns; c++) {
        /* An id's tag and its payload are far apart, with nothing that varies between them. */
        add_field(&plan, c, varying[c] & ~PHD_PAYLOAD_MASK, limit);
        add_field(&plan, c, varying[c] & PHD_PAYLOAD_MASK, limit);
    }
    return plan;
}
