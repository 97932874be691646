#include "base/arena.h"

#include <stdalign.h>
#include <string.h>

#include "base/memory.h"

#define SMALLEST_CHUNK (4 * PHD_KIB)
#define LARGEST_CHUNK (256 * PHD_KIB)

struct phd_arena_chunk {
    phd_arena_chunk *older;
    size_t size;
    void *adopted;
    alignas(max_align_t) char bytes[];
};

static char *take(phd_arena *arena, size_t size, size_t alignment) {
    size_t padding = -(uintptr_t)arena->next & (alignment - 1);
    if (size > SIZE_MAX / 2) return NULL;
    if (!arena->next || size + padding > arena->left) {
        const size_t usual = PHD_MIN(PHD_MAX(arena->reserved, SMALLEST_CHUNK), LARGEST_CHUNK);
        const size_t room = PHD_MAX(size, usual);
        phd_arena_chunk *chunk = phd_alloc(1, sizeof *chunk + room);
        if (!chunk) return NULL;
        chunk->older = arena->chunks;
        chunk->size = room;
        chunk->adopted = NULL;
        *arena = (phd_arena){chunk, chunk->bytes, room, arena->reserved + room};
        padding = 0;
    }
    char *start = arena->next + padding;
    arena->next = start + size;
    arena->left -= size + padding;
    return start;
}

void *phd_arena_alloc(phd_arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes)) return NULL;
    char *start = take(arena, bytes, alignof(max_align_t));
    return start ? memset(start, 0, bytes) : NULL;
}

char *phd_arena_bytes(phd_arena *arena, size_t size) {
    return take(arena, size, 1);
}

void *phd_arena_copy(phd_arena *arena, const void *bytes, size_t size) {
    char *copy = size < SIZE_MAX ? take(arena, size + 1, alignof(max_align_t)) : NULL;
    if (!copy) return NULL;
    if (size) memcpy(copy, bytes, size);
    copy[size] = 0;
    return copy;
}

bool phd_arena_adopt(phd_arena *arena, void *memory, size_t size) {
    phd_arena_chunk *holder = phd_alloc(1, sizeof *holder);
    if (!holder) return false;
    phd_arena_chunk **place = arena->chunks ? &arena->chunks->older : &arena->chunks;
    *holder = (phd_arena_chunk){.older = *place, .adopted = memory};
    *place = holder;
    arena->reserved += size;
    return true;
}

void phd_arena_reset(phd_arena *arena) {
    phd_arena_chunk *kept = arena->chunks;
    if (!kept || kept->adopted || kept->size > LARGEST_CHUNK) {
        phd_arena_free(arena);
        return;
    }
    arena->chunks = kept->older;
    phd_arena_free(arena);
    kept->older = NULL;
    *arena = (phd_arena){kept, kept->bytes, kept->size, kept->size};
}

void phd_arena_free(phd_arena *arena) {
    while (arena->chunks) {
        phd_arena_chunk *older = arena->chunks->older;
        phd_free(arena->chunks->adopted);
        phd_free(arena->chunks);
        arena->chunks = older;
    }
    *arena = (phd_arena){0};
}
