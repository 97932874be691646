/* Memory that is released all at once. A zeroed arena is empty and ready. Not for two threads at a time. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct phd_arena_chunk phd_arena_chunk;

typedef struct {
    phd_arena_chunk *chunks;
    char *next;
    size_t left;
    size_t reserved; /* bytes taken from the heap */
} phd_arena;

/* Each gives NULL when memory is short. */

/* Zeroed, and aligned for any type. */
void *phd_arena_alloc(phd_arena *arena, size_t count, size_t size);
/* Neither zeroed nor aligned. */
char *phd_arena_bytes(phd_arena *arena, size_t size);
/* An aligned copy with a NUL after it. */
void *phd_arena_copy(phd_arena *arena, const void *bytes, size_t size);

/* Takes over `size` bytes from phd_alloc, unless it gives false. */
bool phd_arena_adopt(phd_arena *arena, void *memory, size_t size);

/* Forgets the contents but keeps some memory for reuse. */
void phd_arena_reset(phd_arena *arena);
void phd_arena_free(phd_arena *arena);
