#include "client.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <xxhash.h>

void require(phd_status status) {
    if (status == PHD_OK) return;
    fprintf(stderr, "%s\n", phd_error_message());
    exit(1);
}

void fail(const char *what) {
    perror(what);
    exit(1);
}

uint64_t clock_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool is_one_integer(const phd_result *result) {
    static const char integer[] = "http://www.w3.org/2001/XMLSchema#integer";
    size_t size;
    const char *datatype = phd_result_datatype(result, 0, &size);
    return phd_result_columns(result) == 1 && size == strlen(integer) && memcmp(datatype, integer, size) == 0;
}

static uint64_t value_of_row(const phd_result *result) {
    uint64_t value = 0;
    for (size_t column = 0; column < phd_result_columns(result); column++) {
        size_t size;
        const char *text = phd_result_text(result, column, &size);
        if (is_one_integer(result))
            for (size_t i = 0; i < size; i++) value = value * 10 + (uint64_t)(text[i] - '0');
        else
            value = XXH3_64bits_withSeed(text, size, value);
    }
    return value;
}

record answer_query(phd_store *store, const char *text, size_t size) {
    record made = {0};
    const uint64_t start = clock_nanoseconds();
    phd_result *result;
    require(phd_store_query(store, text, size, NULL, &result));
    for (phd_status status; (status = phd_result_next(result)) != PHD_DONE; made.answer.rows++) {
        require(status);
        made.answer.sum += value_of_row(result);
    }
    made.join_bytes = phd_result_figure(result, "join_bytes");
    made.other_bytes = phd_result_figure(result, "term_bytes") + phd_result_figure(result, "row_bytes");
    phd_result_close(result);
    made.nanoseconds = clock_nanoseconds() - start;
    return made;
}

void replay(const char *workload, query_handler *handle, void *context) {
    FILE *file = fopen(workload, "re");
    require_system(file != NULL, workload);
    char *line = NULL;
    size_t capacity = 0;
    for (ssize_t size; (size = getline(&line, &capacity, file)) > 0;) {
        const record made = handle(context, line, (size_t)size);
        printf("%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %d\n",
               made.answer.rows, made.answer.sum, made.nanoseconds, made.adapting_nanoseconds,
               made.join_bytes, made.other_bytes, made.redistributed);
    }
    free(line);
    fclose(file);
    require_system(fflush(stdout) == 0, "standard output");
}
