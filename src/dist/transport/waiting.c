#include "dist/transport/waiting.h"

#include <sched.h>
#include <stdatomic.h>
#include <time.h>

#include "base/system.h"

#define SLOW_YIELD (500 * PHD_MICROSECOND)
#define BUSY_SPELL (100 * PHD_MILLISECOND)

static _Atomic uint64_t busy_until;

bool phd_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t deadline) {
    const struct timespec when = {(time_t)(deadline / PHD_SECOND), (long)(deadline % PHD_SECOND)};
    return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &when) == 0;
}

bool phd_spin_until(uint64_t deadline) {
    const uint64_t before = phd_clock();
    if (before >= deadline || before < atomic_load_explicit(&busy_until, memory_order_relaxed)) return false;
    sched_yield();
    const uint64_t after = phd_clock();
    if (after - before > SLOW_YIELD)
        atomic_store_explicit(&busy_until, after + BUSY_SPELL, memory_order_relaxed);
    return true;
}
