#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "base/utf8.h"

enum { EXCERPT_BEFORE = 70, EXCERPT_AFTER = 40 };

static _Thread_local phd_error current;

const char *phd_error_message(void) {
    return current.message;
}

const char *phd_error_hint(void) {
    return current.hint;
}

const char *phd_error_excerpt(void) {
    return current.excerpt;
}

/* The message is the one record of the place, so it survives the way between threads and ranks. */
static uint64_t place_number(bool column) {
    const phd_status status = current.status;
    if (status != PHD_ERR_SYNTAX && status != PHD_ERR_UNSUPPORTED && status != PHD_ERR_LIMIT) return 0;
    for (const char *at = current.message; (at = strchr(at, ':')); at++) {
        char numbers[2][20];
        int end = 0;
        if (sscanf(at, ":%19[0-9]:%19[0-9]:%n", numbers[0], numbers[1], &end) == 2 && at[end] == ' ')
            return strtoull(numbers[column], NULL, 10);
    }
    return 0;
}

uint64_t phd_error_line(void) {
    return place_number(false);
}

uint64_t phd_error_column(void) {
    return place_number(true);
}

static bool is_control(char byte) {
    return (uint8_t)byte < ' ' || byte == 0x7f;
}

static bool continues_character(char byte) {
    return ((uint8_t)byte & 0xc0) == 0x80;
}

/* Messages quote users' text, which must not steer a terminal or break the line. */
PHD_PRINTF(3, 0) static void format_line(char *out, size_t size, const char *format, va_list arguments) {
    char text[sizeof current.message];
    if (vsnprintf(text, size, format, arguments) >= (int)size) {
        size_t last = size - 2; /* its character may have been cut */
        while (last > 0 && continues_character(text[last])) last--;
        text[last] = 0;
    }
    size_t at = 0;
    for (; text[at]; at++) out[at] = (char)(is_control(text[at]) ? '?' : text[at]);
    out[at] = 0;
}

PHD_PRINTF(2, 0) static void start_error(phd_status status, const char *format, va_list arguments) {
    format_line(current.message, sizeof current.message, format, arguments);
    current.status = status;
    current.hint[0] = 0;
    current.excerpt[0] = 0;
}

void phd_error_set(phd_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    start_error(status, format, arguments);
    va_end(arguments);
}

void phd_error_set_memory(void) {
    phd_error_set(PHD_ERR_MEMORY, "out of memory");
    phd_error_set_hint("Allow more with --memory.");
}

phd_status phd_error_set_errno(int code, const char *format, ...) {
    phd_status status = PHD_ERR_IO;
    if (code == ENOSPC || code == EDQUOT || code == EFBIG) status = PHD_ERR_FULL;
    if (code == ENOMEM) status = PHD_ERR_MEMORY;
    va_list arguments;
    va_start(arguments, format);
    start_error(status, format, arguments);
    va_end(arguments);
    char reason[128];
    const size_t used = strlen(current.message);
    snprintf(current.message + used, sizeof current.message - used, ": %s",
             strerror_r(code, reason, sizeof reason));
    return status;
}

void phd_error_set_hint(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    format_line(current.hint, sizeof current.hint, format, arguments);
    va_end(arguments);
}

void phd_error_set_excerpt(const char *line, size_t size, size_t at) {
    if (at > size) at = size;
    size_t from = at > EXCERPT_BEFORE ? at - EXCERPT_BEFORE : 0;
    size_t to = size - at > EXCERPT_AFTER ? at + EXCERPT_AFTER : size;
    while (from < at && continues_character(line[from])) from++;
    while (to > at && to < size && continues_character(line[to])) to--;

    char *out = current.excerpt;
    size_t indent = from > 0 ? 3 : 0;
    if (from > 0) out = stpcpy(out, "...");
    for (size_t i = from, length; i < to; i += length) {
        uint32_t code;
        length = phd_utf8_decode(line + i, to - i, &code);
        if (length == 0) {
            length = 1;
            code = '?';
        }
        const bool hidden = code < ' ' || (code >= 0x7f && code < 0xa0);
        out = hidden ? stpcpy(out, " ") : mempcpy(out, line + i, length);
        if (i < at) indent += hidden ? 1 : (size_t)utf8proc_charwidth((utf8proc_int32_t)code);
    }
    if (to < size) out = stpcpy(out, "...");
    *out++ = '\n';
    memset(out, ' ', indent);
    out[indent] = '^';
    out[indent + 1] = 0;
}

void phd_error_save(phd_error *copy) {
    *copy = current;
}

phd_status phd_error_restore(const phd_error *copy) {
    current = *copy;
    return copy->status;
}
