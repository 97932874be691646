/* The checked reader for all bytes that come from another rank or from disk.
 * Reading past the end sticks and gives zeros: read freely, then ask phd_wire_end once. */
#pragma once

#include "base/buf.h"

typedef struct {
    const char *at;
    size_t left;
    bool failed;
} phd_wire;

static inline phd_wire phd_wire_over(const phd_buf *buf) {
    return (phd_wire){buf->data ? buf->data : "", buf->size, false};
}

static inline void phd_wire_reject(phd_wire *wire) {
    wire->failed = true;
    wire->left = 0;
}

/* `count` items of `width` bytes, unaligned, or NULL. */
static inline const char *phd_wire_take(phd_wire *wire, size_t count, size_t width) {
    size_t size;
    if (wire->failed || __builtin_mul_overflow(count, width, &size) || size > wire->left) {
        phd_wire_reject(wire);
        return NULL;
    }
    const char *start = wire->at;
    wire->at += size;
    wire->left -= size;
    return start;
}

static inline void phd_wire_get(phd_wire *wire, void *out, size_t size) {
    const char *bytes = phd_wire_take(wire, size, 1);
    if (size == 0) return;
    if (!wire->failed)
        memcpy(out, bytes, size);
    else
        memset(out, 0, size);
}

static inline uint64_t phd_wire_u64(phd_wire *wire) {
    uint64_t value;
    phd_wire_get(wire, &value, sizeof value);
    return value;
}

static inline double phd_wire_double(phd_wire *wire) {
    double value;
    phd_wire_get(wire, &value, sizeof value);
    return value;
}

static inline uint64_t phd_wire_varint(phd_wire *wire) {
    uint64_t value = 0;
    for (uint32_t shift = 0; shift < 64 && wire->left; shift += 7) {
        const uint8_t byte = (uint8_t)*wire->at++;
        wire->left--;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return value;
    }
    phd_wire_reject(wire);
    return 0;
}

/* A varint that must be below `bound`: an enum or an index. */
static inline uint32_t phd_wire_below(phd_wire *wire, uint32_t bound) {
    const uint64_t value = phd_wire_varint(wire);
    if (value < bound) return (uint32_t)value;
    phd_wire_reject(wire);
    return 0;
}

static inline bool phd_wire_bool(phd_wire *wire) {
    return phd_wire_below(wire, 2) != 0;
}

/* The number of items that follow, each of `least_size` bytes or more; safe to allocate for. */
static inline uint32_t phd_wire_count(phd_wire *wire, size_t least_size) {
    const uint32_t count = phd_wire_below(wire, UINT32_MAX);
    if (count <= wire->left / least_size) return count;
    phd_wire_reject(wire);
    return 0;
}

/* What phd_buf_sized wrote, borrowed. Never NULL. */
static inline const char *phd_wire_sized(phd_wire *wire, size_t *size) {
    *size = phd_wire_varint(wire);
    const char *bytes = phd_wire_take(wire, *size, 1);
    if (!bytes) *size = 0;
    return bytes ? bytes : "";
}

/* What phd_buf_string wrote, borrowed. Never NULL. */
static inline const char *phd_wire_string(phd_wire *wire) {
    size_t size;
    const char *text = phd_wire_sized(wire, &size);
    if (size && text[size - 1] == 0) return text;
    phd_wire_reject(wire);
    return "";
}

static inline bool phd_wire_complete(const phd_wire *wire) {
    return !wire->failed && wire->left == 0;
}

/* For messages. Readers of stored bytes use phd_wire_complete and report damage. */
static inline phd_status phd_wire_end(const phd_wire *wire) {
    return phd_wire_complete(wire) ? PHD_OK : phd_fail(PHD_ERR_PEER, "a message between ranks is malformed");
}
