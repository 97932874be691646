/* The labels of stored blank nodes. No two writes that commit build on the same epoch, so a prefix made of
 * the epoch's number and one of the write's label scopes is never used again. */
#pragma once

#include <inttypes.h>
#include <stdio.h>

enum { PHD_LABEL_PREFIX_SIZE = 48 };

static inline void phd_label_prefix(uint64_t epoch, uint64_t scope, char prefix[PHD_LABEL_PREFIX_SIZE]) {
    snprintf(prefix, PHD_LABEL_PREFIX_SIZE, "e%" PRIu64 "f%" PRIu64 "_", epoch, scope);
}
