/* Buffered standard output. A failed write ends the program, with a message and status 1. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A short text, such as one RDF term. Limits on the arguments keep every one well under the capacity. */
typedef struct {
    size_t size;
    char bytes[128];
} gen_text;

static inline void gen_text_add(gen_text *text, const char *part) {
    const size_t size = strlen(part);
    memcpy(text->bytes + text->size, part, size);
    text->size += size;
}

void gen_text_add_number(gen_text *text, uint32_t number);

void gen_write(const char *bytes, size_t size);
void gen_flush(void);

static inline void gen_write_string(const char *text) {
    gen_write(text, strlen(text));
}
