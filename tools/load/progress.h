/* The progress bar of a load, on standard error. */
#pragma once

#include <stdint.h>

/* A zeroed one is ready. */
typedef struct {
    char phase[32];
    double began;       /* the load, in seconds */
    double phase_began; /* with this much done: */
    uint64_t phase_done;
    double drawn;
} progress_bar;

/* A phd_on_progress, whose context is a progress_bar. */
void progress_show(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples);
