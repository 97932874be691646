/* The tests that a manifest and those it includes list. */
#pragma once

#include "support/rows.h"

enum { W3C_MOST_FILES = 12, W3C_MOST_TESTS = 2000 };

typedef enum { W3C_VALID, W3C_INVALID, W3C_EVALUATION } w3c_kind;

typedef struct {
    const char *url;
    bool named;
    const char *graph; /* in a test of updates: the name, or NULL */
    bool is_result;    /* likewise: it is what the store must hold afterwards */
} w3c_file;

typedef struct {
    const char *name; /* such as "sparql11/bind/bind01" */
    w3c_kind kind;
    const char *query; /* URLs */
    const char *result;
    bool any_repeats; /* of a row, as REDUCED allows */
    size_t file_count;
    w3c_file files[W3C_MOST_FILES];
} w3c_test;

typedef struct {
    phd_arena arena;
    size_t count;
    w3c_test tests[W3C_MOST_TESTS];
} w3c_suite;

/* `name` is a path below w3c/sparql. False if the suites are absent. */
bool w3c_read_sparql_manifest(w3c_suite *suite, const char *name);
/* Unless the test has it already. It borrows `url`. */
void w3c_add_file(w3c_test *test, const char *url, bool named);
