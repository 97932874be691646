/* The launcher: it stands in for rank 0 towards the user until mpirun ends. */
#include "dist/transport/launch.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dist/transport/handover.h"
#include "dist/transport/mpirun.h"

enum { SIGNALLED = 128 }; /* shells and mpirun add this to the number of a fatal signal */

typedef struct {
    int signals, listener, connection, output;
    pid_t mpirun, master;
    int mpirun_status;
    int interruption; /* the last signal that asked the job to end, or 0 */
} launcher;

static void pass_on(launcher *self, int number) {
    const bool connected = self->connection >= 0;
    /* A closed connection means that rank 0 is gone, and that its process id may be someone else's. */
    struct pollfd hangup = {.fd = self->connection};
    const bool running = connected && self->master > 0 && poll(&hangup, 1, 0) == 0;
    if (number == SIGTSTP) {
        /* Rank 0 must not go on reading the terminal while the shell has it. */
        if (running) kill(self->master, SIGSTOP);
        raise(SIGSTOP);
        if (running) kill(self->master, SIGCONT);
        return;
    }
    if (number != SIGWINCH) self->interruption = number;
    if (running)
        kill(self->master, number);
    else if (number != SIGWINCH)
        kill(self->mpirun, SIGTERM);
}

static void attend(launcher *self) {
    while (waitpid(self->mpirun, &self->mpirun_status, WNOHANG) == 0) {
        struct pollfd events[] = {{.fd = self->signals, .events = POLLIN},
                                  {.fd = self->connection < 0 ? self->listener : -1, .events = POLLIN}};
        if (poll(events, PHD_COUNT_OF(events), -1) <= 0) continue;
        if (events[1].revents) self->connection = phd_handover_give(self->listener, &self->master);
        struct signalfd_siginfo caught;
        if (read(self->signals, &caught, sizeof caught) == sizeof caught && caught.ssi_signo != SIGCHLD)
            pass_on(self, (int)caught.ssi_signo);
    }
}

static phd_status explain_failure(const launcher *self) {
    const int status = self->mpirun_status;
    char gist[600];
    phd_mpirun_gist(self->output, gist, sizeof gist);
    if (WIFSIGNALED(status))
        phd_error_set(PHD_ERR_PEER, "mpirun was killed by signal %d", WTERMSIG(status));
    else if (self->connection < 0)
        phd_error_set(PHD_ERR_PEER, "mpirun could not start the job: %s", gist);
    else if (WEXITSTATUS(status) > SIGNALLED && WEXITSTATUS(status) < SIGNALLED + NSIG)
        phd_error_set(PHD_ERR_PEER, "a rank was killed by signal %d", WEXITSTATUS(status) - SIGNALLED);
    else
        phd_error_set(PHD_ERR_PEER, "a rank was lost: %s", gist);
    phd_error_set_hint("Set PHD_MPI_VERBOSE=1 to see all that mpirun and the workers print.");
    return PHD_ERR_PEER;
}

static phd_status conclude(const launcher *self, int *exit_status) {
    *exit_status = phd_handover_exit_status(self->connection);
    if (*exit_status >= 0) return PHD_OK;
    const bool ended_by_it =
        WIFEXITED(self->mpirun_status) && WEXITSTATUS(self->mpirun_status) == SIGNALLED + self->interruption;
    if (self->interruption && (ended_by_it || self->connection < 0)) {
        *exit_status = SIGNALLED + self->interruption;
        return PHD_OK;
    }
    *exit_status = 1;
    return explain_failure(self);
}

static phd_status run_job(launcher *self, phd_mpirun_options options, const sigset_t *caught,
                          int *exit_status) {
    char name[PHD_HANDOVER_NAME_SIZE];
    self->signals = signalfd(-1, caught, SFD_CLOEXEC | SFD_NONBLOCK);
    self->output = memfd_create("mpirun", MFD_CLOEXEC);
    if (self->signals < 0 || self->output < 0) return phd_fail_errno(errno, "could not prepare for mpirun");
    PHD_TRY(phd_handover_listen(name, &self->listener));
    options.socket_name = name;
    options.output = getenv("PHD_MPI_VERBOSE") ? STDERR_FILENO : self->output;
    PHD_TRY(phd_mpirun_start(&options, &self->mpirun));
    attend(self);
    return conclude(self, exit_status);
}

/* A signal that the user had us ignore, as nohup does, stays ignored. */
static void choose_signals(sigset_t *caught) {
    static const int passed_on[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH};
    sigemptyset(caught);
    sigaddset(caught, SIGCHLD);
    for (size_t i = 0; i < PHD_COUNT_OF(passed_on); i++) {
        struct sigaction action;
        if (sigaction(passed_on[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(caught, passed_on[i]);
    }
}

phd_status phd_launch(int argc, char *const *argv, uint32_t ranks, const char *hostfile, int *exit_status) {
    launcher self = {.signals = -1, .listener = -1, .connection = -1, .output = -1};
    sigset_t caught, mask;
    struct sigaction on_child;
    choose_signals(&caught);
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &on_child);
    sigprocmask(SIG_BLOCK, &caught, &mask);

    *exit_status = 1;
    const phd_mpirun_options options = {
        .argc = argc, .argv = argv, .ranks = ranks, .hostfile = hostfile, .mask = &mask};
    const phd_status status = run_job(&self, options, &caught, exit_status);

    const int descriptors[] = {self.signals, self.listener, self.connection, self.output};
    for (size_t i = 0; i < PHD_COUNT_OF(descriptors); i++)
        if (descriptors[i] >= 0) close(descriptors[i]);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    sigaction(SIGCHLD, &on_child, NULL);
    return status;
}
