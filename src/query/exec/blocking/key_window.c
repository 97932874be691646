#include "query/exec/blocking/key_window.h"

#include "base/memory.h"
#include "query/scramble.h"

enum { PLACES_FOR_A_KEY = 24, SMALL_WINDOW = 1 << 17, SHARE_OF_MEMORY = 64, COLUMNS_TRIED = 3 };

/* A window may be far larger than what its table's owner has counted on, so it takes only spare memory. */
static bool is_affordable(uint64_t places) {
    const size_t limit = phd_memory_limit();
    return places <= limit / SHARE_OF_MEMORY / sizeof(uint32_t) &&
           phd_memory_used() + places * sizeof(uint32_t) <= limit / 2;
}

/* Around the ids that have the tag of the middle key; its size is 0 if they lie too far apart, or are too
 * few. */
static phd_key_window frame(const phd_id *keys, uint32_t width, uint32_t count, uint32_t column) {
    const phd_id tag = keys[(size_t)(count / 2) * width + column] & ~PHD_PAYLOAD_MASK;
    uint64_t least = PHD_PAYLOAD_MASK, most = 0;
    for (size_t at = column; at < (size_t)count * width; at += width) {
        const uint64_t payload = keys[at] ^ tag;
        if (payload > PHD_PAYLOAD_MASK) continue;
        least = PHD_MIN(least, payload);
        most = PHD_MAX(most, payload);
    }
    const uint64_t span = most - least + 1, below = PHD_MIN(least, span / 4);
    const uint64_t size = below + 2 * span + span / 4; /* keys tend to come in rising order */
    const bool suits = span >= count / 2 &&
                       span <= PHD_MAX((uint64_t)count * PLACES_FOR_A_KEY, SMALL_WINDOW) &&
                       is_affordable(size);
    return (phd_key_window){column, tag + least - below, suits ? size : 0, NULL};
}

static uint32_t fill(const phd_key_window *window, const phd_id *keys, uint32_t width, uint32_t count) {
    uint32_t left_out = 0;
    for (uint32_t number = 0; number < count; number++) {
        const uint64_t place = keys[(size_t)number * width + window->column] - window->least;
        if (place < window->size && !window->successors[place])
            window->successors[place] = number + 1;
        else
            left_out++;
    }
    return left_out;
}

phd_status phd_key_window_make(const phd_id *keys, uint32_t width, uint32_t count, phd_key_window *window,
                               uint32_t *left_out) {
    for (uint32_t column = 0; column < PHD_MIN(width, COLUMNS_TRIED); column++) {
        *window = frame(keys, width, count, column);
        if (window->size == 0) continue;
        window->successors = phd_zalloc(window->size, sizeof *window->successors);
        if (!window->successors) return phd_fail_memory();
        *left_out = fill(window, keys, width, count);
        if (phd_scrambled_choice(*left_out <= count / 4, count)) return PHD_OK;
        phd_free(window->successors);
    }
    return PHD_DONE;
}
