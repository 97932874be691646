/* How long work talks to whoever asked for it: stopping, warnings and progress. */
#pragma once

#include <stdatomic.h>

#include "base/error.h"

struct phd_cancel {
    atomic_bool requested;
};

/* A zeroed one never stops. */
typedef struct {
    atomic_bool cancelled;   /* may be set from any thread */
    uint64_t deadline;       /* on phd_clock(); 0 for none */
    const phd_cancel *token; /* the user's, or NULL */
} phd_stop;

static inline bool phd_stop_is_cancelled(const phd_stop *stop) {
    return stop->cancelled || (stop->token && stop->token->requested);
}

/* PHD_ERR_CANCELLED or PHD_ERR_TIMEOUT once the work should end. `stop` may be NULL. Reads the clock, so
 * call it once a batch, not once a row. */
phd_status phd_stop_check(const phd_stop *stop);
/* Makes every check on this thread obey `stop` too, and gives the one that it replaces. A handler that runs
 * on its caller's thread needs this, since the caller cannot send it a cancellation meanwhile. */
const phd_stop *phd_stop_bind_thread(const phd_stop *stop);

/* Either function may be NULL. Both are called on the thread that started the work. */
typedef struct {
    void (*notice)(void *context, const char *message);
    /* `total` is 0 where it is not known. */
    void (*progress)(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples);
    void *context;
} phd_listener;

/* `listener` may be NULL. */
void phd_notify(const phd_listener *listener, const char *format, ...) PHD_PRINTF(2, 3);
