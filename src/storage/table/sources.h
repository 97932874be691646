/* The inside of a table's cursor: a place in each of its runs, the oldest and largest first. */
#pragma once

#include "storage/table/cursor.h"
#include "storage/table/run_cursor.h"

typedef struct {
    phd_run_cursor run;
    int sign;  /* 1 for added tuples, -1 for removed ones */
    bool live; /* whether `head` is the tuple at its place, and has the prefix; unused with one source */
    uint64_t head[PHD_MAX_WIDTH];
} phd_run_source;

struct phd_cursor {
    uint32_t width;
    uint32_t size;
    uint64_t prefix[PHD_MAX_WIDTH];
    uint32_t count;
    phd_run_source sources[];
};
