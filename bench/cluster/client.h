/* What the programs that answer a workload share. Any failure ends the program, with a message. */
#pragma once

#include <phdstore.h>

/* Both figures add up over disjoint sets of rows, in any order. */
typedef struct {
    uint64_t rows;
    uint64_t sum; /* of the rows' hashes; a row that is one integer counts as that number */
} answer;

typedef struct {
    answer answer;
    uint64_t nanoseconds;
    uint64_t adapting_nanoseconds;
    uint64_t join_bytes;
    uint64_t other_bytes; /* of terms and results */
    bool redistributed;
} record;

void require(phd_status status);
_Noreturn void fail(const char *what);

static inline void require_system(bool succeeded, const char *what) {
    if (!succeeded) fail(what);
}

uint64_t clock_nanoseconds(void);

record answer_query(phd_store *store, const char *text, size_t size);

typedef record query_handler(void *context, const char *text, size_t size);
/* Handles each line of the file, and prints its record as a line of numbers. */
void replay(const char *workload, query_handler *handle, void *context);
