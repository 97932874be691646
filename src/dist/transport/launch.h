/* --mpi: a program runs itself again under mpirun. The user's descriptors, signals and exit status pass
 * between the launcher and rank 0 over a private socket, because mpirun mangles all three.
 *
 *     phd_launch_adopt(argc, argv);                  first in main, always
 *     if (wants_mpi && !phd_network_under_mpirun())  the ranks see --mpi too
 *         phd_launch(argc, argv, workers + 1, hostfile, &exit_status);
 */
#pragma once

#include "base/error.h"

/* Runs this program with the same arguments on `ranks` ranks, and waits. `argv` must be in its original
 * order; `hostfile` may be NULL. Call it with no other thread running and no store open.
 * PHD_OK gives rank 0's exit status, and rank 0 has said all there is to say. If a signal that was passed on
 * ended rank 0, the status is 128 plus its number. An error means that mpirun is missing, that the job did
 * not start, or that a rank was lost. */
phd_status phd_launch(int argc, char *const *argv, uint32_t ranks, const char *hostfile, int *exit_status);

/* Call it before reading the arguments or opening anything. In a rank that phd_launch started, it restores
 * `argv`; rank 0 also takes over the launcher's descriptors (0, 1, 2 and those of `<(command)`), and will
 * report its exit status. Anywhere else it does nothing. */
phd_status phd_launch_adopt(int argc, char **argv);
