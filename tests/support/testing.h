/* What every test needs: cmocka, scratch folders, seeded random numbers and the public data. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/error.h"

/* A program that returns this shows as "Skipped" in ctest. */
enum { TEST_SKIPPED = 77 };

/* cmocka's failures jump away; abort() tells the static analyser so. */
#define fail_now(...)                                                                                        \
    do {                                                                                                     \
        fail_msg(__VA_ARGS__);                                                                               \
        abort();                                                                                             \
    } while (0)

#define assert_ok(call)                                                                                      \
    do {                                                                                                     \
        if ((call) != PHD_OK) fail_now("%s: %s", #call, phd_error_message());                                \
    } while (0)

/* A path that does not exist yet, in a folder that is removed at exit. Valid until then. */
const char *test_path(const char *name);
/* Writes a file at test_path(name). */
const char *test_file(const char *name, const void *bytes, size_t size);
/* The whole file with a NUL after it; free() it. `size` may be NULL. */
char *test_read_file(const char *path, size_t *size);
void test_remove_tree(const char *path);
/* Puts a copy of a folder, with the folders in it, in place of whatever is at `to`. */
void test_copy_tree(const char *from, const char *to);
/* A path below $PHD_SHARED_DIR (default: ../shared), or NULL, after printing "skipped", if it is absent. */
const char *test_shared_path(const char *relative);

uint64_t test_random(uint64_t *seed);
uint32_t test_below(uint64_t *seed, uint32_t bound);
