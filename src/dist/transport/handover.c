#include "dist/transport/handover.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/system.h"
#include "dist/transport/launch.h"

enum { NO_MORE = -1 };

typedef union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
} descriptor_space;

static int to_launcher = -1;
static pid_t adopter;

static struct sockaddr_un address_of(const char *name) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "%s", name);
    return address;
}

static bool is_own_user(int connection, pid_t *peer) {
    struct ucred who;
    socklen_t size = sizeof who;
    if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &who, &size) != 0) return false;
    *peer = who.pid;
    return who.uid == geteuid();
}

phd_status phd_handover_listen(char name[PHD_HANDOVER_NAME_SIZE], int *listener) {
    snprintf(name, PHD_HANDOVER_NAME_SIZE, "phdstore-%016" PRIx64, phd_random_id());
    const struct sockaddr_un address = address_of(name);
    *listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*listener < 0 || bind(*listener, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(*listener, 4) != 0)
        return phd_fail_errno(errno, "could not make a socket for rank 0");
    return PHD_OK;
}

/* The descriptor travels with its number. */
static bool send_descriptor(int connection, int descriptor) {
    descriptor_space space = {
        .header = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
    memcpy(CMSG_DATA(&space.header), &descriptor, sizeof descriptor);
    struct iovec number = {&descriptor, sizeof descriptor};
    const struct msghdr message = {.msg_iov = &number,
                                   .msg_iovlen = 1,
                                   .msg_control = &space,
                                   .msg_controllen = descriptor == NO_MORE ? 0 : sizeof space};
    return sendmsg(connection, &message, MSG_NOSIGNAL) == sizeof descriptor;
}

static bool send_inherited(int connection) {
    DIR *folder = opendir("/proc/self/fd");
    bool sent = folder != NULL;
    for (const struct dirent *entry; sent && (entry = readdir(folder));) {
        const int descriptor = (int)strtol(entry->d_name, NULL, 10);
        if (entry->d_name[0] != '.' && fcntl(descriptor, F_GETFD) == 0)
            sent = send_descriptor(connection, descriptor);
    }
    if (folder) closedir(folder);
    return sent && send_descriptor(connection, NO_MORE);
}

int phd_handover_give(int listener, pid_t *peer) {
    const int connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    if (connection < 0 || (is_own_user(connection, peer) && send_inherited(connection))) return connection;
    close(connection);
    return -1;
}

int phd_handover_exit_status(int connection) {
    uint8_t status;
    return recv(connection, &status, 1, MSG_DONTWAIT) == 1 ? status : -1;
}

static void report_exit(int status, void *unused) {
    (void)unused;
    if (getpid() != adopter) return;
    (void)fflush(NULL); /* once the launcher knows, the user may look at the output */
    (void)send(to_launcher, &(uint8_t){(uint8_t)status}, 1, MSG_NOSIGNAL);
}

/* Puts the next descriptor at its number. */
static bool receive_descriptor(int *number) {
    descriptor_space space;
    struct iovec part = {number, sizeof *number};
    struct msghdr message = {
        .msg_iov = &part, .msg_iovlen = 1, .msg_control = &space, .msg_controllen = sizeof space};
    if (recvmsg(to_launcher, &message, 0) != sizeof *number) return false;
    if (*number == NO_MORE) return true;
    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (!header || header->cmsg_type != SCM_RIGHTS || header->cmsg_len != CMSG_LEN(sizeof(int))) return false;
    int received;
    memcpy(&received, CMSG_DATA(header), sizeof received);
    if (*number == to_launcher) to_launcher = fcntl(to_launcher, F_DUPFD_CLOEXEC, 0);
    return received == *number || (dup2(received, *number) >= 0 && close(received) == 0);
}

static phd_status take_over(const char *name) {
    const struct sockaddr_un address = address_of(name);
    pid_t launcher;
    to_launcher = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (to_launcher < 0 || connect(to_launcher, (const struct sockaddr *)&address, sizeof address) != 0 ||
        !is_own_user(to_launcher, &launcher))
        return phd_fail(PHD_ERR_PEER, "rank 0 is not on the host where the command was given");
    for (int number = 0; number != NO_MORE;)
        if (!receive_descriptor(&number))
            return phd_fail(PHD_ERR_PEER, "rank 0 could not take over the standard streams");
    adopter = getpid();
    return on_exit(report_exit, NULL) == 0 ? PHD_OK : phd_fail_memory();
}

phd_status phd_launch_adopt(int argc, char **argv) {
    const char *name = getenv(PHD_HANDOVER_VARIABLE);
    const char *rank = getenv("OMPI_COMM_WORLD_RANK");
    if (!name || !rank) return PHD_OK;
    for (int i = 1; i < argc; i++)
        if (argv[i][0] == PHD_ARGUMENT_GUARD[0]) argv[i]++;
    const phd_status status = strcmp(rank, "0") == 0 ? take_over(name) : PHD_OK;
    (void)unsetenv(PHD_HANDOVER_VARIABLE);
    return status;
}
