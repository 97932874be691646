/* Seconds on a clock that never steps. */
#pragma once

#include <time.h>

static inline double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* How often the server's own threads look at their work. */
#define TICK_SECONDS 0.05

/* A signal ends it early. */
static inline void clock_wait_a_tick(void) {
    nanosleep(&(struct timespec){.tv_nsec = (long)(TICK_SECONDS * 1e9)}, NULL);
}
