#include "server/tally.h"

#include <inttypes.h>
#include <time.h>

static const double latency_bounds[LATENCY_BUCKETS] = {0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03,
                                                       0.1,    0.3,    1,     3,     10,   60};

void tally_init(tally *self) {
    *self = (tally){0};
    pthread_mutex_init(&self->mutex, NULL);
}

static int64_t interval_start(void) {
    const int64_t now = time(NULL);
    return now - now % HISTORY_INTERVAL;
}

static tally_interval *slot_at(tally *self, int64_t start) {
    return &self->history[(uint64_t)start / HISTORY_INTERVAL % HISTORY_POINTS];
}

static tally_interval *current_interval(tally *self) {
    const int64_t start = interval_start();
    tally_interval *slot = slot_at(self, start);
    if (slot->time != start) *slot = (tally_interval){.time = start};
    return slot;
}

static void add_job(tally_interval *interval, job_kind kind, double seconds, const job_figures *figures) {
    if (!figures) {
        interval->errors++;
    } else if (kind != JOB_QUERY) {
        interval->writes++;
    } else {
        interval->queries++;
        interval->parallel += figures->parallel;
        interval->join_bytes += figures->join_bytes;
        interval->seconds += seconds;
        if (seconds > interval->longest) interval->longest = seconds;
    }
}

void tally_job(tally *self, job_kind kind, double seconds, const job_figures *figures) {
    pthread_mutex_lock(&self->mutex);
    add_job(&self->total, kind, seconds, figures);
    add_job(current_interval(self), kind, seconds, figures);
    if (figures && kind == JOB_QUERY) {
        self->rows += figures->rows;
        for (size_t i = 0; i < LATENCY_BUCKETS; i++) self->latencies[i] += seconds <= latency_bounds[i];
    } else if (figures) {
        self->added += figures->added;
        self->removed += figures->removed;
    }
    pthread_mutex_unlock(&self->mutex);
}

void tally_redistribution(tally *self) {
    pthread_mutex_lock(&self->mutex);
    self->total.redistributions++;
    current_interval(self)->redistributions++;
    pthread_mutex_unlock(&self->mutex);
}

void tally_response(tally *self, unsigned status, uint64_t sent_bytes) {
    if (status < HTTP_STATUSES) self->responses[status]++;
    self->sent_bytes += sent_bytes;
}

static json_t *describe_interval(const tally_interval *interval) {
    const double queries = interval->queries ? (double)interval->queries : 1;
    return json_pack("{sI sI sI sI sf sf sI sf sI}", "time", (json_int_t)interval->time, "queries",
                     (json_int_t)interval->queries, "errors", (json_int_t)interval->errors, "writes",
                     (json_int_t)interval->writes, "mean_ms", interval->seconds * 1000 / queries, "max_ms",
                     interval->longest * 1000, "join_bytes", (json_int_t)interval->join_bytes, "parallel",
                     (double)interval->parallel / queries, "redistributions",
                     (json_int_t)interval->redistributions);
}

json_t *tally_history(tally *self) {
    json_t *points = json_array();
    const int64_t newest = interval_start();
    for (int64_t back = HISTORY_POINTS - 1; back >= 0; back--) {
        const int64_t start = newest - back * HISTORY_INTERVAL;
        pthread_mutex_lock(&self->mutex);
        const tally_interval interval = *slot_at(self, start);
        pthread_mutex_unlock(&self->mutex);
        if (interval.time == start) json_array_append_new(points, describe_interval(&interval));
    }
    return json_pack("{si sI so}", "interval_seconds", HISTORY_INTERVAL, "now", (json_int_t)time(NULL),
                     "points", points);
}

void put_metric_head(bytes *out, const char *name, const char *type, const char *help) {
    bytes_printf(out, "# HELP phd_%s %s\n# TYPE phd_%s %s\n", name, help, name, type);
}

void put_metric(bytes *out, const char *name, const char *type, const char *help, double value) {
    put_metric_head(out, name, type, help);
    bytes_printf(out, "phd_%s %.15g\n", name, value);
}

static void put_counter(bytes *out, const char *name, const char *help, uint64_t value) {
    put_metric(out, name, "counter", help, (double)value);
}

static void put_latencies(const tally *self, bytes *out) {
    put_metric_head(out, "query_seconds", "histogram", "Time from a query's arrival to its last row.");
    for (size_t i = 0; i < LATENCY_BUCKETS; i++)
        bytes_printf(out, "phd_query_seconds_bucket{le=\"%g\"} %" PRIu64 "\n", latency_bounds[i],
                     self->latencies[i]);
    bytes_printf(out, "phd_query_seconds_bucket{le=\"+Inf\"} %" PRIu64 "\n", self->total.queries);
    bytes_printf(out, "phd_query_seconds_sum %.6f\nphd_query_seconds_count %" PRIu64 "\n",
                 self->total.seconds, self->total.queries);
}

void tally_put_metrics(tally *self, bytes *out) {
    put_metric_head(out, "http_requests_total", "counter", "Requests, by the status of their response.");
    for (unsigned status = 0; status < HTTP_STATUSES; status++) {
        const uint64_t count = self->responses[status];
        if (count) bytes_printf(out, "phd_http_requests_total{code=\"%u\"} %" PRIu64 "\n", status, count);
    }
    put_counter(out, "http_sent_bytes_total", "Bytes in the bodies of responses.", self->sent_bytes);
    pthread_mutex_lock(&self->mutex);
    const tally_interval *total = &self->total;
    put_counter(out, "queries_total", "Queries answered in full.", total->queries);
    put_counter(out, "parallel_queries_total", "Those that ran in parallel mode.", total->parallel);
    put_counter(out, "rows_total", "Rows in their results.", self->rows);
    put_counter(out, "join_bytes_total", "Bytes that passed between workers for them.", total->join_bytes);
    put_counter(out, "writes_total", "Updates and uploads committed.", total->writes);
    put_counter(out, "added_triples_total", "Triples that they added.", self->added);
    put_counter(out, "removed_triples_total", "Triples that they removed.", self->removed);
    put_counter(out, "failures_total", "Queries and writes that failed or were stopped.", total->errors);
    put_counter(out, "redistributions_total", "Rounds of redistribution.", total->redistributions);
    put_latencies(self, out);
    pthread_mutex_unlock(&self->mutex);
}
