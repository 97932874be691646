/* A growing byte buffer, and the writing side of wire.h. A zeroed buffer is empty and ready.
 * A failed allocation sticks: write freely, then ask phd_buf_status once. */
#pragma once

#include <string.h>

#include "base/error.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stores and messages are little-endian");

typedef struct {
    char *data;
    size_t size;
    size_t capacity;
    bool failed;
} phd_buf;

bool phd_buf_grow(phd_buf *buf, size_t extra);

/* Room for `extra` bytes at the end, or NULL. The caller adds what it wrote to `size`. */
static inline char *phd_buf_room(phd_buf *buf, size_t extra) {
    if ((!buf->data || extra > buf->capacity - buf->size) && !phd_buf_grow(buf, extra)) return NULL;
    return buf->data + buf->size;
}

static inline void phd_buf_put(phd_buf *buf, const void *bytes, size_t size) {
    char *end = size ? phd_buf_room(buf, size) : NULL;
    if (!end) return;
    memcpy(end, bytes, size);
    buf->size += size;
}

static inline void phd_buf_char(phd_buf *buf, char byte) {
    phd_buf_put(buf, &byte, 1);
}

static inline void phd_buf_text(phd_buf *buf, const char *text) {
    phd_buf_put(buf, text, strlen(text));
}

static inline void phd_buf_u64(phd_buf *buf, uint64_t value) {
    phd_buf_put(buf, &value, sizeof value);
}

static inline void phd_buf_double(phd_buf *buf, double value) {
    phd_buf_put(buf, &value, sizeof value);
}

static inline void phd_buf_varint(phd_buf *buf, uint64_t value) {
    char *end = phd_buf_room(buf, 10);
    if (!end) return;
    for (; value >= 0x80; value >>= 7) *end++ = (char)(value | 0x80);
    *end++ = (char)value;
    buf->size = (size_t)(end - buf->data);
}

/* The size as a varint, then the bytes. */
static inline void phd_buf_sized(phd_buf *buf, const void *bytes, size_t size) {
    phd_buf_varint(buf, size);
    phd_buf_put(buf, bytes, size);
}

/* Text with its NUL, for phd_wire_string. NULL travels as "". */
void phd_buf_string(phd_buf *buf, const char *text);
void phd_buf_printf(phd_buf *buf, const char *format, ...) PHD_PRINTF(2, 3);
/* The contents with a NUL after them, or NULL if any write failed. */
const char *phd_buf_terminated(phd_buf *buf);

static inline phd_status phd_buf_status(const phd_buf *buf) {
    return buf->failed ? phd_fail_memory() : PHD_OK;
}

static inline void phd_buf_clear(phd_buf *buf) {
    buf->size = 0;
    buf->failed = false;
}

void phd_buf_free(phd_buf *buf);
