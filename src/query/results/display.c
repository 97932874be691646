#include "query/results/display.h"

#include <utf8proc.h>

#include "base/utf8.h"

enum { ZERO_WIDTH_NON_JOINER = 0x200c, ZERO_WIDTH_JOINER = 0x200d, REPLACEMENT_CHARACTER = 0xfffd };

static size_t next_character(const char *text, size_t size, uint32_t *code) {
    *code = (uint8_t)text[0];
    if (*code < 0x80) return 1;
    const size_t length = phd_utf8_decode(text, size, code);
    if (length == 0) *code = REPLACEMENT_CHARACTER;
    return length ? length : 1;
}

static bool is_hidden(uint32_t code) {
    if (code < 0x80) return code < ' ' || code == 0x7f;
    /* Persian, Indic scripts and emoji are spelled with these two. */
    if (code == ZERO_WIDTH_NON_JOINER || code == ZERO_WIDTH_JOINER) return false;
    const utf8proc_category_t category = utf8proc_category((utf8proc_int32_t)code);
    return category == UTF8PROC_CATEGORY_CC || category == UTF8PROC_CATEGORY_CF ||
           category == UTF8PROC_CATEGORY_ZL || category == UTF8PROC_CATEGORY_ZP;
}

void phd_display_put(phd_buf *out, const char *text, size_t size) {
    for (size_t at = 0; at < size;) {
        const size_t start = at;
        while (at < size && (uint8_t)text[at] >= ' ' && (uint8_t)text[at] < 0x7f) at++;
        phd_buf_put(out, text + start, at - start);
        if (at == size) break;
        uint32_t code;
        at += next_character(text + at, size - at, &code);
        if (is_hidden(code)) {
            phd_buf_printf(out, code > 0xffff ? "\\U%08X" : "\\u%04X", code);
        } else {
            phd_utf8_put(out, code);
        }
    }
}

size_t phd_display_fit(const char *text, size_t size, size_t room, size_t *width) {
    size_t at = 0;
    *width = 0;
    while (at < size) {
        uint32_t code;
        const size_t length = next_character(text + at, size - at, &code);
        const size_t cells = code < 0x80 ? 1 : (size_t)utf8proc_charwidth((utf8proc_int32_t)code);
        if (at > 0 && *width + cells > room) break;
        *width += cells;
        at += length;
    }
    return at;
}
