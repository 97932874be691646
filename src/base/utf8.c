#include "base/utf8.h"

#include <utf8proc.h>

#include "base/memory.h"

size_t phd_utf8_decode(const char *text, size_t size, uint32_t *code) {
    utf8proc_int32_t value = 0;
    const utf8proc_ssize_t length =
        utf8proc_iterate((const utf8proc_uint8_t *)text, (utf8proc_ssize_t)PHD_MIN(size, 4), &value);
    *code = length > 0 ? (uint32_t)value : 0;
    return length > 0 ? (size_t)length : 0;
}

void phd_utf8_put(phd_buf *out, uint32_t code) {
    utf8proc_uint8_t bytes[4];
    phd_buf_put(out, bytes, (size_t)utf8proc_encode_char((utf8proc_int32_t)code, bytes));
}

size_t phd_utf8_valid_size(const char *text, size_t size) {
    size_t at = 0;
    while (at < size) {
        uint32_t code;
        const size_t length = (uint8_t)text[at] < 0x80 ? 1 : phd_utf8_decode(text + at, size - at, &code);
        if (length == 0) break;
        at += length;
    }
    return at;
}

size_t phd_utf8_length(const char *text, size_t size) {
    size_t length = 0;
    for (size_t at = 0; at < size; at++) length += ((uint8_t)text[at] & 0xc0) != 0x80;
    return length;
}
