#include "dist/transport/sockets.h"

#include <dirent.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool watch(const phd_sockets *sockets, int descriptor, uint32_t events) {
    struct epoll_event event = {.events = events, .data.fd = descriptor};
    return epoll_ctl(sockets->events, EPOLL_CTL_ADD, descriptor, &event) == 0;
}

void phd_sockets_open(phd_sockets *sockets) {
    *sockets = (phd_sockets){epoll_create1(EPOLL_CLOEXEC), eventfd(0, EFD_CLOEXEC)};
    if (watch(sockets, sockets->ending, EPOLLIN)) return;
    phd_sockets_close(sockets);
    *sockets = (phd_sockets){-1, -1};
}

/* Every rank has a connection to its host's daemon, on loopback. */
static bool leaves_host(int descriptor) {
    union {
        struct sockaddr any;
        struct sockaddr_in four;
        struct sockaddr_in6 six;
    } peer = {.six = {0}};
    socklen_t size = sizeof peer;
    if (getpeername(descriptor, &peer.any, &size) != 0) return false;
    if (peer.any.sa_family == AF_INET6) return !IN6_IS_ADDR_LOOPBACK(&peer.six.sin6_addr);
    return peer.any.sa_family == AF_INET && ntohl(peer.four.sin_addr.s_addr) >> 24 != IN_LOOPBACKNET;
}

bool phd_sockets_find(const phd_sockets *sockets) {
    DIR *descriptors = opendir("/proc/self/fd");
    if (!descriptors) return false;
    bool found = false;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        const int descriptor = (int)strtol(entry->d_name, NULL, 10);
        if (descriptor > STDERR_FILENO && leaves_host(descriptor))
            found |= watch(sockets, descriptor, EPOLLIN | EPOLLOUT | EPOLLET);
    }
    closedir(descriptors);
    return found;
}

bool phd_sockets_wait(const phd_sockets *sockets, int *socket) {
    struct epoll_event event;
    while (epoll_wait(sockets->events, &event, 1, -1) != 1)
        if (errno != EINTR) return false;
    *socket = event.data.fd;
    return *socket != sockets->ending;
}

bool phd_socket_has_bytes(int socket) {
    int bytes;
    return ioctl(socket, FIONREAD, &bytes) == 0 && bytes > 0;
}

void phd_sockets_end(const phd_sockets *sockets) {
    (void)eventfd_write(sockets->ending, 1);
}

void phd_sockets_close(const phd_sockets *sockets) {
    if (sockets->events >= 0) close(sockets->events);
    if (sockets->ending >= 0) close(sockets->ending);
}
