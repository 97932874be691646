/* A cached thread pool. A task never queues: it takes an idle thread or starts a new one, so a task may wait
 * for another without deadlock. Threads that stay idle retire. */
#pragma once

#include <pthread.h>

#include "base/error.h"

typedef struct phd_pool phd_pool;
typedef struct phd_idle_thread phd_idle_thread;

/* Lives inside the caller's own object. The pool does not touch it once `run` has begun. */
typedef struct phd_task {
    void (*run)(struct phd_task *task);
    phd_pool *pool;
} phd_task;

struct phd_pool {
    pthread_mutex_t mutex;
    pthread_cond_t emptied;
    phd_idle_thread *idle; /* the most recent first, so that the rest grow old and retire */
    uint32_t threads;
    uint64_t patience; /* nanoseconds that a thread stays idle */
    bool closing;
    bool has_retired;
    pthread_t retired; /* the last to leave; whoever leaves next joins it */
};

void phd_pool_init(phd_pool *pool, uint64_t patience);
phd_status phd_pool_run(phd_pool *pool, phd_task *task);
uint32_t phd_pool_threads(phd_pool *pool);
/* Waits for all tasks, and for those that they start. */
void phd_pool_close(phd_pool *pool);
