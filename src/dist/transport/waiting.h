/* Ways to wait. All times are nanoseconds on phd_clock(). */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define PHD_MICROSECOND UINT64_C(1000)
#define PHD_MILLISECOND UINT64_C(1000000)
#define PHD_SECOND UINT64_C(1000000000)

/* Waits on a condition; false once the deadline has passed. */
bool phd_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t deadline);

/* One turn of a short spin: yields the core, or gives false if the caller should sleep. That is so past the
 * deadline, and while the cores are busy: a thread that yields to a computation loses a whole time slice,
 * whereas a sleeper is let back in as soon as it is woken. */
bool phd_spin_until(uint64_t deadline);
