#include "storage/disk/gate.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/disk/environment.h"

static bool is_data_file(const phd_env *env, int file) {
    struct stat held, named;
    return fstat(file, &held) == 0 && fstatat(env->folder_descriptor, PHD_DATA_FILE, &named, 0) == 0 &&
           held.st_ino == named.st_ino;
}

phd_status phd_gate_enter(const phd_env *env, int kind, int *gate) {
    for (;;) {
        *gate = openat(env->folder_descriptor, PHD_DATA_FILE, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (*gate < 0) return errno == ENOENT ? PHD_OK : phd_fail_lmdb(env, errno);
        const int code = flock(*gate, kind) == 0 ? 0 : errno;
        /* Where there are no locks there are no writers either. */
        if (code == 0 ? is_data_file(env, *gate) : code != EINTR && kind == LOCK_SH) return PHD_OK;
        phd_gate_leave(*gate);
        if (code && code != EINTR) return phd_fail_errno(code, "could not lock \"%s\"", env->folder);
    }
}

void phd_gate_leave(int gate) {
    if (gate < 0) return;
    (void)flock(gate, LOCK_UN); /* a forked child may share the descriptor */
    close(gate);
}
