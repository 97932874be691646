/* What the server has done: totals for Prometheus, and a bounded history for the console. Safe for any
 * thread. */
#pragma once

#include "server/bytes.h"
#include "server/jobs.h"

enum { HISTORY_POINTS = 450, HISTORY_INTERVAL = 2, LATENCY_BUCKETS = 12, HTTP_STATUSES = 600 };

typedef struct {
    int64_t time; /* its start, in Unix seconds */
    uint64_t queries, parallel, writes, errors, redistributions;
    uint64_t join_bytes;
    double seconds, longest; /* of the queries */
} tally_interval;

typedef struct {
    pthread_mutex_t mutex;
    tally_interval total;
    tally_interval history[HISTORY_POINTS];
    uint64_t latencies[LATENCY_BUCKETS];
    uint64_t rows, added, removed;
    _Atomic uint64_t responses[HTTP_STATUSES];
    _Atomic uint64_t sent_bytes;
} tally;

void tally_init(tally *self);
/* `figures` is NULL if it failed. */
void tally_job(tally *self, job_kind kind, double seconds, const job_figures *figures);
void tally_redistribution(tally *self);
void tally_response(tally *self, unsigned status, uint64_t sent_bytes);

json_t *tally_history(tally *self);
void tally_put_metrics(tally *self, bytes *out);
/* The HELP and TYPE lines of a metric, whose name gets the prefix "phd_". */
void put_metric_head(bytes *out, const char *name, const char *type, const char *help);
void put_metric(bytes *out, const char *name, const char *type, const char *help, double value);
