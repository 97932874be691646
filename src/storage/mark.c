#include "storage/mark.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/hash.h"
#include "storage/disk/environment.h"

typedef struct {
    uint64_t epoch;
    uint64_t manifest;
    uint64_t seal;
} mark;

static uint64_t seal_of(const phd_env *env, const mark *note) {
    return phd_hash(note, offsetof(mark, seal), env->identity.store_id);
}

void phd_mark_put(const phd_env *env, uint64_t epoch, uint64_t manifest) {
    mark note = {epoch, manifest, 0};
    note.seal = seal_of(env, &note);
    const int file = openat(env->folder_descriptor, PHD_MARK_FILE, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) return;
    (void)!pwrite(file, &note, sizeof note, 0);
    close(file);
}

static bool read_mark(const phd_env *env, mark *note) {
    const int file = openat(env->folder_descriptor, PHD_MARK_FILE, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0) return false;
    const bool whole = pread(file, note, sizeof *note, 0) == sizeof *note;
    close(file);
    return whole && note->seal == seal_of(env, note);
}

phd_status phd_mark_get(phd_env *env, uint64_t *epoch) {
    *epoch = 0;
    mark note;
    if (!read_mark(env, &note)) return PHD_OK;
    MDB_txn *txn = NULL;
    PHD_TRY(phd_env_read(env, &txn));
    const phd_status status =
        phd_sealed_get(env, txn, PHD_DB_MANIFEST, &note.manifest, sizeof note.manifest, NULL);
    phd_env_end_read(env, txn);
    if (status == PHD_OK) *epoch = note.epoch;
    return status == PHD_DONE ? PHD_OK : status;
}
