#include "base/thread.h"

#include <signal.h>

#include "base/memory.h"

#define STACK_SIZE (16 * PHD_MIB)

phd_status phd_thread_start(pthread_t *thread, void *(*run)(void *), void *argument) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
    sigset_t blocked, before;
    sigfillset(&blocked);
    for (size_t i = 0; i < PHD_COUNT_OF(faults); i++) sigdelset(&blocked, faults[i]);

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    const int code = pthread_create(thread, &attributes, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (code == 0) return PHD_OK;
    const phd_status status = phd_fail_errno(code, "could not start a thread");
    phd_error_set_hint("Raise the limits on processes and address space (ulimit -u, ulimit -v).");
    return status;
}
