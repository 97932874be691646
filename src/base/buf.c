#include "base/buf.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"

bool phd_buf_grow(phd_buf *buf, size_t extra) {
    if (buf->failed || extra > SIZE_MAX / 2 ||
        !phd_grow(&buf->data, &buf->capacity, PHD_MAX(buf->size + extra, 120), 1))
        buf->failed = true;
    return !buf->failed;
}

void phd_buf_string(phd_buf *buf, const char *text) {
    if (!text) text = "";
    phd_buf_sized(buf, text, strlen(text) + 1);
}

void phd_buf_printf(phd_buf *buf, const char *format, ...) {
    for (size_t room = 96;;) {
        char *end = phd_buf_room(buf, room);
        if (!end) return;
        va_list arguments;
        va_start(arguments, format);
        const int length = vsnprintf(end, room, format, arguments);
        va_end(arguments);
        if (length < 0) {
            buf->failed = true;
            return;
        }
        if ((size_t)length < room) {
            buf->size += (size_t)length;
            return;
        }
        room = (size_t)length + 1;
    }
}

const char *phd_buf_terminated(phd_buf *buf) {
    char *end = phd_buf_room(buf, 1);
    if (!end || buf->failed) return NULL;
    *end = 0;
    return buf->data;
}

void phd_buf_free(phd_buf *buf) {
    phd_free(buf->data);
    *buf = (phd_buf){0};
}
