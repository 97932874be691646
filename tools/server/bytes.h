/* A growing run of bytes. A zeroed one is empty; once memory has run out, `failed` stays set. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char *data; /* ends in a NUL that `size` does not count; NULL until something is put */
    size_t size;
    size_t capacity;
    bool failed;
} bytes;

/* Room for `size` more bytes at the end, or NULL. */
char *bytes_room(bytes *self, size_t size);
void bytes_put(bytes *self, const char *data, size_t size);
void bytes_printf(bytes *self, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Puts at most `most` bytes' worth of a user's text as printable UTF-8 on one line, with C's escapes. */
void bytes_put_escaped(bytes *self, const char *data, size_t size, size_t most);
/* Puts the text with U+FFFD for each byte that is not UTF-8. */
void bytes_put_repaired(bytes *self, const char *data, size_t size);
/* A phd_output. */
int bytes_take_output(void *self, const char *data, size_t size);
void bytes_free(bytes *self);
