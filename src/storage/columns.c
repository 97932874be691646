/* A column is cut into groups. Each has a form, a width, a base, and its values at that width. */
#include "storage/columns.h"

#include "base/memory.h"
#include "base/vector.h"

enum { GROUP = 128, WIDEST_PACKED = 56, TAG_BITS = 64 - PHD_TAG_SHIFT };

typedef enum {
    FORM_OFFSETS, /* from the least value */
    FORM_STEPS,   /* from the value before, in an ascending group */
    FORM_TURNED,  /* offsets of ids with their tag moved to the low bits, for a group of mixed kinds */
    FORMS
} group_form;

static uint64_t turn(phd_id id) {
    return id << TAG_BITS | id >> PHD_TAG_SHIFT;
}

static phd_id turn_back(uint64_t turned) {
    return turned >> TAG_BITS | turned << PHD_TAG_SHIFT;
}

static size_t packed_size(size_t count, uint32_t width) {
    return (count * width + 7) / 8;
}

static void put_packed(phd_buf *out, const uint64_t *values, size_t count, uint32_t width) {
    if (width == 64) phd_buf_put(out, values, count * sizeof *values);
    if (width == 0 || width == 64) return;
    char *at = phd_buf_room(out, packed_size(count, width) + sizeof(uint64_t));
    if (!at) return;
    uint64_t pending = 0;
    for (size_t i = 0, filled = 0; i < count; i++) {
        pending |= values[i] << filled;
        filled += width;
        memcpy(at, &pending, sizeof pending);
        at += filled / 8;
        pending >>= filled & ~(size_t)7;
        filled %= 8;
    }
    out->size += packed_size(count, width);
}

PHD_VECTORISED static void put_group(phd_buf *out, const phd_id *ids, size_t count) {
    uint64_t values[GROUP], differing = 0, used = 0;
    uint64_t descends = 0;
    for (size_t i = 1; i < count; i++) {
        differing |= ids[i] ^ ids[0];
        descends |= ids[i] < ids[i - 1];
    }
    const group_form form = differing >> PHD_TAG_SHIFT ? FORM_TURNED : descends ? FORM_OFFSETS : FORM_STEPS;
    uint64_t base = ids[0];
    if (form == FORM_STEPS) {
        values[0] = 0;
        for (size_t i = 1; i < count; i++) used |= values[i] = ids[i] - ids[i - 1];
    } else {
        base = UINT64_MAX;
        for (size_t i = 0; i < count; i++) {
            values[i] = form == FORM_TURNED ? turn(ids[i]) : ids[i];
            base = PHD_MIN(base, values[i]);
        }
        for (size_t i = 0; i < count; i++) used |= values[i] -= base;
    }
    uint32_t width = used ? 64 - (uint32_t)__builtin_clzll(used) : 0;
    if (width > WIDEST_PACKED) width = 64;
    phd_buf_varint(out, width * FORMS + form);
    phd_buf_varint(out, turn(base));
    put_packed(out, values, count, width);
}

void phd_buf_column(phd_buf *out, const phd_id *ids, size_t count) {
    for (size_t at = 0; at < count; at += GROUP) put_group(out, ids + at, PHD_MIN(count - at, GROUP));
}

static void get_packed(phd_wire *wire, uint64_t *values, size_t count, uint32_t width) {
    if (width == 64) {
        phd_wire_get(wire, values, count * sizeof *values);
        return;
    }
    if (width > WIDEST_PACKED) phd_wire_reject(wire);
    const char *bytes = phd_wire_take(wire, packed_size(count, width), 1);
    if (!bytes || width == 0) {
        memset(values, 0, count * sizeof *values);
        return;
    }
    char padded[(GROUP + 1) * sizeof(uint64_t)]; /* each value is read as a whole word */
    if (wire->left < sizeof(uint64_t)) {
        bytes = memcpy(padded, bytes, packed_size(count, width));
        memset(padded + packed_size(count, width), 0, sizeof(uint64_t));
    }
    const uint64_t mask = ((uint64_t)1 << width) - 1;
    for (size_t i = 0, bit = 0; i < count; i++, bit += width) {
        uint64_t word;
        memcpy(&word, bytes + bit / 8, sizeof word);
        values[i] = word >> bit % 8 & mask;
    }
}

PHD_VECTORISED static void get_group(phd_wire *wire, phd_id *ids, size_t count) {
    const uint32_t head = phd_wire_below(wire, 65 * FORMS);
    uint64_t base = turn_back(phd_wire_varint(wire));
    get_packed(wire, ids, count, head / FORMS);
    if (head % FORMS == FORM_STEPS)
        for (size_t i = 0; i < count; i++) ids[i] = base += ids[i];
    else if (head % FORMS == FORM_TURNED)
        for (size_t i = 0; i < count; i++) ids[i] = turn_back(ids[i] + base);
    else
        for (size_t i = 0; i < count; i++) ids[i] += base;
}

void phd_wire_column(phd_wire *wire, phd_id *ids, size_t count) {
    for (size_t at = 0; at < count; at += GROUP) get_group(wire, ids + at, PHD_MIN(count - at, GROUP));
}

uint32_t phd_wire_row_count(phd_wire *wire) {
    return phd_wire_below(wire, PHD_MAX_MESSAGE_ROWS + 1);
}
