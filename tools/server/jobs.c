#include "server/jobs.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "server/clock.h"
#include "server/json.h"

enum { SENDING_FOR_EACH_RUNNING = 4, SHOWN_TEXT = 4096 };

void jobs_init(jobs *self, uint64_t most_running, uint64_t most_queued) {
    *self = (jobs){.most_running = most_running, .most_queued = most_queued};
    pthread_mutex_init(&self->mutex, NULL);
}

static bool is_write(const job *each) {
    return each->kind != JOB_QUERY;
}

static void set_state(jobs *self, job *each, job_state state) {
    uint64_t *counts = self->counts[is_write(each)];
    if (each->state != JOB_UNLISTED) counts[each->state]--;
    if (state != JOB_UNLISTED) counts[state]++;
    each->state = state;
}

static bool has_room(const jobs *self, bool writes) {
    return self->counts[writes][JOB_RUNNING] < (writes ? 1 : self->most_running);
}

static void admit_next(jobs *self, bool writes) {
    if (self->counts[writes][JOB_QUEUED] == 0 || !has_room(self, writes)) return;
    for (job *each = self->first; each; each = each->next) {
        if (each->state != JOB_QUEUED || is_write(each) != writes) continue;
        set_state(self, each, JOB_RUNNING);
        pthread_cond_signal(each->turn);
        return;
    }
}

static void wait_for_turn(jobs *self, job *entering) {
    pthread_cond_t turn = PTHREAD_COND_INITIALIZER;
    entering->turn = &turn;
    while (entering->state == JOB_QUEUED && !entering->stopped) pthread_cond_wait(&turn, &self->mutex);
    entering->turn = NULL;
    pthread_cond_destroy(&turn);
}

static void unlist(jobs *self, job *leaving) {
    *(leaving->previous ? &leaving->previous->next : &self->first) = leaving->next;
    *(leaving->next ? &leaving->next->previous : &self->last) = leaving->previous;
    set_state(self, leaving, JOB_UNLISTED);
    admit_next(self, is_write(leaving));
}

bool jobs_enter(jobs *self, job *entering, uint64_t *others) {
    const bool writes = is_write(entering);
    pthread_mutex_lock(&self->mutex);
    const bool runs_now = has_room(self, writes);
    if (self->closed) {
        entering->stopped = STOP_SHUTDOWN;
    } else if (runs_now || self->counts[writes][JOB_QUEUED] < self->most_queued) {
        entering->id = ++self->last_id;
        entering->previous = self->last;
        entering->next = NULL;
        *(self->last ? &self->last->next : &self->first) = entering;
        self->last = entering;
        set_state(self, entering, runs_now ? JOB_RUNNING : JOB_QUEUED);
        if (!runs_now) wait_for_turn(self, entering);
        if (entering->stopped) unlist(self, entering);
    }
    const bool admitted = entering->state == JOB_RUNNING;
    *others =
        self->counts[0][JOB_RUNNING] + self->counts[0][JOB_SENDING] + self->counts[1][JOB_RUNNING] - admitted;
    pthread_mutex_unlock(&self->mutex);
    return admitted;
}

bool jobs_start_sending(jobs *self, job *running) {
    pthread_mutex_lock(&self->mutex);
    const bool allowed = self->counts[0][JOB_SENDING] < SENDING_FOR_EACH_RUNNING * self->most_running;
    if (allowed) {
        set_state(self, running, JOB_SENDING);
        admit_next(self, false);
    }
    pthread_mutex_unlock(&self->mutex);
    return allowed;
}

void jobs_leave(jobs *self, job *leaving, const job_figures *figures) {
    pthread_mutex_lock(&self->mutex);
    unlist(self, leaving);
    if (leaving->secret) {
        ended_job *ended = &self->ended[self->ended_count++ % REMEMBERED_JOBS];
        *ended = (ended_job){.kind = leaving->kind, .failed = !figures};
        if (figures) ended->figures = *figures;
        snprintf(ended->secret, sizeof ended->secret, "%s", leaving->secret);
    }
    pthread_mutex_unlock(&self->mutex);
}

static void stop(job *each, stop_reason reason) {
    if (each->stopped) return;
    each->stopped = reason;
    phd_cancel_request(each->token);
    if (each->turn) pthread_cond_signal(each->turn);
    /* Its thread may be waiting for a client that reads nothing. */
    if (each->state == JOB_SENDING) shutdown(each->socket, SHUT_RDWR);
}

static bool has_secret(const job *each, const char *secret) {
    return each->secret && strcmp(each->secret, secret) == 0;
}

bool jobs_cancel(jobs *self, const char *secret, uint64_t id) {
    bool found = false;
    pthread_mutex_lock(&self->mutex);
    for (job *each = self->first; each; each = each->next) {
        if (secret ? !has_secret(each, secret) : each->id != id) continue;
        stop(each, STOP_CANCELLED);
        found = true;
    }
    pthread_mutex_unlock(&self->mutex);
    return found;
}

static bool has_hung_up(int socket) {
    struct pollfd events = {.fd = socket, .events = POLLRDHUP};
    return poll(&events, 1, 0) > 0;
}

void jobs_watch(jobs *self) {
    const double now = clock_seconds();
    pthread_mutex_lock(&self->mutex);
    for (job *each = self->first; each; each = each->next) {
        const double age = now - each->started;
        if (each->timeout > 0 && age > each->timeout)
            stop(each, STOP_TIMEOUT);
        else if (age > TICK_SECONDS && has_hung_up(each->socket))
            stop(each, STOP_CLIENT_LEFT);
    }
    pthread_mutex_unlock(&self->mutex);
}

void jobs_close(jobs *self) {
    pthread_mutex_lock(&self->mutex);
    self->closed = true;
    for (job *each = self->first; each; each = each->next) stop(each, STOP_SHUTDOWN);
    pthread_mutex_unlock(&self->mutex);
}

uint64_t jobs_count(jobs *self, job_state state) {
    pthread_mutex_lock(&self->mutex);
    const uint64_t count = self->counts[0][state] + self->counts[1][state];
    pthread_mutex_unlock(&self->mutex);
    return count;
}

json_t *jobs_describe(jobs *self, bool with_private_parts) {
    static const char *const kinds[] = {"query", "update", "load"};
    static const char *const states[] = {"", "queued", "running", "sending"};
    json_t *list = json_array();
    pthread_mutex_lock(&self->mutex);
    const double now = clock_seconds();
    for (const job *each = self->first; each; each = each->next) {
        json_t *entry = json_pack("{sI ss ss sf}", "id", (json_int_t)each->id, "kind", kinds[each->kind],
                                  "state", states[each->state], "seconds", now - each->started);
        if (with_private_parts) {
            json_object_set_new(entry, "text",
                                json_text(each->text, each->size < SHOWN_TEXT ? each->size : SHOWN_TEXT));
            json_object_set_new(entry, "client", json_string(each->client));
        }
        json_array_append_new(list, entry);
    }
    pthread_mutex_unlock(&self->mutex);
    return list;
}

static json_t *recall(const jobs *self, const char *secret) {
    for (const job *each = self->first; each; each = each->next) {
        if (has_secret(each, secret)) return json_pack("{sb}", "running", true);
    }
    for (size_t back = 1; back <= REMEMBERED_JOBS && back <= self->ended_count; back++) {
        const ended_job *ended = &self->ended[(self->ended_count - back) % REMEMBERED_JOBS];
        if (strcmp(ended->secret, secret) != 0) continue;
        return ended->failed ? json_pack("{sb}", "failed", true)
                             : job_figures_json(ended->kind, &ended->figures);
    }
    return NULL;
}

json_t *jobs_recall(jobs *self, const char *secret) {
    pthread_mutex_lock(&self->mutex);
    json_t *found = recall(self, secret);
    pthread_mutex_unlock(&self->mutex);
    return found;
}

job_figures job_figures_of(const phd_result *result) {
    job_figures figures = {.parallel = phd_result_figure(result, "parallel") != 0,
                           .seconds = (double)phd_result_figure(result, "nanoseconds") / 1e9,
                           .rows = phd_result_figure(result, "rows"),
                           .join_bytes = phd_result_figure(result, "join_bytes"),
                           .term_bytes = phd_result_figure(result, "term_bytes")};
    if (phd_result_shape(result) != PHD_SHAPE_NONE) return figures;
    figures.read = phd_result_figure(result, "read");
    figures.added = phd_result_figure(result, "added");
    figures.removed = phd_result_figure(result, "removed");
    figures.skipped = phd_result_figure(result, "skipped");
    return figures;
}

json_t *job_figures_json(job_kind kind, const job_figures *figures) {
    json_t *object =
        json_pack("{ss sI sf sI sI}", "mode", figures->parallel ? "parallel" : "distributed", "rows",
                  (json_int_t)figures->rows, "ms", figures->seconds * 1000, "join_bytes",
                  (json_int_t)figures->join_bytes, "term_bytes", (json_int_t)figures->term_bytes);
    if (kind == JOB_QUERY) return object;
    json_object_update_new(object,
                           json_pack("{sI sI sI sI}", "read", (json_int_t)figures->read, "added",
                                     (json_int_t)figures->added, "removed", (json_int_t)figures->removed,
                                     "skipped", (json_int_t)figures->skipped));
    return object;
}
