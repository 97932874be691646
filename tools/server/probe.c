/* A call to a worker cannot be given up, so a thread of its own makes it, and is left behind if it is late.
 */
#include "server/probe.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum { PATIENCE_SECONDS = 3 };

typedef struct {
    phd_store *store;
    phd_status status;
    bytes text;          /* the JSON, or the error */
    atomic_bool settled; /* by its end, or by the end of patience: whichever came first */
} probe;

static atomic_int overdue;

static void free_probe(probe *self) {
    bytes_free(&self->text);
    free(self);
}

static void *ask(void *context) {
    probe *self = context;
    phd_options *options;
    phd_status status = phd_options_new(&options);
    if (status == PHD_OK) status = phd_options_set(options, "json", "true");
    if (status == PHD_OK) status = phd_store_info(self->store, options, bytes_take_output, &self->text);
    if (status != PHD_OK) bytes_printf(&self->text, "%s", phd_error_message());
    phd_options_free(options);
    self->status = status;
    if (atomic_exchange(&self->settled, true)) {
        free_probe(self);
        overdue--;
    }
    return NULL;
}

/* If not, the probe is its thread's to free. */
static bool ends_in_time(probe *self, pthread_t thread) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += PATIENCE_SECONDS;
    if (pthread_timedjoin_np(thread, NULL, &deadline) == 0) return true;
    if (atomic_exchange(&self->settled, true)) return pthread_join(thread, NULL) == 0;
    overdue++;
    pthread_detach(thread);
    return false;
}

static json_t *report_silence(bytes *problem) {
    bytes_printf(problem, "a worker has not answered for %d s or more", PATIENCE_SECONDS);
    return NULL;
}

json_t *probe_store(phd_store *store, bytes *problem) {
    if (overdue > 0) return report_silence(problem);
    probe *self = calloc(1, sizeof *self);
    pthread_t thread;
    if (self) self->store = store;
    if (!self || pthread_create(&thread, NULL, ask, self) != 0) {
        free(self);
        return NULL;
    }
    if (!ends_in_time(self, thread)) return report_silence(problem);
    json_t *info = NULL;
    if (self->status == PHD_OK)
        info = json_loadb(self->text.data, self->text.size, JSON_ALLOW_NUL, NULL);
    else
        bytes_put(problem, self->text.data, self->text.size);
    free_probe(self);
    return info;
}
