#include "common/served.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/program.h"

enum { SLOT_SIZE = 512, SLOTS = 16, WRITER_SLOT = 0, TRIES_IN_A_SECOND = 50 };

typedef struct {
    char url[SLOT_SIZE];
} slot_text;

static int open_slots(const char *store, int flags) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/master/servers", store);
    return open(path, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0666);
}

static struct flock range_of(off_t slot) {
    return (struct flock){.l_type = F_WRLCK, .l_start = slot * SLOT_SIZE, .l_len = SLOT_SIZE};
}

static bool read_slot(int file, off_t slot, slot_text *text) {
    struct flock range = range_of(slot);
    *text = (slot_text){{0}};
    return fcntl(file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK &&
           pread(file, text->url, SLOT_SIZE - 1, slot * SLOT_SIZE) >= 0;
}

/* The first slot that is held, or -1. */
static off_t find_server(const char *store, slot_text *text) {
    const int file = open_slots(store, O_RDONLY);
    if (file < 0) return -1;
    off_t slot = 0;
    while (slot < SLOTS && !read_slot(file, slot, text)) slot++;
    close(file);
    return slot < SLOTS ? slot : -1;
}

static bool take_slot(int file, off_t slot, const char *authority) {
    struct flock range = range_of(slot);
    slot_text text = {{0}};
    snprintf(text.url, sizeof text.url, "http://%s", authority);
    if (fcntl(file, F_OFD_SETLK, &range) != 0) return false;
    /* On a full disk the lock still counts. */
    if (pwrite(file, &text, sizeof text, slot * SLOT_SIZE) != sizeof text)
        report_failure("warning: could not note the server's address in the store");
    return true;
}

int served_claim(const char *store, const char *authority, bool read_only, int *claim) {
    *claim = open_slots(store, O_RDWR | O_CREAT);
    if (read_only) {
        for (off_t slot = WRITER_SLOT + 1; *claim >= 0 && slot < SLOTS; slot++) {
            if (take_slot(*claim, slot, authority)) break;
        }
        return STATUS_DONE;
    }
    if (*claim < 0)
        return report_failure("cannot write to %s: %s; --read-only serves it as it is", store,
                              strerror(errno));
    for (int tries = 0; tries < PREDECESSOR_SECONDS * TRIES_IN_A_SECOND; tries++) {
        if (take_slot(*claim, WRITER_SLOT, authority)) return STATUS_DONE;
        nanosleep(&(struct timespec){.tv_nsec = 1000000000 / TRIES_IN_A_SECOND}, NULL);
    }
    slot_text other;
    read_slot(*claim, WRITER_SLOT, &other);
    return report_failure("%s is already served at %s; a second server needs --read-only", store, other.url);
}

bool served_is_held(const char *store) {
    slot_text server;
    return find_server(store, &server) >= 0;
}

int served_check_write(const char *store, const char *command, const char *arguments) {
    slot_text server;
    if (find_server(store, &server) != WRITER_SLOT) {
        served_mention(store);
        return STATUS_DONE;
    }
    report_failure("%s is held by a server, which listens on %s", store, server.url);
    report_line("Send the change there: %s %s%s", command, server.url, arguments);
    return STATUS_FAILED;
}

void served_mention(const char *store) {
    slot_text server;
    if (find_server(store, &server) >= 0)
        report_failure("note: the server at %s holds %s, and will see this change", server.url, store);
}
