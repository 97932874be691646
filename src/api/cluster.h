/* The MPI job that this process has joined, if any. Its workers hold one store at a time. */
#pragma once

#include "dist/transport/network.h"

/* Gives NULL outside a job, and PHD_ERR_BUSY while another store has it. */
phd_status phd_cluster_borrow(phd_network **cluster);
void phd_cluster_give_back(void);
