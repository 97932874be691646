#include "common/program.h"

#include <fcntl.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "common/flags.h"
#include "common/messages.h"
#include "common/signals.h"

bool output_is_terminal(const invocation *call) {
    /* mpirun gives every rank a pseudo-terminal for its output, but a pipe for its errors. */
    return isatty(STDOUT_FILENO) && (!call->in_job || isatty(STDERR_FILENO));
}

int open_store(invocation *call) {
    phd_status status = signals_catch(call->options);
    if (status == PHD_OK) status = phd_store_open(call->store_path, call->options, &call->store);
    return report_status(status);
}

/* Otherwise a file of the store could get the number of a closed stream, and results be written into it.
 * The stand-in is opened the wrong way round, so that using it fails as using the closed stream would. */
static bool fill_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) >= 0) continue;
        if (open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) != stream) return false;
    }
    return true;
}

bool is_url(const char *path) {
    return strncasecmp(path, "http://", 7) == 0 || strncasecmp(path, "https://", 8) == 0;
}

static int launch(const invocation *call, int argc, char **argv) {
    int exit_status;
    const phd_status status = phd_cluster_launch(argc, argv, call->store_path, call->options, &exit_status);
    return status == PHD_OK ? exit_status : report_status(status);
}

static int dispatch(invocation *call, int argc, char **argv) {
    int status = flags_parse(call, argc, argv);
    if (status != STATUS_DONE) return status;
    if (flag_value(call, "help")) return flags_print_help(call->program);
    if (flag_value(call, "version"))
        return print_line("%s (PHD-Store) %s", call->program->name, phd_version());
    if (flag_value(call, "hostfile") && !flag_value(call, "mpi"))
        return report_usage("--hostfile needs --mpi");

    status = call->program->prepare(call);
    if (status != STATUS_DONE) return status;
    const char *unsupported = flags_find_unsupported(call);
    if (unsupported) return report_failure("--%s is not supported in this release", unsupported);
    if (is_url(call->store_path) && !call->program->takes_url)
        return report_usage("name the store's folder, not a URL");
    if (is_url(call->store_path) && flag_value(call, "mpi"))
        return report_usage("--mpi is for a store's folder, not for a URL");
    if (!is_url(call->store_path) && call->program->takes_url && flag_value(call, "token-file"))
        return report_usage("--token-file is for the URL of a server");
    return flag_value(call, "mpi") && !call->in_job ? launch(call, argc, argv) : call->program->run(call);
}

int program_main(const program *self, int argc, char **argv) {
    if (!fill_closed_streams()) return STATUS_FAILED;
    messages_begin(self->name);
    invocation call = {.program = self};
    int status = report_status(phd_cluster_join(argc, argv, &call.in_job));
    signals_ignore_failed_writes();
    if (status == STATUS_DONE) status = report_status(phd_options_new(&call.options));
    if (status == STATUS_DONE) {
        phd_options_on_notice(call.options, report_notice, NULL);
        status = dispatch(&call, argc, argv);
    }
    phd_store_close(call.store);
    phd_options_free(call.options);
    free(call.arguments);
    free(call.uses);
    return status;
}
