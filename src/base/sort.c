#include "base/sort.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum { FEW_ROWS = 32, WIDEST_DIGIT = 11 };

static void insertion_sort(const uint64_t *keys, uint32_t *rows, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const uint32_t row = rows[i];
        size_t at = i;
        for (; at > 0 && keys[rows[at - 1]] > keys[row]; at--) rows[at] = rows[at - 1];
        rows[at] = row;
    }
}

/* Radix sorts by the 32 bits of (key - least) from `shift` up, each carried in one word with its row. */
static void sort_by_half(uint64_t *items, const uint64_t *keys, uint64_t least, uint32_t shift,
                         uint32_t *rows, size_t count) {
    uint64_t *from = items, *to = items + count, used = 0;
    for (size_t i = 0; i < count; i++) {
        from[i] = (keys[rows[i]] - least) >> shift << 32 | rows[i];
        used |= from[i];
    }
    if (used >> 32 == 0) return;
    const uint32_t low = 32 + (uint32_t)__builtin_ctzll(used >> 32);
    const uint32_t bits = 64 - (uint32_t)__builtin_clzll(used) - low;
    const uint32_t widest = count < 2048 ? 8 : WIDEST_DIGIT;
    const uint32_t passes = (bits + widest - 1) / widest;
    const uint32_t digit = (bits + passes - 1) / passes;
    const uint32_t mask = (1u << digit) - 1;
    for (uint32_t at = low; at < low + bits; at += digit) {
        uint32_t starts[1 << WIDEST_DIGIT];
        memset(starts, 0, (mask + 1) * sizeof *starts);
        for (size_t i = 0; i < count; i++) starts[from[i] >> at & mask]++;
        for (uint32_t bucket = 0, total = 0; bucket <= mask; bucket++) {
            const uint32_t size = starts[bucket];
            starts[bucket] = total;
            total += size;
        }
        for (size_t i = 0; i < count; i++) to[starts[from[i] >> at & mask]++] = from[i];
        uint64_t *sorted = to;
        to = from;
        from = sorted;
    }
    for (size_t i = 0; i < count; i++) rows[i] = (uint32_t)from[i];
}

phd_status phd_sort_rows(phd_row_sort *sort, const uint64_t *keys, uint32_t *rows, size_t count) {
    if (count <= FEW_ROWS) {
        insertion_sort(keys, rows, count);
        return PHD_OK;
    }
    uint64_t least = UINT64_MAX, most = 0;
    bool sorted = true;
    for (size_t i = 0; i < count; i++) {
        const uint64_t key = keys[rows[i]];
        sorted &= key >= most;
        least = PHD_MIN(least, key);
        most = PHD_MAX(most, key);
    }
    if (sorted) return PHD_OK;
    if (!PHD_RESERVE(sort->items, sort->capacity, 2 * count)) return phd_fail_memory();
    sort_by_half(sort->items, keys, least, 0, rows, count);
    if ((most - least) >> 32) sort_by_half(sort->items, keys, least, 32, rows, count);
    return PHD_OK;
}

void phd_row_sort_free(phd_row_sort *sort) {
    phd_free(sort->items);
    *sort = (phd_row_sort){0};
}

static int compare_values(const void *left, const void *right) {
    const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

size_t phd_sort_unique(uint64_t *values, size_t count) {
    if (count == 0) return 0;
    qsort(values, count, sizeof *values, compare_values);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (values[i] != values[kept - 1]) values[kept++] = values[i];
    return kept;
}

size_t phd_lower_bound(const uint64_t *values, size_t count, uint64_t value) {
    size_t low = 0;
    while (count > 0) {
        const size_t half = count / 2;
        if (values[low + half] < value) {
            low += half + 1;
            count -= half + 1;
        } else {
            count = half;
        }
    }
    return low;
}
