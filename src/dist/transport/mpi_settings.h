/* The Open MPI settings that suit this program. The user's own always win. */
#pragma once

#include <stdint.h>

/* Sets an MCA parameter for this process and its children, unless the user has set it: on mpirun's command
 * line, in the environment or in ~/.openmpi/mca-params.conf. */
void phd_mpi_default(const char *name, const char *value);
/* Those that mpirun and the ranks share. */
void phd_mpi_common_defaults(void);
/* Before MPI_Init, on the thread that lives longest. */
void phd_mpi_prepare_rank(void);
uint32_t phd_mpi_host_processes(void);
