/* What the fuzz targets share. The first byte of an input chooses among a target's jobs and options. */
#pragma once

#include "base/wire.h"

/* Each target defines these two. The first runs once, and gives the seeds. */
void fuzz_set_up(void);
void fuzz_one(uint8_t choice, const char *bytes, size_t size);

/* Adds an input to the folder that $PHD_FUZZ_SEEDS names, if it names one. */
void fuzz_seed(uint8_t choice, const void *bytes, size_t size);

/* A path in a folder that is removed at exit. Valid until the next call. */
const char *fuzz_path(const char *name);
/* Writes a file there. */
const char *fuzz_file(const char *name, const void *bytes, size_t size);
/* In memory of just `size + padding` bytes, so that a sanitizer sees any access past them. free() it. */
char *fuzz_copy(const void *bytes, size_t size, size_t padding);

_Noreturn void fuzz_fail(const char *what, const char *file, int line);

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
#define REQUIRE_OK(call) REQUIRE((call) == PHD_OK)

static inline bool fuzz_same_bytes(const phd_buf *a, const phd_buf *b) {
    return a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
}
