#include "common/signals.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

#include "common/program.h"

enum { PATIENCE_MS = 2000 };

static phd_cancel *token; /* never freed: a handler may run until the process ends */
static atomic_int pending;
static _Atomic int64_t pending_since;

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
    phd_cancel_request(token);
    errno = saved_errno;
}

void signals_ignore_failed_writes(void) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

phd_status signals_catch(phd_options *options) {
    static const int caught[] = {SIGINT, SIGTERM, SIGHUP};
    const phd_status status = token ? PHD_OK : phd_cancel_new(&token);
    if (status != PHD_OK) return status;
    phd_options_set_cancel(options, token);
    for (size_t i = 0; i < COUNT_OF(caught); i++) {
        struct sigaction before;
        /* What nohup or the shell had us ignore stays ignored. */
        if (sigaction(caught[i], NULL, &before) != 0 || before.sa_handler == SIG_IGN) continue;
        /* Without SA_RESTART, so that a wait for a pipe ends too. */
        sigaction(caught[i], &(struct sigaction){.sa_handler = on_signal}, NULL);
    }
    return PHD_OK;
}

int signals_pending(void) {
    return pending;
}

void signals_forget_interrupt(void) {
    int interrupt = SIGINT;
    atomic_compare_exchange_strong(&pending, &interrupt, 0);
    phd_cancel_reset(token);
    if (pending) phd_cancel_request(token);
}
