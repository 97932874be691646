/* The prefixes that a Turtle document has declared. A zeroed table is empty and ready. */
#pragma once

#include "base/buf.h"

typedef struct {
    size_t name_size;
    size_t spelling_size; /* 0 if its latest declaration could not be read */
    bool written;
    char text[]; /* the name without its colon, then the IRI as in N-Triples, without the ">" */
} phd_turtle_prefix;

typedef struct {
    phd_turtle_prefix **slots;
    size_t capacity, count;
    bool all_written;
} phd_turtle_prefixes;

/* NULL if it was never declared. */
const phd_turtle_prefix *phd_turtle_prefix_find(const phd_turtle_prefixes *table, const char *name,
                                                size_t size);
/* `text` is as in the entry. False when memory is short. */
bool phd_turtle_prefix_set(phd_turtle_prefixes *table, const phd_buf *text, size_t name_size);
/* Writes a directive for each prefix that has been declared since the last call. */
void phd_turtle_prefixes_write(phd_turtle_prefixes *table, phd_buf *out);
void phd_turtle_prefixes_free(phd_turtle_prefixes *table);
