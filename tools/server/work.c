#include "server/work.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common/flags.h"
#include "server/clock.h"
#include "server/json.h"
#include "server/reply.h"

#define SECRET_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

enum { MOST_WARNINGS = 100 };

bool work_is_secret(const char *text) {
    const size_t size = strspn(text, SECRET_CHARACTERS);
    return !text[size] && size >= SHORTEST_SECRET && size <= LONGEST_SECRET;
}

static bool check(request *self, phd_status status) {
    return status == PHD_OK || reply_failure(self, status);
}

bool work_set(request *self, phd_options *options, const char *name, const char *value) {
    return check(self, phd_options_set(options, name, value));
}

bool work_pass(request *self, phd_options *options, const char *name, const parameter *given,
               phd_status (*set)(phd_options *options, const char *name, const char *value)) {
    if (!given || given->size == 0) return true;
    if (strlen(given->value) != given->size)
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "the parameter %s holds a NUL", given->name);
    return check(self, set(options, name, given->value));
}

bool work_pass_own(request *self, phd_options *options, const char *name) {
    return work_pass(self, options, name, parameters_find(&self->parameters, name), phd_options_set);
}

bool work_pass_switches(request *self, phd_options *options, const char *const *names) {
    for (; *names; names++) {
        if (!parameters_switch_is_clear(&self->parameters, *names))
            return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "%s must be true or false", *names);
        if (parameters_switch(&self->parameters, *names) && !work_set(self, options, *names, "true"))
            return false;
    }
    return true;
}

bool work_pass_base(request *self, phd_options *options) {
    bytes url = {0};
    request_put_url(self, self->path, &url);
    const bool done = url.failed ? reply_no_memory(self) : work_set(self, options, "base", url.data);
    bytes_free(&url);
    return done && work_pass_own(self, options, "base");
}

static void keep_warning(void *context, const char *message) {
    request *self = context;
    if (!self->warnings) self->warnings = json_array();
    if (json_array_size(self->warnings) < MOST_WARNINGS)
        json_array_append_new(self->warnings, json_text(message, strlen(message)));
}

bool work_new_options(request *self, phd_options **options) {
    if (!check(self, phd_options_new(options))) return false;
    phd_options_set_cancel(*options, self->job.token);
    phd_options_on_notice(*options, keep_warning, self);
    return true;
}

/* A client may shorten its time, but not lengthen it. An upload takes as long as its size needs. */
static bool choose_timeout(request *self) {
    const parameter *given = parameters_find(&self->parameters, "timeout");
    const double most = self->job.kind == JOB_LOAD ? 0 : self->server->settings.timeout;
    double asked = 0;
    if (given && given->size > 0 && !read_seconds(given->value, &asked))
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL, "timeout must be a number of seconds");
    self->job.timeout = asked > 0 && (most == 0 || asked < most) ? asked : most;
    return true;
}

static bool pass_settings(request *self) {
    const settings *wanted = &self->server->settings;
    const char *prefix;
    for (size_t i = 0; (prefix = flag_value_at(wanted->call, "allow-remote", i)); i++) {
        if (!check(self, phd_options_add(self->options, "allow-remote", prefix))) return false;
    }
    return (!wanted->no_adapt || work_set(self, self->options, "no-adapt", "true")) &&
           (!wanted->union_default_graph || work_set(self, self->options, "union-default-graph", "true"));
}

bool work_prepare(request *self, job_kind kind, const char *text, size_t size) {
    const parameter *given = parameters_find(&self->parameters, "query-id");
    const char *secret = given ? given->value : request_header(self, "PHD-Query-Id");
    self->job = (job){
        .kind = kind,
        .text = text,
        .size = size,
        .client = self->client,
        .secret = secret,
        .socket = MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
        .started = clock_seconds()};
    if (secret && !work_is_secret(secret))
        return reply_error(self, MHD_HTTP_BAD_REQUEST, NULL,
                           "query-id must be %d to %d letters, digits, \"-\" and \"_\"", SHORTEST_SECRET,
                           LONGEST_SECRET);
    return choose_timeout(self) && check(self, phd_cancel_new(&self->job.token)) &&
           work_new_options(self, &self->options) && pass_settings(self);
}

bool work_begin(request *self) {
    uint64_t others;
    if (!jobs_enter(&self->server->jobs, &self->job, &others)) {
        return self->job.stopped ? reply_failure(self, PHD_ERR_CANCELLED)
                                 : reply_busy(self, "the server's queue is full");
    }
    self->has_turn = true;
    /* Those that came first keep their larger shares, so each leaves room for more to come. */
    char share[24];
    snprintf(share, sizeof share, "%" PRIu64, 2 + 2 * others);
    return work_set(self, self->options, "memory-share", share);
}

void work_end(request *self, const phd_result *result) {
    if (!self->has_turn) return;
    self->has_turn = false;
    const job_figures figures = job_figures_of(result);
    jobs_leave(&self->server->jobs, &self->job, result ? &figures : NULL);
    if (self->is_dry_run) return;
    tally_job(&self->server->tally, self->job.kind, clock_seconds() - self->job.started,
              result ? &figures : NULL);
}

json_t *work_figures(const request *self, const phd_result *result) {
    const job_figures figures = job_figures_of(result);
    json_t *object = job_figures_json(self->job.kind, &figures);
    json_object_set_new(object, "warnings", self->warnings ? json_incref(self->warnings) : json_array());
    return object;
}

void work_reply_written(request *self, const phd_result *result, bool created) {
    work_end(self, result);
    if (reply_wants_json(self))
        reply_json(self, created ? MHD_HTTP_CREATED : MHD_HTTP_OK, work_figures(self, result));
    else
        reply_empty(self, created ? MHD_HTTP_CREATED : MHD_HTTP_NO_CONTENT);
}

void work_free(request *self) {
    work_end(self, NULL);
    phd_options_free(self->options);
    phd_cancel_free(self->job.token);
    json_decref(self->warnings);
}
