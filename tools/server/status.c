/* The routes for operators: /status, /health, /metrics and /queries. They wait in no queue. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "server/clock.h"
#include "server/guard.h"
#include "server/probe.h"
#include "server/reply.h"
#include "server/routes.h"
#include "server/work.h"

/* On failure it gives NULL and has replied, with 503. */
static json_t *ask_store(request *self) {
    bytes problem = {0};
    json_t *info = probe_store(self->server->store, &problem);
    if (!info) reply_busy(self, problem.data ? problem.data : "the server is out of memory");
    bytes_free(&problem);
    return info;
}

void status_answer(request *self) {
    json_t *status = ask_store(self);
    if (!status) return;
    server *shared = self->server;
    const bool trusted = is_from_operator(self), read_only = shared->settings.read_only;
    json_object_set_new(status, "server",
                        json_pack("{ss sf sb sb sb}", "version", phd_version(), "uptime_seconds",
                                  clock_seconds() - shared->started, "read_only", read_only, "needs_token",
                                  shared->settings.token_size > 0, "may_write", trusted && !read_only));
    json_object_set_new(status, "running", jobs_describe(&shared->jobs, trusted));
    json_object_set_new(status, "history", tally_history(&shared->tally));
    reply_json(self, MHD_HTTP_OK, status);
}

void health_answer(request *self) {
    json_t *info = ask_store(self);
    if (!info) return;
    reply_json(self, MHD_HTTP_OK,
               json_pack("{ss sO}", "status", "ok", "workers", json_object_get(info, "workers")));
    json_decref(info);
}

static void put_store_metrics(const json_t *info, bytes *out) {
    static const struct {
        const char *key, *name, *help;
    } gauges[] = {
        {"triples", "worker_triples", "Triples in a worker's main index."},
        {"replica_triples", "worker_replica_triples", "Triples in a worker's replicas."},
        {"terms", "worker_terms", "Terms in a worker's dictionary."},
        {"bytes", "worker_disk_bytes", "The size of a worker's folder."},
    };
    const json_t *workers = json_object_get(info, "per_worker");
    for (size_t g = 0; g < COUNT_OF(gauges); g++) {
        put_metric_head(out, gauges[g].name, "gauge", gauges[g].help);
        for (size_t i = 0; i < json_array_size(workers); i++)
            bytes_printf(out, "phd_%s{worker=\"%zu\"} %.0f\n", gauges[g].name, i,
                         json_number_value(json_object_get(json_array_get(workers, i), gauges[g].key)));
    }
    put_metric(out, "triples", "gauge", "Triples in the store.",
               json_number_value(json_object_get(info, "triples")));
    put_metric(out, "patterns", "gauge", "Redistributed patterns.",
               (double)json_array_size(json_object_get(info, "patterns")));
}

void metrics_answer(request *self) {
    server *shared = self->server;
    bytes text = {0};
    json_t *info = ask_store(self);
    put_metric(&text, "store_up", "gauge", "Whether every worker answers.", info != NULL);
    if (info) put_store_metrics(info, &text);
    json_decref(info);
    put_metric(&text, "uptime_seconds", "gauge", "Time since the server started.",
               clock_seconds() - shared->started);
    put_metric(&text, "running", "gauge", "Queries and writes that run.",
               (double)jobs_count(&shared->jobs, JOB_RUNNING));
    put_metric(&text, "queued", "gauge", "Queries and writes that wait for their turn.",
               (double)jobs_count(&shared->jobs, JOB_QUEUED));
    put_metric(&text, "sending", "gauge", "Large results that are being sent.",
               (double)jobs_count(&shared->jobs, JOB_SENDING));
    tally_put_metrics(&shared->tally, &text);
    reply_bytes(self, MHD_HTTP_OK, "text/plain; version=0.0.4", &text);
}

void queries_answer(request *self) {
    jobs *all = &self->server->jobs;
    const char *name = route_child(self);
    const bool is_secret = work_is_secret(name);
    if (self->method == METHOD_GET) {
        json_t *figures = is_secret ? jobs_recall(all, name) : NULL;
        if (figures) reply_json(self, MHD_HTTP_OK, figures);
    } else if (is_secret || guard_operator(self)) {
        char *end;
        const uint64_t id = strtoull(name, &end, 10);
        if ((is_secret || !*end) && jobs_cancel(all, is_secret ? name : NULL, id))
            reply_empty(self, MHD_HTTP_NO_CONTENT);
    }
    if (!self->status) reply_error(self, MHD_HTTP_NOT_FOUND, NULL, "there is no such query");
}
