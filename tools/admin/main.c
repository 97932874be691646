/* phd-admin: looks at a store, and looks after it. */
#include <string.h>

#include "common/flags.h"
#include "common/messages.h"
#include "common/signals.h"

static const flag flags[] = {
    {"json", NULL, "info: write JSON", FLAG_LIBRARY, 0},
    {"workers", "N", NULL, FLAG_UNSUPPORTED, 0},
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
        return report_status(phd_store_set_config(call->store, key, call->arguments[3], call->options));
    }
    const phd_status status = phd_store_get_config(call->store, key, call->options, write_output, NULL);
    return status == PHD_OK && key ? print_line("%s", "") : report_status(status);
}

static int run_evict(const invocation *call) {
    return report_status(phd_store_evict(call->store, call->options));
}

typedef struct {
    const char *name;
    int (*run)(const invocation *call); /* NULL if it is not supported */
    size_t most_arguments;              /* after the store */
} command;

static const command *find_command(const char *name) {
    static const command commands[] = {
        {"info", run_info, 0},   {"check", run_check, 0}, {"dump", run_dump, 0}, {"config", run_config, 2},
        {"evict", run_evict, 0}, {"backup", NULL, 1},     {"resize", NULL, 1},   {"compact", NULL, 0},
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
        return report_usage("the command must be one of info|check|dump|config|evict, not \"%s\"", name);
    if (!chosen->run) return report_failure("%s is not supported in this release", name);
    if (call->argument_count == 1) return report_usage("name a store after \"%s\"", name);
    if (call->argument_count > 2 + chosen->most_arguments) {
        return report_usage("unexpected argument \"%s\"", call->arguments[2 + chosen->most_arguments]);
    }
    if (flag_value(call, "json") && chosen->run != run_info)
        return report_usage("--json goes only with info");
    if (flag_value(call, "workers")) return report_usage("--workers does not go with %s", name);
    call->store_path = call->arguments[1];
    return STATUS_DONE;
}

static int run(invocation *call) {
    const int opened = open_store(call);
    if (opened != STATUS_DONE) return opened;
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
                        "  evict                   drop all replicas and query counts\n",
        .examples = "  phd-admin info db\n"
                    "  phd-admin config db max-replication 0.5",
        .flags = flags,
        .flag_count = COUNT_OF(flags),
        .prepare = prepare,
        .run = run,
    };
    return program_main(&self, argc, argv);
}
