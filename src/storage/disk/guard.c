#include "storage/disk/guard.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>

#include "base/error.h"

enum { SMALLEST_PAGE = 4096 };

static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE};
static struct sigaction earlier[PHD_COUNT_OF(faults)];
static pthread_mutex_t installing = PTHREAD_MUTEX_INITIALIZER;

/* Not the initial-exec model: that would put all the library's thread-local data in the static block, and
 * dlopen has no room for it there. A thread's first use may allocate, but a guard has made that use already.
 */
static _Thread_local sigjmp_buf *volatile escape;
static _Thread_local volatile bool passing_on;

static void pass_on(int number, siginfo_t *info, void *context) {
    size_t which = 0;
    while (which + 1 < PHD_COUNT_OF(faults) && faults[which] != number) which++;
    const struct sigaction *action = &earlier[which];
    if (passing_on || action->sa_handler == SIG_DFL || action->sa_handler == SIG_IGN) {
        (void)signal(number, SIG_DFL);
        (void)raise(number);
        return;
    }
    passing_on = true;
    if (action->sa_flags & SA_SIGINFO)
        action->sa_sigaction(number, info, context);
    else
        action->sa_handler(number);
    passing_on = false;
}

static void on_fault(int number, siginfo_t *info, void *context) {
    if (escape) siglongjmp(*escape, 1);
    pass_on(number, info, context);
}

void phd_guard_install(void) {
    /* SA_NODEFER leaves the signal mask alone, so that a guard need not save it. */
    const struct sigaction ours = {.sa_sigaction = on_fault,
                                   .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
    pthread_mutex_lock(&installing);
    for (size_t i = 0; i < PHD_COUNT_OF(faults); i++) {
        struct sigaction present;
        if (sigaction(faults[i], NULL, &present) != 0) continue;
        if (present.sa_sigaction != on_fault) earlier[i] = present;
        if (present.sa_sigaction != on_fault || !(present.sa_flags & SA_SIGINFO))
            sigaction(faults[i], &ours, NULL);
    }
    pthread_mutex_unlock(&installing);
}

int phd_guarded(int (*body)(void *context), void *context) {
    sigjmp_buf here;
    sigjmp_buf *const outer = escape;
    if (sigsetjmp(here, 0)) {
        escape = outer;
        return MDB_CORRUPTED;
    }
    escape = &here;
    const int code = body(context);
    escape = outer;
    return code;
}

void phd_guard_on_assert(MDB_env *lmdb, const char *message) {
    (void)lmdb;
    (void)message;
    if (escape) siglongjmp(*escape, 1);
}

void phd_guard_touch(const MDB_val *bytes) {
    const volatile char *start = bytes->mv_data;
    for (size_t at = 0; at < bytes->mv_size; at += SMALLEST_PAGE) (void)start[at];
    if (bytes->mv_size) (void)start[bytes->mv_size - 1];
}
