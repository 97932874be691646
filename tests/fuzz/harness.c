#include "harness.h"

#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/memory.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static char scratch[PATH_MAX / 2];

void fuzz_fail(const char *what, const char *file, int line) {
    fprintf(stderr, "%s:%d: not true: %s\nThe last error was: %s\n", file, line, what, phd_error_message());
    abort();
}

static void write_file(const char *path, const void *bytes, size_t size) {
    const int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    REQUIRE(file >= 0 && write(file, bytes, size) == (ssize_t)size && ftruncate(file, (off_t)size) == 0);
    close(file);
}

void fuzz_seed(uint8_t choice, const void *bytes, size_t size) {
    const char *folder = getenv("PHD_FUZZ_SEEDS");
    if (!folder) return;
    phd_buf seed = {0};
    phd_buf_put(&seed, &choice, 1);
    phd_buf_put(&seed, bytes, size);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%" PRIx64, folder, phd_hash(seed.data, seed.size, 0));
    write_file(path, seed.data, seed.size);
    phd_buf_free(&seed);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

static void remove_scratch(void) {
    nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

const char *fuzz_path(const char *name) {
    static char path[PATH_MAX];
    if (!*scratch) {
        const char *parent = getenv("TMPDIR");
        snprintf(scratch, sizeof scratch, "%s/phd-fuzz-XXXXXX", parent ? parent : "/tmp");
        REQUIRE(mkdtemp(scratch));
        atexit(remove_scratch);
    }
    snprintf(path, sizeof path, "%s/%s", scratch, name);
    return path;
}

const char *fuzz_file(const char *name, const void *bytes, size_t size) {
    const char *path = fuzz_path(name);
    write_file(path, bytes, size);
    return path;
}

char *fuzz_copy(const void *bytes, size_t size, size_t padding) {
    char *copy = malloc(PHD_MAX(size + padding, (size_t)1));
    REQUIRE(copy);
    if (size) memcpy(copy, bytes, size);
    return copy;
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    phd_memory_set_limit(256 * PHD_MIB);
    fuzz_set_up();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size) fuzz_one(bytes[0], (const char *)bytes + 1, size - 1);
    return 0;
}
