/* The heap. Everything is allocated here, so that one limit bounds the process and tests can fail any
 * allocation. A function that returns NULL or false has not set the error: follow it with phd_fail_memory().
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PHD_KIB ((size_t)1 << 10)
#define PHD_MIB ((size_t)1 << 20)
#define PHD_MIN(a, b) ((a) < (b) ? (a) : (b))
#define PHD_MAX(a, b) ((a) > (b) ? (a) : (b))

/* A size of 0 gives a valid pointer. */
void *phd_alloc(size_t count, size_t size);
void *phd_zalloc(size_t count, size_t size);
/* On failure `memory` stays valid. */
void *phd_realloc(void *memory, size_t count, size_t size);
char *phd_strdup(const char *text);
void phd_free(void *memory);

/* Makes room for `needed` items in a growing array; `array` is the address of its pointer. */
bool phd_grow(void *array, size_t *capacity, size_t needed, size_t size);
#define PHD_RESERVE(array, capacity, needed)                                                                 \
    ((needed) <= (capacity) || phd_grow(&(array), &(capacity), (needed), sizeof *(array)))

void phd_memory_set_limit(size_t bytes);
size_t phd_memory_limit(void);
size_t phd_memory_used(void);
/* Lets this thread pass the limit, and gives the setting before. Only for the few bytes that it takes to ask
 * for memory to be released. */
bool phd_memory_overdraw(bool allowed);
/* From now on this thread gets only a little of the last eighth of the limit, so that work which needs much
 * fails before work that needs little. Gives the setting before. */
bool phd_memory_spare_reserve(bool wanted);
/* The memory of this host, or of its container if that is less. */
size_t phd_memory_of_host(void);

/* For tests: the nth allocation from now fails, once; 0 disarms. Gives whether an earlier fault was still
 * waiting, so `!phd_memory_fail_nth(0)` says that it fired. */
bool phd_memory_fail_nth(uint64_t nth);
