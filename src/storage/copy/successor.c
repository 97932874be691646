#include "storage/copy/successor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "storage/disk/environment.h"
#include "storage/disk/gate.h"
#include "storage/writer.h"

enum { READER_PAUSES = 200, READER_PAUSE_NANOSECONDS = 10000000 };

typedef struct {
    char text[64];
} file_name;

static file_name sealed_name(const char *prefix, uint64_t manifest) {
    file_name name;
    snprintf(name.text, sizeof name.text, "%s%016" PRIx64 ".mdb", prefix, manifest);
    return name;
}

/* Root may compact the store of a server that runs as someone else. */
static void inherit_access(int folder, const char *name, const char *predecessor) {
    struct stat before;
    if (fstatat(folder, predecessor, &before, 0) != 0) return;
    const int owned = fchownat(folder, name, before.st_uid, before.st_gid, 0);
    const int grouped = owned == 0 ? 0 : fchownat(folder, name, (uid_t)-1, before.st_gid, 0);
    const int moded = fchmodat(folder, name, before.st_mode & 0777, 0);
    (void)grouped, (void)moded; /* not every file system has owners and modes */
}

static phd_status rename_manifest(phd_env *env, uint64_t base, uint64_t name) {
    phd_writer *writer = NULL;
    PHD_TRY(phd_writer_begin(env, base, PHD_MIB, NULL, &writer));
    const phd_status status = phd_writer_prepare(writer, name);
    phd_writer_close(writer);
    return status;
}

static phd_status seal(phd_env *env, uint64_t base, uint64_t name) {
    const int folder = env->folder_descriptor;
    PHD_TRY(rename_manifest(env, base, name));
    inherit_access(folder, PHD_DATA_FILE, "../" PHD_DATA_FILE);
    inherit_access(folder, PHD_LOCK_FILE, "../" PHD_LOCK_FILE);
    inherit_access(folder, ".", "..");
    if (renameat(folder, PHD_DATA_FILE, folder, sealed_name("", name).text) != 0)
        return phd_fail_errno(errno, "could not write to \"%s\"", env->folder);
    return phd_sync_folder(env->folder);
}

phd_status phd_successor_seal(phd_env *env, uint64_t base, uint64_t name) {
    const phd_status status = seal(env, base, name);
    phd_env_close(env);
    return status;
}

void phd_successor_discard(const char *folder) {
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/" PHD_SUCCESSOR_FOLDER, folder) < (int)sizeof path)
        phd_remove_folder(path);
}

static bool is_waiting(const phd_env *env, const file_name *name) {
    return faccessat(env->folder_descriptor, name->text, F_OK, 0) == 0;
}

/* The lock file goes first. If a crash follows, the old data gets the new lock file, which the next attempt
 * then removes. */
static int swap_files(int folder, const file_name *name) {
    if (renameat(folder, PHD_SUCCESSOR_FOLDER "/" PHD_LOCK_FILE, folder, PHD_LOCK_FILE) != 0) {
        if (errno != ENOENT) return errno;
        if (unlinkat(folder, PHD_LOCK_FILE, 0) != 0 && errno != ENOENT) return errno;
    }
    return renameat(folder, name->text, folder, PHD_DATA_FILE) == 0 ? 0 : errno;
}

static phd_status install(const phd_env *env, const file_name *name) {
    int gate;
    PHD_TRY(phd_gate_enter(env, LOCK_EX, &gate));
    const int code = is_waiting(env, name) ? swap_files(env->folder_descriptor, name) : 0;
    phd_gate_leave(gate);
    if (code) return phd_fail_errno(code, "could not finish compacting \"%s\"", env->folder);
    return phd_sync_folder(env->folder);
}

/* The compaction puts its files in place a moment after its commit, unless it was killed. */
static phd_status await_installation(const phd_env *env, const file_name *name) {
    for (uint32_t pauses = 0; pauses < READER_PAUSES; pauses++) {
        nanosleep(&(struct timespec){.tv_nsec = READER_PAUSE_NANOSECONDS}, NULL);
        if (!is_waiting(env, name)) return PHD_OK;
    }
    phd_error_set(PHD_ERR_IO, "could not finish compacting \"%s\": it is read-only", env->folder);
    phd_error_set_hint("Nothing is lost. Run \"phd-admin info\" on the store once, with the right to write.");
    return PHD_ERR_IO;
}

static bool names_another(const phd_env *env, const char *name, ino_t inode) {
    struct stat named;
    return fstatat(env->folder_descriptor, name, &named, 0) != 0 || named.st_ino != inode;
}

/* A data file that someone swapped by hand, under the same lock file, is not safe to open. */
static bool is_replaced(const phd_env *env) {
    int descriptor = -1;
    struct stat mapped, named;
    return mdb_env_get_fd(env->lmdb, &descriptor) == 0 && fstat(descriptor, &mapped) == 0 &&
           fstatat(env->folder_descriptor, PHD_DATA_FILE, &named, 0) == 0 && mapped.st_ino != named.st_ino &&
           (env->read_only || names_another(env, PHD_LOCK_FILE, env->lock_inode));
}

phd_status phd_successor_follow(phd_env *env, uint64_t manifest, const phd_env_options *options,
                                phd_env **newer) {
    const file_name name = sealed_name(PHD_SUCCESSOR_FOLDER "/", manifest);
    if (is_waiting(env, &name)) PHD_TRY((env->read_only ? await_installation : install)(env, &name));
    if (!is_replaced(env)) return PHD_DONE;
    phd_env_stop_sharing(env);
    return phd_env_open(env->folder, &env->identity, options, newer);
}
