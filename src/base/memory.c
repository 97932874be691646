#include "base/memory.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/system.h"

#define HUGE_PAGE (2 * PHD_MIB)
/* Speed only: up to this size malloc draws on a cache of the thread's own, which calloc and realloc pass by.
 */
#define CACHED_SIZE PHD_KIB

static _Atomic size_t used;
static _Atomic size_t limit = SIZE_MAX / 2;
static _Atomic uint64_t fault_countdown;
static _Thread_local bool overdrawing;
static _Thread_local bool sparing;
static _Thread_local size_t taken_from_reserve;

enum { RESERVE_SHARE = 8, MODEST_SHARE = 128, ARENAS_FOR_A_CORE = 2 };

static bool fault_fires(void) {
    uint64_t left = atomic_load_explicit(&fault_countdown, memory_order_relaxed);
    while (left && !atomic_compare_exchange_weak(&fault_countdown, &left, left - 1)) continue;
    return left == 1;
}

static bool admit(size_t count, size_t size, size_t released, size_t *bytes) {
    if (__builtin_mul_overflow(count, size, bytes) || *bytes > SIZE_MAX / 2 || fault_fires()) return false;
    if (*bytes == 0) *bytes = 1;
    if (*bytes <= released) return true;
    const size_t more = *bytes - released, most = limit;
    if (used + more <= most - most / RESERVE_SHARE || overdrawing) return true;
    if (sparing && taken_from_reserve + more > most / MODEST_SHARE) return false;
    taken_from_reserve += more;
    return used + more <= most;
}

static void *account(void *memory) {
    if (!memory) return NULL;
    const size_t bytes = malloc_usable_size(memory);
    used += bytes;
    if (bytes >= 2 * HUGE_PAGE) {
        /* Speed only: large tables are hit at random, and huge pages spare the TLB. Advising whole pages
         * keeps the mapping in one piece, so that realloc can still move it without copying. */
        const size_t skew = (uintptr_t)memory % (size_t)getpagesize();
        (void)madvise((char *)memory - skew, bytes + skew, MADV_HUGEPAGE);
    }
    return memory;
}

void *phd_alloc(size_t count, size_t size) {
    size_t bytes;
    return admit(count, size, 0, &bytes) ? account(malloc(bytes)) : NULL;
}

void *phd_zalloc(size_t count, size_t size) {
    size_t bytes;
    if (!admit(count, size, 0, &bytes)) return NULL;
    if (bytes > CACHED_SIZE) return account(calloc(1, bytes));
    void *memory = account(malloc(bytes));
    return memory ? memset(memory, 0, bytes) : NULL;
}

static void *move(void *memory, size_t before, size_t bytes) {
    if (!memory || bytes > CACHED_SIZE || bytes <= before) return realloc(memory, bytes);
    void *moved = malloc(bytes);
    if (!moved) return NULL;
    memcpy(moved, memory, before);
    free(memory);
    return moved;
}

void *phd_realloc(void *memory, size_t count, size_t size) {
    const size_t before = malloc_usable_size(memory);
    size_t bytes;
    if (!admit(count, size, before, &bytes)) return NULL;
    void *moved = move(memory, before, bytes);
    if (moved) used -= before;
    return account(moved);
}

char *phd_strdup(const char *text) {
    const size_t size = strlen(text) + 1;
    char *copy = phd_alloc(size, 1);
    return copy ? memcpy(copy, text, size) : NULL;
}

void phd_free(void *memory) {
    if (!memory) return;
    used -= malloc_usable_size(memory);
    free(memory);
}

bool phd_grow(void *array, size_t *capacity, size_t needed, size_t size) {
    void *items;
    memcpy(&items, array, sizeof items);
    const size_t grown = PHD_MAX(needed, *capacity + *capacity / 2 + 8);
    items = phd_realloc(items, grown, size);
    if (!items) return false;
    memcpy(array, &items, sizeof items);
    *capacity = grown;
    return true;
}

void phd_memory_set_limit(size_t bytes) {
    limit = PHD_MIN(bytes, SIZE_MAX / 2);
    /* Speed only: each query frees and allocates the same few megabytes, and by default malloc gives them
     * back to the kernel in between, so that they fault in again. */
    (void)mallopt(M_MMAP_THRESHOLD, (int)PHD_MIN(bytes / 64, 32 * PHD_MIB));
    (void)mallopt(M_TRIM_THRESHOLD, (int)PHD_MIN(bytes / 32, 128 * PHD_MIB));
    /* Each of malloc's arenas keeps the most that its threads ever held, and by default a server's many
     * threads spread over eight for each core. */
    (void)mallopt(M_ARENA_MAX, (int)(ARENAS_FOR_A_CORE * phd_core_count()));
}

size_t phd_memory_limit(void) {
    return limit;
}

bool phd_memory_overdraw(bool allowed) {
    const bool before = overdrawing;
    overdrawing = allowed;
    return before;
}

bool phd_memory_spare_reserve(bool wanted) {
    const bool before = sparing;
    if (!before) taken_from_reserve = 0;
    sparing = wanted;
    return before;
}

size_t phd_memory_used(void) {
    return used;
}

static size_t lower_to_file(size_t bytes, const char *path) {
    char line[32];
    FILE *file = fopen(path, "re");
    if (!file) return bytes;
    const size_t stated = fgets(line, sizeof line, file) ? strtoull(line, NULL, 10) : 0;
    fclose(file);
    return stated && stated < bytes ? stated : bytes;
}

size_t phd_memory_of_host(void) {
    size_t bytes = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)getpagesize();
    bytes = lower_to_file(bytes, "/sys/fs/cgroup/memory.max");
    return lower_to_file(bytes, "/sys/fs/cgroup/memory/memory.limit_in_bytes");
}

bool phd_memory_fail_nth(uint64_t nth) {
    return atomic_exchange(&fault_countdown, nth) != 0;
}
