/* phd-load: adds files to a store. */
#include "common/figures.h"
#include "common/flags.h"
#include "common/messages.h"
#include "common/program.h"
#include "common/progress.h"
#include "common/signals.h"

static const flag flags[] = {
    {"workers", "N", "for a new store; default: the number of cores", FLAG_LIBRARY, 0},
    {"placement", "subject|random|local", "for a new store; default: subject", FLAG_LIBRARY, 0},
    {"format", "nt|nq|ttl|trig|rdfxml", "default: by file name, then by content", FLAG_LIBRARY, 0},
    {"graph", "IRI", "the graph for triples that name none", FLAG_LIBRARY, 0},
    {"base", "IRI", "the base for relative IRIs; default: the file's URL", FLAG_LIBRARY, 0},
    {"strict", NULL, "accept the W3C grammar and nothing else", FLAG_LIBRARY, 0},
    {"parser", "fastest|portable|raptor", "the reader of N-Triples and N-Quads", FLAG_LIBRARY, 0},
    {"delete", NULL, "remove the files' triples in place of adding them", FLAG_LIBRARY, 0},
    {"lenient", NULL, NULL, FLAG_UNSUPPORTED, 0},
    {"rejects", "FILE", NULL, FLAG_UNSUPPORTED, 0},
};

static int prepare(invocation *call) {
    if (call->argument_count < 2) return report_usage("name a store and at least one file");
    call->store_path = call->arguments[0];
    if (flag_value(call, "delete")) return STATUS_DONE;
    return report_status(phd_options_set(call->options, "create", "true"));
}

static void print_summary(const phd_result *result, bool removing) {
    const uint64_t statements = phd_result_figure(result, "read");
    const uint64_t changed = phd_result_figure(result, removing ? "removed" : "added");
    const double seconds = (double)(phd_result_figure(result, "nanoseconds") + 1) / 1e9;
    /* The load is committed, so a failure to say so does not change the exit status. */
    print_line("%s %s read, %s %s, %s %s, in %s (%s/s)", figure_count(statements).text,
               statements == 1 ? "triple" : "triples", figure_count(changed).text,
               removing ? "removed" : "new", figure_count(statements - changed).text,
               removing ? "absent" : "duplicate", figure_time(seconds).text,
               figure_rounded((double)statements / seconds).text);
}

static int run(invocation *call) {
    const int opened = open_store(call);
    if (opened != STATUS_DONE) return opened;
    progress_bar bar = {0};
    progress_follow(call->options, &bar);
    phd_result *result = NULL;
    const phd_status status = signals_pending()
                                  ? PHD_ERR_CANCELLED
                                  : phd_store_load(call->store, call->arguments + 1, call->argument_count - 1,
                                                   call->options, &result);
    if (status == PHD_OK) print_summary(result, flag_value(call, "delete") != NULL);
    phd_result_close(result);
    if (status != PHD_OK && signals_pending()) return report_failure("cancelled; the store is unchanged");
    return report_status(status);
}

int main(int argc, char **argv) {
    static const program self = {
        .name = "phd-load",
        .introduction = "Usage: phd-load STORE FILE... [OPTION...]\n"
                        "Adds RDF files to STORE in one atomic step, and creates it if need be.\n"
                        "A FILE may be compressed, a directory, or - for standard input.\n",
        .examples = "  phd-load db data.nt.zst --workers 4\n"
                    "  phd-load db people.ttl --graph http://example.org/people",
        .flags = flags,
        .flag_count = COUNT_OF(flags),
        .prepare = prepare,
        .run = run,
    };
    return program_main(&self, argc, argv);
}
