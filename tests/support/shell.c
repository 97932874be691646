#include "support/shell.h"

#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TIMED_OUT = 124 };

static const char preamble[] = "PATH='" PHD_BINARY_DIR "/bin':$PATH; SELF=$0; "
                               "MPIRUN='mpirun --allow-run-as-root --oversubscribe --mca plm isolated --mca "
                               "odls_base_sigkill_timeout 0'; "
                               "export LSAN_OPTIONS='print_suppressions=0:suppressions=\"" PHD_SOURCE_DIR
                               "/tests/support/mpi-leaks.supp\"'; "
                               "set -o pipefail; eval \"$1\"";

static char command[16384];
static char *out, *err;

PHD_PRINTF(1, 0) static shell_result run(const char *format, va_list arguments) {
    static const char *out_path, *err_path;
    if (!out_path) out_path = test_path("stdout"), err_path = test_path("stderr");
    char self[PATH_MAX];
    assert_non_null(realpath("/proc/self/exe", self));
    assert_true(vsnprintf(command, sizeof command, format, arguments) < (int)sizeof command);

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out_path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err_path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    char *words[] = {"timeout", "-k", "5", "180", "bash", "-c", (char *)preamble, self, command, NULL};
    pid_t child;
    int status;
    assert_int_equal(posix_spawnp(&child, words[0], &actions, NULL, words, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    assert_int_equal(waitpid(child, &status, 0), child);

    free(out);
    free(err);
    out = test_read_file(out_path, NULL);
    err = test_read_file(err_path, NULL);
    if (!WIFEXITED(status) || WEXITSTATUS(status) == TIMED_OUT)
        fail_now("hung or crashed: %s\n%s", command, err);
    return (shell_result){WEXITSTATUS(status), out, err};
}

shell_result shell_run(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const shell_result result = run(format, arguments);
    va_end(arguments);
    return result;
}

shell_result shell_expect(int status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const shell_result result = run(format, arguments);
    va_end(arguments);
    if (result.status != status) {
        fprintf(stderr, "%s\n--- stdout\n%.4000s\n--- stderr\n%.8000s\n", command, out, err);
        fail_now("exit status %d, not %d", result.status, status);
    }
    return result;
}

size_t count_occurrences(const char *text, const char *part) {
    size_t count = 0;
    for (const char *at = text; (at = strstr(at, part)); at += strlen(part)) count++;
    return count;
}
