/* The life of a call, whichever way it travels. */
#include "base/memory.h"
#include "base/system.h"
#include "dist/transport/carrier.h"
#include "dist/transport/waiting.h"

/* A stop may be set by a signal handler, which cannot wake anyone, so waiters look at it this often. */
#define STOP_INTERVAL (20 * PHD_MILLISECOND)
#define SPIN_TIME (100 * PHD_MICROSECOND)

static void free_call(phd_call *call) {
    phd_buf_free(&call->request);
    phd_buf_free(&call->outcome.reply);
    phd_free(call->outcome.error);
    phd_free(call);
}

void phd_call_complete(phd_call *call, phd_outcome outcome) {
    phd_network *network = call->network;
    call->outcome = outcome;
    pthread_mutex_lock(&network->mutex);
    const bool abandoned = call->abandoned;
    pthread_cond_t *waiter = call->waiter;
    call->done = true; /* from here on, the caller may free it */
    if (waiter) pthread_cond_signal(waiter);
    pthread_mutex_unlock(&network->mutex);
    if (abandoned) free_call(call);
}

static phd_outcome handle(phd_call *call) {
    return call->network->meters ? phd_meter_handle(call)
                                 : phd_network_handle(call->network, call->rank, call->type, &call->request);
}

static void run_threaded(phd_task *task) {
    phd_call *call = (phd_call *)task;
    phd_call_complete(call, handle(call));
}

static void run_direct(phd_call *call) {
    phd_error callers;
    phd_error_save(&callers);
    call->outcome = handle(call);
    atomic_store_explicit(&call->done, true, memory_order_release);
    (void)phd_error_restore(&callers);
}

static bool fault_fires(phd_network *network) {
    uint64_t left = atomic_load_explicit(&network->fault_countdown, memory_order_relaxed);
    while (left && !atomic_compare_exchange_weak(&network->fault_countdown, &left, left - 1)) continue;
    return left == 1;
}

static phd_status dispatch(phd_call *call, phd_call_mode mode) {
    phd_network *network = call->network;
    if (call->request.failed || !phd_buf_room(&call->request, PHD_REQUEST_PADDING)) return phd_fail_memory();
    if (call->rank >= network->ranks) return phd_fail(PHD_ERR_PEER, "there is no rank %u", call->rank);
    if (fault_fires(network)) return phd_fail(PHD_ERR_PEER, "a message to rank %u was lost", call->rank);
    if (network->carrier && call->rank != network->rank)
        return network->carrier->send(network->carrier, call);
    if (network->meters) call->caller = phd_meter_caller();
    if (mode == PHD_CALL_THREADED) return phd_pool_run(&network->pool, &call->task);
    run_direct(call);
    return PHD_OK;
}

phd_status phd_call_start(phd_network *network, uint32_t rank, uint32_t type, phd_buf *request,
                          phd_call_mode mode, phd_call **call) {
    *call = NULL;
    if (network->base) {
        type += (network->channel * PHD_OVERLAY_WORKERS + rank - 1) * PHD_OVERLAY_TYPES;
        network = network->base;
        rank = (rank - 1) % (network->ranks - 1) + 1;
    }
    phd_call *self = phd_alloc(1, sizeof *self);
    if (!self) {
        phd_buf_free(request);
        return phd_fail_memory();
    }
    *self = (phd_call){
        .task.run = run_threaded, .network = network, .rank = rank, .type = type, .request = *request};
    *request = (phd_buf){0};
    const phd_status status = dispatch(self, mode);
    if (status == PHD_OK)
        *call = self;
    else
        free_call(self);
    return status;
}

bool phd_call_is_ready(const phd_call *call) {
    return atomic_load_explicit(&call->done, memory_order_acquire);
}

static bool find_ready(phd_call *const *calls, size_t count, size_t *ready) {
    for (size_t i = 0; i < count; i++) {
        if (!calls[i] || !phd_call_is_ready(calls[i])) continue;
        *ready = i;
        return true;
    }
    return false;
}

static void set_waiter(phd_call *const *calls, size_t count, pthread_cond_t *waiter) {
    for (size_t i = 0; i < count; i++)
        if (calls[i]) calls[i]->waiter = waiter;
}

static phd_status sleep_on(phd_network *network, phd_call *const *calls, size_t count, const phd_stop *stop,
                           size_t *ready) {
    phd_status status = PHD_OK;
    pthread_cond_t woken = PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&network->mutex);
    set_waiter(calls, count, &woken);
    while (!find_ready(calls, count, ready) && (status = phd_stop_check(stop)) == PHD_OK) {
        if (stop)
            (void)phd_wait_until(&woken, &network->mutex, phd_clock() + STOP_INTERVAL);
        else
            pthread_cond_wait(&woken, &network->mutex);
    }
    set_waiter(calls, count, NULL);
    pthread_mutex_unlock(&network->mutex);
    pthread_cond_destroy(&woken);
    return status;
}

phd_status phd_call_wait_any(phd_call *const *calls, size_t count, const phd_stop *stop, size_t *ready) {
    if (find_ready(calls, count, ready)) return PHD_OK;
    size_t first = 0;
    while (first < count && !calls[first]) first++;
    if (first == count) return PHD_DONE;
    for (const uint64_t deadline = phd_clock() + SPIN_TIME; phd_spin_until(deadline);)
        if (find_ready(calls, count, ready)) return PHD_OK;
    return sleep_on(calls[first]->network, calls, count, stop, ready);
}

phd_status phd_call_finish(phd_call *call, const phd_stop *stop, phd_buf *reply) {
    size_t ready;
    if (reply) phd_buf_free(reply);
    const phd_status waited = phd_call_wait_any(&call, 1, stop, &ready);
    if (waited != PHD_OK) {
        phd_call_abandon(call);
        return waited;
    }
    const phd_status status = call->outcome.status;
    if (call->outcome.error)
        (void)phd_error_restore(call->outcome.error);
    else if (phd_status_is_failure(status))
        phd_error_set_memory();
    if (reply) {
        *reply = call->outcome.reply;
        call->outcome.reply = (phd_buf){0};
    }
    free_call(call);
    return status;
}

void phd_call_abandon(phd_call *call) {
    if (!call) return;
    bool done = phd_call_is_ready(call);
    if (!done) {
        phd_network *network = call->network;
        pthread_mutex_lock(&network->mutex);
        done = call->done;
        call->abandoned = true;
        pthread_mutex_unlock(&network->mutex);
    }
    if (done) free_call(call);
}
