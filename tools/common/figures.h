/* Numbers as people read them. */
#pragma once

#include <stdint.h>

typedef struct {
    char text[32];
} figure;

/* 13,409,395 */
figure figure_count(uint64_t count);
/* 950, 12.3k, 4.56M */
figure figure_rounded(double amount);
/* 0.42 ms, 1.50 s, 3 min 05 s, 2 h 10 min */
figure figure_time(double seconds);
