#include "server/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int open_in(const char *folder) {
    const int nameless = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (nameless >= 0 || errno != EOPNOTSUPP) return nameless;
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s/spool-XXXXXX", folder);
    const int named = mkostemp(path, O_CLOEXEC);
    if (named >= 0) unlink(path);
    return named;
}

int spool_open(const server *self) {
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/master", self->settings.call->store_path);
    const int file = open_in(folder);
    if (file >= 0 || (errno != EROFS && errno != EACCES)) return file;
    const char *temporary = getenv("TMPDIR");
    return open_in(temporary ? temporary : "/tmp");
}

int spool_append(int file, const char *data, size_t size) {
    for (size_t at = 0; at < size;) {
        const ssize_t written = write(file, data + at, size - at);
        if (written < 0 && errno != EINTR) return errno;
        if (written > 0) at += (size_t)written;
    }
    return 0;
}
