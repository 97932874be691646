/* Waiting for the sockets over which MPI talks to other hosts. MPI does not name them, so these are all of
 * the process's TCP connections that leave the host. Nothing is read from them. A wake-up is only a hint: it
 * may be for another library's socket, and one may be missed. */
#pragma once

#include <stdbool.h>

typedef struct {
    int events; /* an epoll descriptor */
    int ending;
} phd_sockets;

/* If it fails, no socket is ever found. */
void phd_sockets_open(phd_sockets *sockets);
/* Watches those that have been connected since the last time, and gives whether there were any. */
bool phd_sockets_find(const phd_sockets *sockets);
/* Sleeps until bytes arrive on a socket, or there is room again in a full one. That wakes one thread. False
 * after phd_sockets_end. */
bool phd_sockets_wait(const phd_sockets *sockets, int *socket);
bool phd_socket_has_bytes(int socket);
void phd_sockets_end(const phd_sockets *sockets);
void phd_sockets_close(const phd_sockets *sockets);
