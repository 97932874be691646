#include "dist/transport/pool.h"

#include "base/memory.h"
#include "base/system.h"
#include "base/thread.h"
#include "dist/transport/waiting.h"

struct phd_idle_thread {
    phd_idle_thread *next;
    pthread_cond_t woken;
    phd_task *task;
};

/* The thread's next task, or NULL if it should retire. The mutex is held. */
static phd_task *await_task(phd_pool *pool) {
    phd_idle_thread self = {.next = pool->idle, .woken = PTHREAD_COND_INITIALIZER};
    pool->idle = &self;
    const uint64_t deadline = phd_clock() + pool->patience;
    while (!self.task && !pool->closing && phd_wait_until(&self.woken, &pool->mutex, deadline)) continue;
    for (phd_idle_thread **link = &pool->idle; !self.task && *link; link = &(*link)->next) {
        if (*link != &self) continue;
        *link = self.next;
        break;
    }
    pthread_cond_destroy(&self.woken);
    return self.task;
}

static void *work(void *first) {
    phd_task *task = first;
    phd_pool *pool = task->pool;
    for (;;) {
        task->run(task);
        pthread_mutex_lock(&pool->mutex);
        task = await_task(pool);
        if (!task) break;
        pthread_mutex_unlock(&pool->mutex);
    }
    const bool follows = pool->has_retired;
    const pthread_t predecessor = pool->retired;
    pool->has_retired = true;
    pool->retired = pthread_self();
    if (--pool->threads == 0) pthread_cond_signal(&pool->emptied);
    pthread_mutex_unlock(&pool->mutex);
    if (follows) pthread_join(predecessor, NULL);
    return NULL;
}

void phd_pool_init(phd_pool *pool, uint64_t patience) {
    *pool = (phd_pool){
        .mutex = PTHREAD_MUTEX_INITIALIZER, .emptied = PTHREAD_COND_INITIALIZER, .patience = patience};
}

phd_status phd_pool_run(phd_pool *pool, phd_task *task) {
    task->pool = pool;
    pthread_mutex_lock(&pool->mutex);
    phd_idle_thread *idle = pool->idle;
    if (idle) {
        pool->idle = idle->next;
        idle->task = task;
        pthread_cond_signal(&idle->woken);
    } else {
        pool->threads++;
    }
    pthread_mutex_unlock(&pool->mutex);
    if (idle) return PHD_OK;

    pthread_t thread;
    const phd_status status = phd_thread_start(&thread, work, task);
    if (status != PHD_OK) {
        pthread_mutex_lock(&pool->mutex);
        if (--pool->threads == 0) pthread_cond_signal(&pool->emptied);
        pthread_mutex_unlock(&pool->mutex);
    }
    return status;
}

uint32_t phd_pool_threads(phd_pool *pool) {
    pthread_mutex_lock(&pool->mutex);
    const uint32_t threads = pool->threads;
    pthread_mutex_unlock(&pool->mutex);
    return threads;
}

void phd_pool_close(phd_pool *pool) {
    pthread_mutex_lock(&pool->mutex);
    pool->closing = true;
    for (phd_idle_thread *idle = pool->idle; idle; idle = idle->next) pthread_cond_signal(&idle->woken);
    while (pool->threads) pthread_cond_wait(&pool->emptied, &pool->mutex);
    pthread_mutex_unlock(&pool->mutex);
    if (pool->has_retired) pthread_join(pool->retired, NULL);
    pthread_cond_destroy(&pool->emptied);
    pthread_mutex_destroy(&pool->mutex);
}
