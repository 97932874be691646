#include "rdf/input/rewriter.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/system.h"
#include "rdf/ntriples.h"

struct phd_rewriter {
    phd_rewrite_job job;
    char blank_prefix[20];
    pthread_t thread;
    bool started;
    size_t chunk_size;
    phd_buf filling; /* the rewriting thread's alone */

    pthread_mutex_t lock; /* over the rest */
    pthread_cond_t changed;
    phd_buf ready;
    bool ended;
    phd_error error;
};

/* With `ending`, it passes on the outcome too. */
static phd_status hand_over(phd_rewriter *self, bool ending, phd_status outcome) {
    pthread_mutex_lock(&self->lock);
    while (self->ready.size && !self->job.stream->abandoned) pthread_cond_wait(&self->changed, &self->lock);
    const phd_buf emptied = self->ready;
    self->ready = self->filling;
    self->filling = emptied;
    self->ended = ending;
    if (outcome != PHD_OK) phd_error_save(&self->error);
    self->error.status = outcome;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    return self->job.stream->abandoned ? phd_fail(PHD_ERR_CANCELLED, "cancelled") : PHD_OK;
}

phd_status phd_rewriter_put(phd_rewriter *rewriter, const phd_term quad[PHD_POSITIONS]) {
    if (rewriter->filling.size >= rewriter->chunk_size) PHD_TRY(hand_over(rewriter, false, PHD_OK));
    phd_ntriples_statement(&rewriter->filling, quad);
    return phd_buf_status(&rewriter->filling);
}

const char *phd_rewriter_blank_prefix(const phd_rewriter *rewriter) {
    return rewriter->blank_prefix;
}

static void *rewrite(void *context) {
    phd_rewriter *self = context;
    const phd_status outcome = self->job.syntax == PHD_SYNTAX_RDFXML ? phd_rewrite_rdfxml(self, &self->job)
                                                                     : phd_rewrite_turtle(self, &self->job);
    hand_over(self, true, outcome);
    return NULL;
}

static phd_status start(phd_rewriter *self, size_t chunk_size) {
    self->chunk_size = PHD_MAX(chunk_size, 1);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    int code = pthread_attr_setstacksize(&attributes, PHD_REWRITER_STACK);
    if (code == 0) code = pthread_create(&self->thread, &attributes, rewrite, self);
    pthread_attr_destroy(&attributes);
    self->started = code == 0;
    return self->started ? PHD_OK : phd_fail_errno(code, "could not start a thread");
}

phd_status phd_rewriter_new(const phd_rewrite_job *job, phd_rewriter **rewriter) {
    phd_rewriter *self = *rewriter = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->job = *job;
    snprintf(self->blank_prefix, sizeof self->blank_prefix, "g%016" PRIx64 "n", phd_random_id());
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->changed, NULL);
    return PHD_OK;
}

void phd_rewriter_free(phd_rewriter *rewriter) {
    if (!rewriter) return;
    pthread_mutex_lock(&rewriter->lock);
    rewriter->job.stream->abandoned = true;
    pthread_cond_broadcast(&rewriter->changed);
    pthread_mutex_unlock(&rewriter->lock);
    if (rewriter->started) pthread_join(rewriter->thread, NULL);
    pthread_cond_destroy(&rewriter->changed);
    pthread_mutex_destroy(&rewriter->lock);
    phd_buf_free(&rewriter->filling);
    phd_buf_free(&rewriter->ready);
    phd_free(rewriter);
}

phd_status phd_rewriter_next(phd_rewriter *rewriter, size_t size, phd_buf *chunk, bool *ends_file) {
    if (!rewriter->started) PHD_TRY(start(rewriter, size));
    pthread_mutex_lock(&rewriter->lock);
    while (!rewriter->ready.size && !rewriter->ended) pthread_cond_wait(&rewriter->changed, &rewriter->lock);
    const bool failed = rewriter->error.status != PHD_OK;
    if (!failed) phd_buf_put(chunk, rewriter->ready.data, rewriter->ready.size);
    phd_buf_clear(&rewriter->ready);
    *ends_file = rewriter->ended;
    pthread_cond_broadcast(&rewriter->changed);
    pthread_mutex_unlock(&rewriter->lock);
    return failed ? phd_error_restore(&rewriter->error) : phd_buf_status(chunk);
}
