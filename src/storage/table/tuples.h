/* Batches of fixed-width tuples, by column. Tuples order as unsigned numbers, first column first. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

enum { PHD_MAX_WIDTH = 6 };

/* Borrowed, to be read. */
typedef struct {
    uint32_t count;
    const uint64_t *at[PHD_MAX_WIDTH];
} phd_tuples;

/* The caller's arrays, to be filled. A column that is NULL is not decoded. */
typedef struct {
    uint32_t capacity;
    uint32_t count;
    uint64_t *at[PHD_MAX_WIDTH];
} phd_tuple_room;

/* Whether a read went well: it gives PHD_OK if there may be more, and PHD_DONE at the end. */
static inline bool phd_is_read(phd_status status) {
    return status == PHD_OK || status == PHD_DONE;
}

static inline int phd_tuple_compare(const uint64_t *a, const uint64_t *b, uint32_t width) {
    for (uint32_t i = 0; i < width; i++)
        if (a[i] != b[i]) return a[i] < b[i] ? -1 : 1;
    return 0;
}
