/* Lets LeakSanitizer tell Open MPI's leaks from ours. In other builds these do nothing. */
#pragma once

/* Around MPI's start and end, on the thread that owns MPI: what it allocates meanwhile is not a leak.
 * The second also keeps MPI's plug-ins loaded, so that suppressions can name those whose threads leak. */
void phd_mpi_leaks_begin(void);
void phd_mpi_leaks_end(void);
