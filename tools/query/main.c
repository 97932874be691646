/* phd-query: answers a query, a file of queries, or whatever is typed at its prompt. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/flags.h"
#include "common/messages.h"
#include "query/answer.h"
#include "query/prompt.h"
#include "query/text.h"

static const flag flags[] = {
    {"file", "FILE", "read the query from FILE", FLAG_OWN, 'f'},
    {"workload", "FILE", "run one query a line; print only --stats lines", FLAG_OWN, 0},
    {"format", "table|tsv|csv|json|xml|nt|ttl|rdfxml", "default: table on a terminal, else tsv or nt",
     FLAG_LIBRARY, 0},
    {"base", "IRI", "the base for relative IRIs in the query", FLAG_LIBRARY, 0},
    {"union-default-graph", NULL, "make the default graph the union of all graphs", FLAG_LIBRARY, 0},
    {"explain", NULL, "print the plan; run and change nothing", FLAG_LIBRARY, 0},
    {"analyze", NULL, "run it; print the plan with rows, time and bytes", FLAG_LIBRARY, 0},
    {"stats", NULL, "print a JSON line on standard error for each query", FLAG_OWN, 0},
    {"no-adapt", NULL, "use the main index only; do not count the query", FLAG_LIBRARY, 0},
    {"timeout", "SECONDS", "stop the query with an error after this long", FLAG_LIBRARY, 0},
    {"token-file", "FILE", "send the token in FILE to the server at a URL", FLAG_LIBRARY, 0},
    {"allow-remote", "PREFIX", "SERVICE and LOAD may reach only such URLs; default: any", FLAG_LIST, 0},
};

static bool is_file(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 && !S_ISDIR(info.st_mode);
}

static bool is_query(const char *argument) {
    return *argument && phd_query_check(argument, strlen(argument), NULL, NULL) == PHD_OK;
}

static int check_arguments(const char *store, const char *query) {
    if (access(store, F_OK) != 0 && is_query(store)) return report_usage("name a store before the query");
    if (query && strcmp(query, "-") != 0 && is_file(query) && !is_query(query))
        return report_usage("to run the query in a file, write -f %s", query);
    return STATUS_DONE;
}

static int prepare(invocation *call) {
    if (call->argument_count == 0) return report_usage("name a store");
    if (call->argument_count > 2) {
        return report_usage("unexpected argument \"%s\"; put the query in quotes", call->arguments[2]);
    }
    if ((call->argument_count == 2) + !!flag_value(call, "file") + !!flag_value(call, "workload") > 1) {
        return report_usage("give only one of a query, -f and --workload");
    }
    if (flag_value(call, "explain") && flag_value(call, "analyze")) {
        return report_usage("give only one of --explain and --analyze");
    }
    call->store_path = call->arguments[0];
    if (is_url(call->store_path) && flag_value(call, "allow-remote"))
        return report_usage("--allow-remote is for a store's folder; a server has a list of its own");
    const int checked = check_arguments(call->store_path, call->arguments[1]);
    if (checked != STATUS_DONE) return checked;
    phd_status status = phd_options_set(call->options, "allow-files", "true");
    if (status == PHD_OK && !flag_value(call, "allow-remote"))
        status = phd_options_set(call->options, "allow-remote", "*");
    return report_status(status);
}

static size_t line_size(const char *start, const char *end) {
    const char *at = start;
    while (at < end && *at != '\n' && *at != '\r') at++;
    return (size_t)(at - start);
}

static int run_workload(const invocation *call, const text *file, const char *name) {
    question asked = {.name = name, .in_workload = true};
    int status = STATUS_DONE;
    bool is_empty = true;
    for (size_t at = 0; at < file->size && status == STATUS_DONE && !output_is_unwanted();) {
        asked.text = file->bytes + at;
        asked.size = line_size(asked.text, file->bytes + file->size);
        asked.line++;
        const size_t indent = strspn(asked.text, " \t");
        if (indent < asked.size && asked.text[indent] != '#') {
            status = answer(call, &asked);
            is_empty = false;
        }
        at += asked.size + (strncmp(asked.text + asked.size, "\r\n", 2) == 0 ? 2 : 1);
    }
    if (is_empty) report_line("phd-query: warning: %s holds no query", name);
    if (status != STATUS_DONE &&
        phd_query_check(asked.text, asked.size, call->options, NULL) == PHD_ERR_SYNTAX &&
        phd_query_check(file->bytes, file->size, call->options, NULL) == PHD_OK)
        report_line("hint: A workload has one query on each line. Run this file with -f.");
    return status;
}

static int run_file(invocation *call, const char *path, bool is_workload) {
    const char *name = strcmp(path, "-") == 0 ? "<stdin>" : path;
    text file = {0};
    int status = text_read(&file, path);
    if (status == STATUS_DONE) status = open_store(call);
    if (status == STATUS_DONE) {
        const question whole = {.text = file.bytes, .size = file.size, .name = name, .line = 1};
        status = is_workload ? run_workload(call, &file, name) : answer(call, &whole);
    }
    text_free(&file);
    return status;
}

static int run(invocation *call) {
    const char *query = call->arguments[1];
    if (flag_value(call, "workload")) return run_file(call, flag_value(call, "workload"), true);
    if (flag_value(call, "file")) return run_file(call, flag_value(call, "file"), false);
    if (query ? strcmp(query, "-") == 0 : !isatty(STDIN_FILENO)) return run_file(call, "-", false);
    const int opened = open_store(call);
    if (opened != STATUS_DONE) return opened;
    if (!query) return prompt_run(call);
    return answer(call, &(question){.text = query, .size = strlen(query), .name = "query", .line = 1});
}

int main(int argc, char **argv) {
    static const program self = {
        .name = "phd-query",
        .introduction =
            "Usage: phd-query STORE [QUERY] [OPTION...]\n"
            "Runs a SPARQL query or update. With none it reads standard input, or opens a prompt.\n"
            "STORE is a folder, or the URL of any SPARQL endpoint.\n",
        .examples = "  phd-query db 'SELECT * { ?s ?p ?o } LIMIT 10'\n"
                    "  phd-query db -f advisors.rq --format json --stats\n"
                    "  phd-query http://localhost:7878 -f advisors.rq",
        .flags = flags,
        .flag_count = COUNT_OF(flags),
        .takes_url = true,
        .prepare = prepare,
        .run = run,
    };
    return program_main(&self, argc, argv);
}
