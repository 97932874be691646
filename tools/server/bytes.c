#include "server/bytes.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

enum { LEAST_CAPACITY = 512 };

char *bytes_room(bytes *self, size_t size) {
    if (self->failed) return NULL;
    if (size >= self->capacity - self->size) {
        const size_t capacity = self->size + self->size / 2 + size + LEAST_CAPACITY;
        char *grown = realloc(self->data, capacity);
        self->failed = !grown;
        if (!grown) return NULL;
        self->data = grown;
        self->capacity = capacity;
    }
    return self->data + self->size;
}

void bytes_put(bytes *self, const char *data, size_t size) {
    char *end = bytes_room(self, size);
    if (!end) return;
    if (size > 0) memcpy(end, data, size);
    end[size] = 0;
    self->size += size;
}

void bytes_printf(bytes *self, const char *format, ...) {
    for (size_t room = 128; bytes_room(self, room);) {
        va_list arguments;
        va_start(arguments, format);
        const int size = vsnprintf(self->data + self->size, room + 1, format, arguments);
        va_end(arguments);
        self->failed = size < 0;
        if (size >= 0 && (size_t)size <= room) {
            self->size += (size_t)size;
            return;
        }
        room = (size_t)size;
    }
}

/* The size of the first character, or 0 if it is not UTF-8. */
static size_t read_character(const char *data, size_t size, int32_t *code) {
    const ssize_t length = utf8proc_iterate((const uint8_t *)data, (ssize_t)size, code);
    return length > 0 ? (size_t)length : 0;
}

static bool is_plain(char byte) {
    return byte >= ' ' && byte <= '~' && byte != '"' && byte != '\\';
}

static bool is_printable(int32_t code) {
    const utf8proc_category_t category = utf8proc_category(code);
    return code > '~' && category != UTF8PROC_CATEGORY_CC && category != UTF8PROC_CATEGORY_CF &&
           category != UTF8PROC_CATEGORY_ZL && category != UTF8PROC_CATEGORY_ZP;
}

void bytes_put_escaped(bytes *self, const char *data, size_t size, size_t most) {
    const size_t end = size < most ? size : most;
    size_t at = 0;
    while (at < end) {
        int32_t code;
        size_t length = 0;
        while (at + length < end && is_plain(data[at + length])) length++;
        if (length > 0 || ((length = read_character(data + at, size - at, &code)) && is_printable(code))) {
            bytes_put(self, data + at, length);
            at += length;
        } else if (data[at] == '"' || data[at] == '\\' || data[at] == '\n') {
            bytes_put(self, (const char[]){'\\', (char)(data[at] == '\n' ? 'n' : data[at])}, 2);
            at++;
        } else {
            bytes_printf(self, "\\x%02x", (unsigned char)data[at++]);
        }
    }
    if (at < size) bytes_put(self, "...", 3);
}

void bytes_put_repaired(bytes *self, const char *data, size_t size) {
    static const char replacement[] = "\xef\xbf\xbd";
    bytes_put(self, "", 0);
    for (size_t at = 0; at < size;) {
        int32_t code;
        const size_t length = read_character(data + at, size - at, &code);
        bytes_put(self, length ? data + at : replacement, length ? length : strlen(replacement));
        at += length ? length : 1;
    }
}

int bytes_take_output(void *self, const char *data, size_t size) {
    bytes_put(self, data, size);
    return ((const bytes *)self)->failed ? ENOMEM : 0;
}

void bytes_free(bytes *self) {
    free(self->data);
    *self = (bytes){0};
}
