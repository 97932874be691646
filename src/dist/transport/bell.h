/* Doorbells. MPI can only be polled, so a rank with nothing to do sleeps on its bell, and whoever has
 * something for it rings: its own threads, and the ranks of its host, which share their bells in memory.
 * Speed only: every sleep also ends by itself. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    _Atomic uint32_t rings;
    _Atomic uint32_t asleep;
    _Atomic uint32_t present;
    uint32_t rest_of_cache_line[13];
} phd_bell;

typedef struct {
    phd_bell *shared; /* one for each rank of the job, or NULL */
    phd_bell alone;
    uint32_t ranks, rank;
    char name[64];
} phd_bells;

/* If the host has no shared memory to give, the rank hears only its own threads. */
void phd_bells_open(phd_bells *bells, uint64_t job, uint32_t ranks, uint32_t rank);
/* Call it once all ranks have opened theirs. Gives whether all of them can ring this one. */
bool phd_bells_seal(const phd_bells *bells);
void phd_bells_close(phd_bells *bells);

void phd_bells_ring(phd_bells *bells, uint32_t rank);
uint32_t phd_bells_count(phd_bells *bells);
/* Returns at once if the bell has rung since `count` was read. */
void phd_bells_sleep(phd_bells *bells, uint32_t count, uint64_t nanoseconds);
