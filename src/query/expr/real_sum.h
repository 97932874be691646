/* A sum of doubles that rounds only once, at the end, so that the order of its terms cannot matter. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

/* NULL is the sum 0. It lives in the arena that it grows in. */
typedef struct phd_real_sum phd_real_sum;

phd_status phd_real_sum_add(phd_real_sum **sum, double value, phd_arena *arena);
/* The nearest double to the sum and `last` together. */
double phd_real_sum_round(const phd_real_sum *sum, double last);

/* The whole state as letters, with no space, for phd_real_sum_merge. */
size_t phd_real_sum_text_size(const phd_real_sum *sum);
void phd_real_sum_write(const phd_real_sum *sum, char *text);
/* PHD_ERR_PEER for other text. */
phd_status phd_real_sum_merge(phd_real_sum **sum, const char *text, size_t size, phd_arena *arena);
