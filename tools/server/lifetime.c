#include "server/lifetime.h"

#include <microhttpd.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/flags.h"
#include "common/messages.h"
#include "common/served.h"
#include "common/signals.h"
#include "server/clock.h"
#include "server/http.h"
#include "server/listener.h"
#include "server/log.h"

/* For stopped jobs to tell their clients, and then for everything else. */
enum { FAREWELL_SECONDS = 1, LAST_RESORT_SECONDS = 30 };

static void log_notice(void *unused, const char *message) {
    (void)unused;
    log_event("%s", message);
}

/* A signal cancels the call's options, and so a redistribution in progress. */
static void *keep_adapting(void *context) {
    server *shared = context;
    while (!shared->draining) {
        bool redistributed;
        const phd_status status =
            phd_store_adapt(shared->store, shared->settings.call->options, &redistributed);
        if (status != PHD_OK && status != PHD_ERR_CANCELLED)
            log_event("warning: could not adapt the store: %s", phd_error_message());
        if (redistributed) {
            tally_redistribution(&shared->tally);
            log_event("redistributed data for a frequent pattern");
        }
        clock_wait_a_tick();
    }
    return NULL;
}

static void wait_for_requests(server *shared, double seconds) {
    const double deadline = clock_seconds() + seconds;
    while (shared->requests > 0 && clock_seconds() < deadline) {
        clock_wait_a_tick();
        jobs_watch(&shared->jobs);
    }
}

static void drain(server *shared, struct MHD_Daemon *daemon, int listener) {
    shared->draining = true;
    MHD_quiesce_daemon(daemon);
    /* New clients are turned away at once. Closing it must wait until no thread can be using it. */
    shutdown(listener, SHUT_RDWR);
    wait_for_requests(shared, shared->settings.drain_timeout);
    alarm(LAST_RESORT_SECONDS);
    jobs_close(&shared->jobs);
    wait_for_requests(shared, FAREWELL_SECONDS);
    MHD_stop_daemon(daemon);
}

static void announce(const server *shared) {
    const settings *wanted = &shared->settings;
    const bool exposed = !shared->on_loopback || flag_value(wanted->call, "allow-host");
    if (exposed && wanted->open_writes)
        log_event("warning: anyone who can reach this server can change the store");
    else if (exposed && !wanted->read_only && wanted->token_size == 0)
        log_event("other hosts can reach this server, so writes are off until it has a --token-file");
    print_line("listening on http://%s", shared->authority);
}

static int serve(server *shared, int listener) {
    /* Threads inherit the mask, so that only this one is interrupted. */
    sigset_t stopping, before;
    sigemptyset(&stopping);
    sigaddset(&stopping, SIGINT);
    sigaddset(&stopping, SIGTERM);
    sigaddset(&stopping, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &stopping, &before);
    pthread_t adapter;
    const bool logs = log_start();
    const bool adapts = logs && pthread_create(&adapter, NULL, keep_adapting, shared) == 0;
    struct MHD_Daemon *daemon = adapts ? http_start(shared, listener) : NULL;
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    if (daemon) {
        announce(shared);
        for (; !signals_pending(); clock_wait_a_tick()) jobs_watch(&shared->jobs);
        drain(shared, daemon, listener);
    }
    shared->draining = true;
    if (adapts) pthread_join(adapter, NULL);
    if (logs) log_stop();
    return daemon ? STATUS_DONE : report_failure("could not start the server's threads");
}

/* Each connection takes a descriptor, and its query may take more. */
static void allow_many_descriptors(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

int lifetime_run(invocation *call, server *shared) {
    int listener = -1, claim = -1;
    allow_many_descriptors();
    int status = open_store(call);
    if (status == STATUS_DONE) status = listener_open(shared, &listener);
    if (status == STATUS_DONE)
        status = served_claim(call->store_path, shared->authority, shared->settings.read_only, &claim);
    if (status == STATUS_DONE) {
        phd_options_on_notice(call->options, log_notice, NULL);
        shared->store = call->store;
        shared->started = clock_seconds();
        jobs_init(&shared->jobs, shared->settings.max_queries, shared->settings.max_queue);
        tally_init(&shared->tally);
        status = serve(shared, listener);
    }
    if (listener >= 0) close(listener);
    if (claim >= 0) close(claim);
    return status;
}
