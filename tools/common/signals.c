#include "common/signals.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

#include "common/program.h"

enum { PATIENCE_MS = 2000 };

static _Atomic(phd_store *) target;
static atomic_int pending;
static _Atomic int64_t pending_since;
static atomic_int handlers_running;

static void on_signal(int number) {
    const int saved_errno = errno;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    const int64_t now = time.tv_sec * 1000 + time.tv_nsec / 1000000;
    if (!pending) pending_since = now;
    if (now - pending_since >= PATIENCE_MS) {
        sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
        raise(number);
    }
    if (!pending || number != SIGINT) pending = number;
    handlers_running++;
    phd_store_interrupt(target);
    handlers_running--;
    errno = saved_errno;
}

void signals_ignore_failed_writes(void) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

void signals_catch(void) {
    static const int caught[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(caught); i++) {
        struct sigaction before;
        /* What nohup or the shell had us ignore stays ignored. */
        if (sigaction(caught[i], NULL, &before) != 0 || before.sa_handler == SIG_IGN) continue;
        /* Without SA_RESTART, so that a wait for a pipe ends too. */
        sigaction(caught[i], &(struct sigaction){.sa_handler = on_signal}, NULL);
    }
}

void signals_aim(phd_store *store) {
    target = store;
    /* A handler on another thread may still hold the store that is about to be closed. */
    while (handlers_running > 0) continue;
}

int signals_pending(void) {
    return pending;
}

void signals_forget_interrupt(void) {
    int interrupt = SIGINT;
    atomic_compare_exchange_strong(&pending, &interrupt, 0);
}
