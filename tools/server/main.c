/* phd-server: serves a store over HTTP. */
#include "common/messages.h"
#include "server/lifetime.h"

static const flag flags[] = {
    {"listen", "HOST:PORT", "default: 127.0.0.1:7878; port 0 picks a free one", FLAG_OWN, 0},
    {"read-only", NULL, "take no writes, and do not adapt the store", FLAG_LIBRARY, 0},
    {"token-file", "FILE", "writes need \"Authorization: Bearer\" with this token", FLAG_OWN, 0},
    {"writes-without-token", NULL, "take writes from anyone, even from other hosts", FLAG_OWN, 0},
    {"allow-host", "NAME", "a name by which clients reach it; may be repeated", FLAG_OWN, 0},
    {"cors", "ORIGIN", "let pages of ORIGIN, or *, read; may be repeated", FLAG_OWN, 0},
    {"allow-remote", "PREFIX", "URLs that SERVICE and LOAD may reach; may be repeated", FLAG_LIST, 0},
    {"timeout", "SECONDS", "stop a query or an update after this long", FLAG_OWN, 0},
    {"union-default-graph", NULL, "query all graphs as the default graph", FLAG_OWN, 0},
    {"no-adapt", NULL, "use the main index only, and count no query", FLAG_OWN, 0},
    {"max-queries", "N", "queries that run at once; default: 64", FLAG_OWN, 0},
    {"max-queue", "N", "queries, and writes, that may wait; default: 256", FLAG_OWN, 0},
    {"max-connections", "N", "default: 2048", FLAG_OWN, 0},
    {"max-header", "SIZE", "of a request's URL and headers; default: 128K", FLAG_OWN, 0},
    {"max-body", "SIZE", "of a query or an update; default: 64M", FLAG_OWN, 0},
    {"max-upload", "SIZE", "of data for /store; default: 64G", FLAG_OWN, 0},
    {"idle-timeout", "SECONDS", "drop a client that stalls this long; default: 60", FLAG_OWN, 0},
    {"drain-timeout", "SECONDS", "time for requests to end at SIGTERM; default: 5", FLAG_OWN, 0},
    {"quiet", NULL, "log no line for each request", FLAG_OWN, 0},
};

static server shared;

static int prepare(invocation *call) {
    if (call->argument_count != 1) return report_usage("name one store");
    call->store_path = call->arguments[0];
    return settings_read(call, &shared.settings);
}

static int run(invocation *call) {
    return lifetime_run(call, &shared);
}

int main(int argc, char **argv) {
    static const program self = {
        .name = "phd-server",
        .introduction = "Usage: phd-server STORE [OPTION...]\n"
                        "Serves STORE over HTTP: SPARQL at /sparql, and graphs at /store.\n",
        .examples = "  phd-server db\n"
                    "  curl localhost:7878/sparql --data-urlencode 'query=ASK { ?s ?p ?o }'\n"
                    "  phd-server db --listen 0.0.0.0:7878 --token-file token --timeout 60",
        .flags = flags,
        .flag_count = COUNT_OF(flags),
        .prepare = prepare,
        .run = run,
    };
    return program_main(&self, argc, argv);
}
