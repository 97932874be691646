/* Errors. A function that fails returns a status and leaves the words in its thread's error. */
#pragma once

#include <stdbool.h>

#include "phdstore.h"

#define PHD_PRINTF(format_at, first) __attribute__((format(printf, format_at, first)))
#define PHD_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Returns from the caller unless `call` gives PHD_OK. Only where nothing needs releasing. */
#define PHD_TRY(call)                                                                                        \
    do {                                                                                                     \
        const phd_status tried_ = (call);                                                                    \
        if (tried_ != PHD_OK) return tried_;                                                                 \
    } while (0)

/* A copy of a thread's error, to carry it to another thread or past a clean-up that may fail too. */
typedef struct {
    phd_status status;
    char message[1024];
    char hint[512];
    char excerpt[512];
} phd_error;

/* Sets a lower-case, one-line message and gives `status`. A macro, so that analysers see the value.
 * The arguments may include phd_error_message(). */
#define phd_fail(status, ...) (phd_error_set((status), __VA_ARGS__), (phd_status)(status))
#define phd_fail_memory() (phd_error_set_memory(), (phd_status)PHD_ERR_MEMORY)
/* Appends the text of `code`, an errno value; gives PHD_ERR_FULL, PHD_ERR_MEMORY or PHD_ERR_IO. */
#define phd_fail_errno(code, ...) phd_never_ok(phd_error_set_errno((code), __VA_ARGS__))

static inline phd_status phd_never_ok(phd_status status) {
    return status == PHD_OK || status == PHD_DONE ? PHD_ERR_IO : status;
}

void phd_error_set(phd_status status, const char *format, ...) PHD_PRINTF(2, 3);
void phd_error_set_memory(void);
phd_status phd_error_set_errno(int code, const char *format, ...) PHD_PRINTF(2, 3);
/* These two add to the error just set. A hint is a sentence. */
void phd_error_set_hint(const char *format, ...) PHD_PRINTF(1, 2);
/* Shows the part of `line` around byte `at`, with a caret; control characters become spaces. */
void phd_error_set_excerpt(const char *line, size_t size, size_t at);

void phd_error_save(phd_error *copy);
phd_status phd_error_restore(const phd_error *copy);
