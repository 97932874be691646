/* The character classes that the RDF syntaxes share. None depends on the locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PHD_BYTE_ORDER_MARK "\xef\xbb\xbf"

static inline bool phd_is_letter(char byte) {
    return (uint8_t)((byte | 0x20) - 'a') < 26;
}

static inline bool phd_is_digit(char byte) {
    return (uint8_t)(byte - '0') < 10;
}

/* -1 for a byte that is no hexadecimal digit. */
static inline int32_t phd_hex_value(char byte) {
    return phd_is_digit(byte)                   ? byte - '0'
           : (uint8_t)((byte | 0x20) - 'a') < 6 ? (byte | 0x20) - 'a' + 10
                                                : -1;
}

static inline bool phd_is_line_end(char byte) {
    return byte == '\n' || byte == '\r';
}

/* Whether the grammar allows a byte between < and > only as an escape. */
static inline bool phd_is_odd_in_iri(char byte) {
    const uint64_t low = 0x1ffffffffu | 1ull << '"' | 1ull << '<' | 1ull << '>';
    const uint64_t high = 1ull << ('\\' - 64) | 1ull << ('^' - 64) | 1ull << ('`' - 64) | 7ull << ('{' - 64);
    const uint8_t code = (uint8_t)byte;
    return code < 128 && ((code < 64 ? low : high) >> (code & 63) & 1);
}

static inline bool phd_is_language_tag(const char *tag, size_t size) {
    bool first_part = true;
    for (size_t i = 0; i < size; i++) {
        const bool parts = tag[i] == '-' && i > 0 && i + 1 < size && tag[i - 1] != '-';
        first_part &= !parts;
        if (!parts && !phd_is_letter(tag[i]) && (first_part || !phd_is_digit(tag[i]))) return false;
    }
    return size > 0;
}
