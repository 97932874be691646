/* The dense part of a key table. */
#pragma once

#include "base/error.h"
#include "rdf/id.h"

/* Speed only: ids are dense, so those of one column can index an array, which needs no hash and keeps
 * neighbours together. Each place has the first key that came with its id; all other keys are hashed. */
typedef struct {
    uint32_t column;
    phd_id least;
    size_t size;
    uint32_t *successors; /* a key's number plus 1, or 0 */
} phd_key_window;

/* For those keys, tuple after tuple, with room for more. PHD_DONE if no column would place most of them. */
phd_status phd_key_window_make(const phd_id *keys, uint32_t width, uint32_t count, phd_key_window *window,
                               uint32_t *left_out);
