#include "server/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/served.h"
#include "server/clock.h"

typedef union {
    struct sockaddr_in6 six; /* the largest comes first, so that {0} clears all */
    struct sockaddr_in four;
    struct sockaddr any;
} socket_address;

static bool is_loopback(const socket_address *address) {
    if (address->any.sa_family == AF_INET6) return IN6_IS_ADDR_LOOPBACK(&address->six.sin6_addr);
    return ntohl(address->four.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

/* 0 or an errno value. */
static int listen_at(const struct addrinfo *address, int *listener) {
    const int on = 1;
    *listener = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*listener < 0) return errno;
    if (setsockopt(*listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        setsockopt(*listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
        bind(*listener, address->ai_addr, address->ai_addrlen) == 0 && listen(*listener, SOMAXCONN) == 0)
        return 0;
    const int code = errno;
    close(*listener);
    *listener = -1;
    return code;
}

static int listen_at_first(const struct addrinfo *addresses, int *listener) {
    int code = EADDRNOTAVAIL;
    for (const struct addrinfo *each = addresses; each && code && code != EADDRINUSE; each = each->ai_next)
        code = listen_at(each, listener);
    return code;
}

static void name_authority(server *shared, const char *port) {
    const char *host = shared->settings.host;
    snprintf(shared->authority, sizeof shared->authority, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host,
             port);
}

int listener_open(server *shared, int *listener) {
    const settings *wanted = &shared->settings;
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *addresses;
    name_authority(shared, wanted->port);
    const int failure = getaddrinfo(wanted->host, wanted->port, &hints, &addresses);
    if (failure) return report_failure("cannot listen on %s: %s", shared->authority, gai_strerror(failure));
    int code;
    const double deadline = clock_seconds() + PREDECESSOR_SECONDS;
    while ((code = listen_at_first(addresses, listener)) == EADDRINUSE && clock_seconds() < deadline)
        clock_wait_a_tick();
    freeaddrinfo(addresses);

    socket_address bound = {0};
    socklen_t size = sizeof bound;
    char port[sizeof wanted->port] = "";
    if (!code && getsockname(*listener, &bound.any, &size) != 0) code = errno;
    if (code) return report_failure("cannot listen on %s: %s", shared->authority, strerror(code));
    getnameinfo(&bound.any, size, NULL, 0, port, sizeof port, NI_NUMERICSERV);
    name_authority(shared, port);
    shared->on_loopback = is_loopback(&bound);
    return STATUS_DONE;
}
