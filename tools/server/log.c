#include "server/log.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "server/clock.h"

enum { LARGEST_BACKLOG = 4 << 20, LONGEST_EVENT = 1024 };

static struct {
    pthread_mutex_t mutex;
    bytes waiting;
    size_t dropped;
    time_t second;
    char stamp[32]; /* of that second */
    pthread_t writer;
    atomic_bool stopping;
} shared = {.mutex = PTHREAD_MUTEX_INITIALIZER};

void log_line(const bytes *line) {
    const time_t now = time(NULL);
    pthread_mutex_lock(&shared.mutex);
    if (now != shared.second) {
        struct tm parts;
        strftime(shared.stamp, sizeof shared.stamp, "%Y-%m-%dT%H:%M:%SZ ", gmtime_r(&now, &parts));
        shared.second = now;
    }
    if (line->failed || shared.waiting.size > LARGEST_BACKLOG) {
        shared.dropped++;
    } else {
        bytes_put(&shared.waiting, shared.stamp, strlen(shared.stamp));
        bytes_put(&shared.waiting, line->data, line->size);
        bytes_put(&shared.waiting, "\n", 1);
    }
    pthread_mutex_unlock(&shared.mutex);
}

void log_event(const char *format, ...) {
    char text[LONGEST_EVENT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bytes line = {0};
    bytes_put_escaped(&line, text, strlen(text), sizeof text);
    log_line(&line);
    bytes_free(&line);
}

static void write_all(const bytes *text) {
    for (size_t at = 0; at < text->size;) {
        const ssize_t written = write(STDERR_FILENO, text->data + at, text->size - at);
        if (written >= 0)
            at += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return;
    }
}

static void *keep_writing(void *unused) {
    (void)unused;
    for (bool last = false; !last;) {
        clock_wait_a_tick();
        last = shared.stopping;
        pthread_mutex_lock(&shared.mutex);
        bytes text = shared.waiting;
        const size_t dropped = shared.dropped;
        shared.waiting = (bytes){0};
        shared.dropped = 0;
        pthread_mutex_unlock(&shared.mutex);
        write_all(&text);
        bytes_free(&text);
        if (dropped) log_event("%zu lines of the log were dropped, because it was read too slowly", dropped);
    }
    return NULL;
}

bool log_start(void) {
    return pthread_create(&shared.writer, NULL, keep_writing, NULL) == 0;
}

void log_stop(void) {
    shared.stopping = true;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    if (pthread_timedjoin_np(shared.writer, NULL, &deadline) != 0) pthread_detach(shared.writer);
}
