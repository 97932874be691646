/* phd-load: adds files to a store. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/figures.h"
#include "common/flags.h"
#include "common/messages.h"
#include "common/program.h"
#include "common/progress.h"
#include "common/served.h"
#include "common/signals.h"

static const flag flags[] = {
    {"workers", "N", "for a new store; default: the number of cores", FLAG_LIBRARY, 0},
    {"placement", "subject|random|local", "for a new store; default: subject", FLAG_LIBRARY, 0},
    {"format", "nt|nq|ttl|trig|rdfxml", "default: by file name, then by content", FLAG_LIBRARY, 0},
    {"graph", "IRI", "the graph for triples that name none", FLAG_LIBRARY, 0},
    {"base", "IRI", "the base for relative IRIs; default: the file's URL", FLAG_LIBRARY, 0},
    {"encoding", "NAME", "of text that is not UTF-8 or UTF-16, as in WINDOWS-1252", FLAG_LIBRARY, 0},
    {"shared-blank-nodes", NULL, "a label is one node in all files: for a dump in parts", FLAG_LIBRARY, 0},
    {"strict", NULL, "accept the W3C grammar and nothing else", FLAG_LIBRARY, 0},
    {"lenient", NULL, "skip what cannot be read, and count it", FLAG_LIBRARY, 0},
    {"rejects", "FILE", "as --lenient, and keep what is skipped in FILE", FLAG_LIBRARY, 0},
    {"check-only", NULL, "read the files and store nothing; STORE may be left out", FLAG_OWN, 0},
    {"parser", "fastest|portable|raptor", "the reader of N-Triples and N-Quads", FLAG_LIBRARY, 0},
    {"token-file", "FILE", "send the token in FILE to the server at a URL", FLAG_LIBRARY, 0},
    {"delete", NULL, "remove the files' triples in place of adding them", FLAG_LIBRARY, 0},
};

/* Whether the first argument of a check is the STORE of a load. A name that is not there is one, unless it
 * looks like that of a data file, which is then missing. */
static bool names_store(const invocation *call) {
    static const char *const signs[] = {".nt",  ".nq", ".ttl", ".trig", ".rdf", ".owl",
                                        ".xml", ".n3", ".gz",  ".bz2",  ".xz",  ".zst"};
    if (call->argument_count < 2 || strcmp(call->arguments[0], "-") == 0) return false;
    const char *path = call->arguments[0], *slash = strrchr(path, '/');
    char inside[PATH_MAX];
    snprintf(inside, sizeof inside, "%s/master/data.mdb", path);
    if (access(path, F_OK) == 0) return access(inside, F_OK) == 0;
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strcasestr(slash ? slash : path, signs[i])) return false;
    return true;
}

static int prepare(invocation *call) {
    const bool checks = flag_value(call, "check-only") != NULL;
    if (call->argument_count < (checks ? 1 : 2))
        return report_usage(checks ? "name at least one file" : "name a store and at least one file");
    if (flag_value(call, "strict") && (flag_value(call, "lenient") || flag_value(call, "rejects")))
        return report_usage("--strict cannot go with --lenient or --rejects");
    if (checks && flag_value(call, "mpi"))
        return report_usage("--check-only runs in one process; leave out --mpi");
    call->store_path = call->arguments[0];
    if (flag_value(call, "delete")) return STATUS_DONE;
    return report_status(phd_options_set(call->options, "create", "true"));
}

static void print_summary(const invocation *call, const phd_result *result) {
    const bool removing = flag_value(call, "delete") != NULL;
    const uint64_t statements = phd_result_figure(result, "read");
    const uint64_t changed = phd_result_figure(result, removing ? "removed" : "added");
    const double seconds = (double)(phd_result_figure(result, "nanoseconds") + 1) / 1e9;
    char effect[128] = "none stored";
    if (!flag_value(call, "check-only"))
        snprintf(effect, sizeof effect, "%s %s, %s %s", figure_count(changed).text,
                 removing ? "removed" : "new", figure_count(statements - changed).text,
                 removing ? "absent" : "duplicate");
    /* The load is committed, so a failure to say so does not change the exit status. */
    print_line("%s %s read, %s, %s skipped, in %s (%s/s)", figure_count(statements).text,
               statements == 1 ? "triple" : "triples", effect,
               figure_count(phd_result_figure(result, "skipped")).text, figure_time(seconds).text,
               figure_rounded((double)statements / seconds).text);
}

static phd_status check(const invocation *call, phd_result **result) {
    const size_t first = names_store(call);
    if (first) report_line("phd-load: \"%s\" is taken as the store, and is left alone", call->arguments[0]);
    return phd_data_check(call->arguments + first, call->argument_count - first, call->options, result);
}

static int run(invocation *call) {
    const bool checks = flag_value(call, "check-only") != NULL;
    if (!checks && served_check_write(call->store_path, "phd-load", " FILE...") != STATUS_DONE)
        return STATUS_FAILED;
    const int opened = checks ? report_status(signals_catch(call->options)) : open_store(call);
    if (opened != STATUS_DONE) return opened;
    progress_bar bar = {0};
    progress_follow(call->options, &bar);
    phd_result *result = NULL;
    const phd_status status = checks ? check(call, &result)
                                     : phd_store_load(call->store, call->arguments + 1,
                                                      call->argument_count - 1, call->options, &result);
    if (status == PHD_OK) print_summary(call, result);
    phd_result_close(result);
    if (status != PHD_OK && signals_pending() && !is_url(call->store_path))
        return report_failure(checks ? "cancelled" : "cancelled; the store is unchanged");
    return report_status(status);
}

int main(int argc, char **argv) {
    static const program self = {
        .name = "phd-load",
        .introduction = "Usage: phd-load STORE FILE... [OPTION...]\n"
                        "Adds RDF files to STORE in one atomic step, and creates it if need be.\n"
                        "A FILE may be compressed, a directory, or - for standard input.\n"
                        "STORE is a folder, or the URL of a running phd-server.\n",
        .examples = "  phd-load db data.nt.zst --workers 4\n"
                    "  phd-load db people.ttl --graph http://example.org/people\n"
                    "  phd-load db dump/ --lenient --rejects bad.nt\n"
                    "  phd-load --check-only --strict dump.nq.gz",
        .flags = flags,
        .flag_count = COUNT_OF(flags),
        .takes_url = true,
        .prepare = prepare,
        .run = run,
    };
    return program_main(&self, argc, argv);
}
