/* The socket between the launcher and rank 0. Its name is abstract, so nothing is left on disk, and each end
 * accepts only a peer of its own user. The launcher sends its descriptors; rank 0 sends its exit status. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

/* The environment variable that carries the socket's name to the ranks. */
#define PHD_HANDOVER_VARIABLE "PHD_LAUNCHER"
/* Goes before each argument, so that mpirun takes none for its own. */
#define PHD_ARGUMENT_GUARD "+"

enum { PHD_HANDOVER_NAME_SIZE = 48 };

phd_status phd_handover_listen(char name[PHD_HANDOVER_NAME_SIZE], int *listener);
/* Accepts a connection and sends it every descriptor that a child would inherit. Gives it, or -1. */
int phd_handover_give(int listener, pid_t *peer);
/* Without waiting: the exit status that rank 0 sent, or -1. */
int phd_handover_exit_status(int connection);
