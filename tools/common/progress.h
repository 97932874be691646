/* The progress bar of a load or a copy, on standard error. */
#pragma once

#include <phdstore.h>

/* A zeroed one is ready. */
typedef struct {
    char phase[32];
    double began;       /* the work, in seconds */
    double phase_began; /* with this much done: */
    uint64_t phase_done;
    double drawn;
} progress_bar;

/* Draws the progress of the calls that take these options, if standard error is a terminal. */
void progress_follow(phd_options *options, progress_bar *bar);
