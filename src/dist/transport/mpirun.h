/* Starting mpirun, and making sense of what it printed. */
#pragma once

#include <signal.h>
#include <sys/types.h>

#include "base/error.h"

typedef struct {
    int argc;
    char *const *argv;
    uint32_t ranks;
    const char *hostfile; /* may be NULL */
    const char *socket_name;
    int output;           /* takes what mpirun and the workers print */
    const sigset_t *mask; /* the signal mask that mpirun starts with */
} phd_mpirun_options;

/* mpirun gets a session of its own, out of reach of the terminal's signals, and ends with this process. */
phd_status phd_mpirun_start(const phd_mpirun_options *options, pid_t *mpirun);
/* The first paragraph of the output, on one line. */
void phd_mpirun_gist(int output, char *gist, size_t size);
