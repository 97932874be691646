#include "support/testing.h"

#include <ftw.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/hash.h"

typedef struct kept_path {
    struct kept_path *next;
    char text[4096];
} kept_path;

static kept_path *kept;
static char scratch[1024];
static pid_t scratch_owner;

static char *new_path(void) {
    kept_path *path = malloc(sizeof *path);
    if (!path) abort();
    path->next = kept;
    kept = path;
    return path->text;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk) {
    (void)info, (void)type, (void)walk;
    return remove(path);
}

void test_remove_tree(const char *path) {
    (void)nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static void write_file(const char *path, const void *bytes, size_t size) {
    FILE *file = fopen(path, "wb");
    if (!file || (size && fwrite(bytes, 1, size, file) != size) || fclose(file)) abort();
}

static struct {
    size_t from_length;
    const char *to;
} copying;

static int copy_entry(const char *path, const struct stat *info, int type, struct FTW *walk) {
    char target[sizeof kept->text];
    snprintf(target, sizeof target, "%s%s", copying.to, path + copying.from_length);
    if (type == FTW_D) return mkdir(target, 0777);
    size_t size;
    char *bytes = test_read_file(path, &size);
    write_file(target, bytes, size);
    free(bytes);
    return 0;
}

void test_copy_tree(const char *from, const char *to) {
    test_remove_tree(to);
    copying.from_length = strlen(from);
    copying.to = to;
    if (nftw(from, copy_entry, 16, FTW_PHYS) != 0) fail_now("cannot copy %s to %s", from, to);
}

static void remove_scratch(void) {
    if (getpid() == scratch_owner) test_remove_tree(scratch);
}

const char *test_path(const char *name) {
    static unsigned serial;
    if (!scratch[0]) {
        const char *parent = getenv("TMPDIR");
        snprintf(scratch, sizeof scratch, "%s/phd-test-XXXXXX", parent ? parent : "/tmp");
        if (!mkdtemp(scratch)) abort();
        scratch_owner = getpid();
        atexit(remove_scratch);
    }
    char *path = new_path();
    snprintf(path, sizeof kept->text, "%s/%u-%s", scratch, serial++, name);
    return path;
}

const char *test_file(const char *name, const void *bytes, size_t size) {
    const char *path = test_path(name);
    write_file(path, bytes, size);
    return path;
}

char *test_read_file(const char *path, size_t *size) {
    struct stat info;
    FILE *file = fopen(path, "rb");
    if (!file || fstat(fileno(file), &info)) fail_now("cannot read %s", path);
    char *bytes = malloc((size_t)info.st_size + 1);
    if (!bytes) abort();
    size_t got = fread(bytes, 1, (size_t)info.st_size, file);
    fclose(file);
    bytes[got] = 0;
    if (size) *size = got;
    return bytes;
}

const char *test_shared_path(const char *relative) {
    const char *root = getenv("PHD_SHARED_DIR");
    char *path = new_path();
    snprintf(path, sizeof kept->text, "%s/%s", root ? root : PHD_SHARED_DIR, relative);
    if (access(path, R_OK) == 0) return path;
    printf("skipped: %s is absent\n", path);
    return NULL;
}

uint64_t test_random(uint64_t *seed) {
    return phd_mix(*seed += 0x9e3779b97f4a7c15u);
}

uint32_t test_below(uint64_t *seed, uint32_t bound) {
    return (uint32_t)(test_random(seed) % bound);
}
