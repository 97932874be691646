/* The lock is a flock on the folder. Read locks on bytes of the folder, which exclude nobody, tell others
 * about it: a waiter holds byte 0, and the holder the byte at its process id. */
#include "storage/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"

enum { WAITER_BYTE = 0, FIRST_PAUSE_NS = 50000, LONGEST_PAUSE_NS = 4000000 };

static void mark(int folder, off_t byte, short type) {
    struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    (void)fcntl(folder, F_OFD_SETLK, &range);
}

/* A byte that another has marked, or -1. A length of 0 has no end. */
static off_t find_mark(int folder, off_t start, off_t length) {
    struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
    return fcntl(folder, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK ? range.l_start : -1;
}

static phd_status try_lock(int descriptor, const char *folder) {
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0) return PHD_OK;
    if (errno == EWOULDBLOCK || errno == EINTR) return PHD_ERR_BUSY;
    return phd_fail_errno(errno, "could not lock \"%s\"", folder);
}

static phd_status wait_for(int descriptor, const char *folder, const phd_lock_options *options) {
    char holder[48] = "another process";
    const off_t process = find_mark(descriptor, WAITER_BYTE + 1, 0);
    if (process > 0) (void)snprintf(holder, sizeof holder, "process %ld", (long)process);
    if (!options->wait) return phd_fail(PHD_ERR_BUSY, "%s is writing to \"%s\"", holder, folder);

    mark(descriptor, WAITER_BYTE, F_RDLCK);
    phd_notify(options->listener, "waiting for %s, which is writing to \"%s\"", holder, folder);
    phd_status status = PHD_ERR_BUSY;
    for (long pause = FIRST_PAUSE_NS; status == PHD_ERR_BUSY; pause = PHD_MIN(2 * pause, LONGEST_PAUSE_NS)) {
        nanosleep(&(struct timespec){.tv_nsec = pause}, NULL);
        status = phd_stop_check(options->stop);
        if (status == PHD_OK) status = try_lock(descriptor, folder);
    }
    mark(descriptor, WAITER_BYTE, F_UNLCK);
    return status;
}

phd_status phd_lock_take(const char *folder, const phd_lock_options *options, int *lock) {
    *lock = -1;
    const int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) return phd_fail_errno(errno, "could not lock \"%s\"", folder);
    phd_status status = try_lock(descriptor, folder);
    if (status == PHD_ERR_BUSY) status = wait_for(descriptor, folder, options);
    if (status != PHD_OK) {
        close(descriptor);
        return status;
    }
    mark(descriptor, getpid(), F_RDLCK);
    *lock = descriptor;
    return PHD_OK;
}

void phd_lock_release(int lock) {
    if (lock < 0) return;
    /* Closing would not be enough while a forked child shares the descriptor. */
    mark(lock, getpid(), F_UNLCK);
    (void)flock(lock, LOCK_UN);
    close(lock);
}

static off_t find_mark_on(const char *folder, off_t start, off_t length) {
    const int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) return -1;
    const off_t found = find_mark(descriptor, start, length);
    close(descriptor);
    return found;
}

bool phd_lock_is_wanted(const char *folder) {
    return find_mark_on(folder, WAITER_BYTE, 1) >= 0;
}

uint32_t phd_lock_holder(const char *folder) {
    const off_t process = find_mark_on(folder, WAITER_BYTE + 1, 0);
    return process > 0 ? (uint32_t)process : 0;
}
