/* Growing text, and reading a file of queries into it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A zeroed one is empty. Once anything was added, a NUL follows the bytes. */
typedef struct {
    char *bytes;
    size_t size;
    size_t capacity;
} text;

/* A phd_output, whose context is a text. */
int text_add(void *context, const char *bytes, size_t size);
void text_clear(text *self);
void text_free(text *self);

/* Reads a whole file, or "-", as UTF-8 without a byte order mark. Reports a failure, and gives an exit
 * status. */
int text_read(text *self, const char *path);
