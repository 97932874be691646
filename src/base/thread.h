/* The library's own threads. */
#pragma once

#include <pthread.h>

#include "base/error.h"

/* Starts a thread with a deep stack, which leaves asynchronous signals to the program's own threads. */
phd_status phd_thread_start(pthread_t *thread, void *(*run)(void *), void *argument);
