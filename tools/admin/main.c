/* phd-admin: looks at a store, and looks after it. */
#include <string.h>

#include "common/flags.h"
#include "common/messages.h"
#include "common/progress.h"
#include "common/served.h"
#include "common/signals.h"

static const flag flags[] = {
    {"json", NULL, "info: write JSON", FLAG_LIBRARY, 0},
    {"workers", "N", "resize: the copy's number of workers", FLAG_LIBRARY, 0},
};

static int run_info(const invocation *call) {
    return report_status(phd_store_info(call->store, call->options, write_output, NULL));
}

static int run_check(const invocation *call) {
    const phd_status status = phd_store_check(call->store, call->options);
    return status == PHD_OK ? print_line("ok") : report_status(status);
}

static int run_dump(const invocation *call) {
    return report_status(phd_store_dump(call->store, call->options, write_output, NULL));
}

static int run_config(const invocation *call) {
    const char *key = call->arguments[2];
    if (call->argument_count == 4) {
        served_mention(call->store_path);
        return report_status(phd_store_set_config(call->store, key, call->arguments[3], call->options));
    }
    const phd_status status = phd_store_get_config(call->store, key, call->options, write_output, NULL);
    return status == PHD_OK && key ? print_line("%s", "") : report_status(status);
}

static int run_evict(const invocation *call) {
    served_mention(call->store_path);
    return report_status(phd_store_evict(call->store, call->options));
}

static int report_copy(phd_status status, const char *outcome) {
    clear_status_line();
    return status != PHD_OK && signals_pending() ? report_failure("cancelled; %s", outcome)
                                                 : report_status(status);
}

static int run_backup(const invocation *call) {
    return report_copy(phd_store_backup(call->store, call->arguments[2], call->options), "no copy was made");
}

static int run_resize(const invocation *call) {
    return report_copy(phd_store_resize(call->store, call->arguments[2], call->options), "no copy was made");
}

static int run_compact(const invocation *call) {
    served_mention(call->store_path);
    return report_copy(phd_store_compact(call->store, call->options), "the store is unchanged");
}

typedef struct {
    const char *name;
    int (*run)(const invocation *call);
    size_t most_arguments; /* after the store */
    bool needs_destination;
} command;

static const command *find_command(const char *name) {
    static const command commands[] = {
        {"info", run_info, 0, false},     {"check", run_check, 0, false},     {"dump", run_dump, 0, false},
        {"config", run_config, 2, false}, {"evict", run_evict, 0, false},     {"backup", run_backup, 1, true},
        {"resize", run_resize, 1, true},  {"compact", run_compact, 0, false},
    };
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(name, commands[i].name) == 0) return &commands[i];
    }
    return NULL;
}

static int prepare(invocation *call) {
    if (call->argument_count == 0) return report_usage("name a command and a store");
    const char *name = call->arguments[0];
    const command *chosen = find_command(name);
    if (!chosen)
        return report_usage(
            "the command must be one of info|check|dump|config|evict|backup|resize|compact, not \"%s\"",
            name);
    if (call->argument_count == 1) return report_usage("name a store after \"%s\"", name);
    if (call->argument_count == 2 && chosen->needs_destination)
        return report_usage("name a folder for the copy after the store");
    if (call->argument_count > 2 + chosen->most_arguments) {
        return report_usage("unexpected argument \"%s\"", call->arguments[2 + chosen->most_arguments]);
    }
    if (flag_value(call, "json") && chosen->run != run_info)
        return report_usage("--json goes only with info");
    const bool resizing = chosen->run == run_resize;
    if (flag_value(call, "workers") && !resizing) return report_usage("--workers does not go with %s", name);
    if (!flag_value(call, "workers") && resizing) return report_usage("resize needs --workers N");
    call->store_path = call->arguments[1];
    return resizing ? report_status(phd_options_set(call->options, "resizing", "true")) : STATUS_DONE;
}

static int run(invocation *call) {
    const int opened = open_store(call);
    if (opened != STATUS_DONE) return opened;
    static progress_bar bar;
    progress_follow(call->options, &bar);
    return signals_pending() ? report_status(PHD_ERR_CANCELLED) : find_command(call->arguments[0])->run(call);
}

int main(int argc, char **argv) {
    static const program self = {
        .name = "phd-admin",
        .introduction = "Usage: phd-admin COMMAND STORE [ARGUMENT...] [OPTION...]\n"
                        "\n"
                        "Commands:\n"
                        "  info                    contents, balance and redistributed patterns\n"
                        "  check                   verify the indexes, the dictionary and every replica\n"
                        "  dump                    write all data as N-Quads\n"
                        "  config [KEY [VALUE]]    show all settings, show one, or set one\n"
                        "  evict                   drop all replicas and query counts\n"
                        "  backup DEST             make a compact copy, while queries and updates go on\n"
                        "  resize DEST --workers N the same, on another number of workers\n"
                        "  compact                 give unused space back, and drop unused terms\n",
        .examples = "  phd-admin info db\n"
                    "  phd-admin config db max-replication 0.5\n"
                    "  phd-admin backup db /backups/db-monday",
        .flags = flags,
        .flag_count = COUNT_OF(flags),
        .prepare = prepare,
        .run = run,
    };
    return program_main(&self, argc, argv);
}
