/* The queries and writes in progress: who may run, who waits, and who must stop. Safe for any thread.
 * I1. Reads and writes wait in lanes of their own, in order of arrival. One write runs at a time.
 * I2. A result that is being sent holds no place among the running, so slow clients delay nobody.
 * I3. A job's socket and text stay valid for as long as it is listed. */
#pragma once

#include <jansson.h>
#include <phdstore.h>
#include <pthread.h>

enum { SHORTEST_SECRET = 16, LONGEST_SECRET = 64, REMEMBERED_JOBS = 256 };

typedef enum { JOB_QUERY, JOB_UPDATE, JOB_LOAD } job_kind;
typedef enum { JOB_UNLISTED, JOB_QUEUED, JOB_RUNNING, JOB_SENDING, JOB_STATES } job_state;
typedef enum { STOP_NONE, STOP_CANCELLED, STOP_TIMEOUT, STOP_CLIENT_LEFT, STOP_SHUTDOWN } stop_reason;

typedef struct {
    bool parallel;
    double seconds;
    uint64_t rows, join_bytes, term_bytes;
    uint64_t read, added, removed, skipped;
} job_figures;

typedef struct job {
    /* Set before it enters. */
    job_kind kind;
    const char *text;
    size_t size;
    const char *client;
    const char *secret; /* or NULL */
    int socket;
    double started;
    double timeout; /* 0 for none */
    phd_cancel *token;

    uint64_t id;
    job_state state;
    _Atomic stop_reason stopped;
    pthread_cond_t *turn; /* while it is queued */
    struct job *previous, *next;
} job;

typedef struct {
    char secret[LONGEST_SECRET + 1];
    job_kind kind;
    bool failed;
    job_figures figures;
} ended_job;

typedef struct {
    pthread_mutex_t mutex;
    job *first, *last;
    uint64_t last_id;
    uint64_t counts[2][JOB_STATES]; /* of reads, and of writes */
    uint64_t most_running, most_queued;
    bool closed;
    ended_job ended[REMEMBERED_JOBS]; /* a ring, of those with a secret */
    size_t ended_count;
} jobs;

void jobs_init(jobs *self, uint64_t most_running, uint64_t most_queued);
/* Waits for the job's turn. False if the queue is full, or if the job was stopped meanwhile. `others` gets
 * the number of jobs that hold memory beside it. */
bool jobs_enter(jobs *self, job *entering, uint64_t *others);
/* Gives up its place among the running. False if too many results are being sent. */
bool jobs_start_sending(jobs *self, job *running);
/* `figures` is NULL if it failed. */
void jobs_leave(jobs *self, job *leaving, const job_figures *figures);

/* Stops the jobs with that secret; or, if it is NULL, with that id. False if there is none. */
bool jobs_cancel(jobs *self, const char *secret, uint64_t id);
/* Stops those whose time is up or whose client has left. */
void jobs_watch(jobs *self);
/* Stops all, and admits no more. */
void jobs_close(jobs *self);

uint64_t jobs_count(jobs *self, job_state state);
json_t *jobs_describe(jobs *self, bool with_private_parts);
/* What became of the job with that secret, or NULL. */
json_t *jobs_recall(jobs *self, const char *secret);

job_figures job_figures_of(const phd_result *result);
json_t *job_figures_json(job_kind kind, const job_figures *figures);
