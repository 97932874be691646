/* What all requests share. */
#pragma once

#include <stdatomic.h>

#include "server/jobs.h"
#include "server/settings.h"
#include "server/tally.h"

typedef struct {
    settings settings;
    phd_store *store;
    char authority[LONGEST_HOST + 16]; /* HOST:PORT, with the port that was bound */
    bool on_loopback;
    double started;
    jobs jobs;
    tally tally;
    _Atomic uint64_t requests;       /* in progress */
    _Atomic uint64_t buffered_bytes; /* of their bodies */
    atomic_bool draining;
} server;
