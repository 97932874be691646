#include "dist/transport/mpirun.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/buf.h"
#include "base/memory.h"
#include "dist/transport/handover.h"
#include "dist/transport/mpi_settings.h"

static bool find_on_path(const char *program, char path[PATH_MAX]) {
    const char *folders = getenv("PATH");
    for (const char *at = folders ? folders : "/usr/bin:/bin"; *at;) {
        const size_t size = strcspn(at, ":");
        snprintf(path, PATH_MAX, "%.*s/%s", (int)size, at, program);
        if (size && access(path, X_OK) == 0) return true;
        at += size + (at[size] == ':');
    }
    return false;
}

static void add_word(phd_buf *words, const char *prefix, const char *word) {
    phd_buf_text(words, prefix);
    phd_buf_put(words, word, strlen(word) + 1);
}

/* Each word ends with a NUL. */
static phd_status write_command(const phd_mpirun_options *options, phd_buf *words) {
    char path[PATH_MAX], ranks[16];
    if (!find_on_path("mpirun", path)) {
        phd_error_set(PHD_ERR_IO, "--mpi needs mpirun, which is not on the PATH");
        phd_error_set_hint("Install Open MPI (on Debian, openmpi-bin), or leave out --mpi.");
        return PHD_ERR_IO;
    }
    add_word(words, "", path);
    snprintf(ranks, sizeof ranks, "%u", options->ranks);
    const char *const fixed[] = {"--allow-run-as-root", "--oversubscribe", "--stdin", "none", "-n", ranks};
    for (size_t i = 0; i < PHD_COUNT_OF(fixed); i++) add_word(words, "", fixed[i]);
    add_word(words, "", "-x");
    add_word(words, PHD_HANDOVER_VARIABLE "=", options->socket_name);
    if (options->hostfile) {
        if (access(options->hostfile, R_OK) != 0)
            return phd_fail_errno(errno, "could not read the host file \"%s\"", options->hostfile);
        add_word(words, "", "--hostfile");
        add_word(words, options->hostfile[0] == '/' ? "" : "./", options->hostfile);
    }
    if (!realpath("/proc/self/exe", path)) return phd_fail_errno(errno, "could not find this program's file");
    add_word(words, "", path);
    for (int i = 1; i < options->argc; i++) add_word(words, PHD_ARGUMENT_GUARD, options->argv[i]);
    return phd_buf_status(words);
}

static char **list_words(const phd_buf *words) {
    size_t count = 0;
    for (size_t at = 0; at < words->size; at++) count += words->data[at] == 0;
    char **list = phd_zalloc(count + 1, sizeof *list);
    char *word = words->data;
    for (size_t i = 0; list && i < count; i++, word += strlen(word) + 1) list[i] = word;
    return list;
}

static void set_defaults(const char *hostfile) {
    char path[PATH_MAX];
    phd_mpi_common_defaults();
    phd_mpi_default("hwloc_base_binding_policy", "none");
    phd_mpi_default("odls_base_sigkill_timeout", "0"); /* or a failing job lingers for seconds */
    /* Without ssh, mpirun refuses even to stay on this host. */
    if (!find_on_path("ssh", path) && !find_on_path("rsh", path) && !getenv("OMPI_MCA_plm_rsh_agent"))
        phd_mpi_default(hostfile ? "plm_rsh_agent" : "plm", hostfile ? "false" : "isolated");
}

_Noreturn static void become_mpirun(const phd_mpirun_options *options, char *const *command, pid_t launcher) {
    (void)setsid();
    (void)prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != launcher) _exit(1);
    const int output = fcntl(options->output, F_DUPFD, STDERR_FILENO + 1);
    (void)dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    (void)dup2(output, STDOUT_FILENO);
    (void)dup2(output, STDERR_FILENO);
    if (!options->hostfile || strncmp(options->hostfile, "/dev/fd/", strlen("/dev/fd/")) != 0)
        closefrom(STDERR_FILENO + 1);
    set_defaults(options->hostfile);
    (void)sigprocmask(SIG_SETMASK, options->mask, NULL);
    execv(command[0], command);
    perror(command[0]);
    _exit(1);
}

phd_status phd_mpirun_start(const phd_mpirun_options *options, pid_t *mpirun) {
    phd_buf words = {0};
    phd_status status = write_command(options, &words);
    char **command = status == PHD_OK ? list_words(&words) : NULL;
    if (status == PHD_OK && (!command || !command[0])) status = phd_fail_memory();
    if (status == PHD_OK) {
        const pid_t launcher = getpid();
        *mpirun = fork();
        if (*mpirun == 0) become_mpirun(options, command, launcher);
        if (*mpirun < 0) status = phd_fail_errno(errno, "could not start mpirun");
    }
    phd_free(command);
    phd_buf_free(&words);
    return status;
}

void phd_mpirun_gist(int output, char *gist, size_t size) {
    char text[2048];
    const ssize_t length = pread(output, text, sizeof text - 1, 0);
    text[length > 0 ? length : 0] = 0;
    size_t used = 0;
    for (const char *at = text + strspn(text, "-\n "); *at && used + 1 < size; at++) {
        if (at[0] == '\n' && (at[1] == '\n' || at[1] == '-' || at[1] == 0)) break;
        gist[used++] = (char)(isspace((uint8_t)*at) ? ' ' : *at);
    }
    gist[used] = 0;
}
