/* Counting what the ranks of an in-process network would send each other if each had a host of its own. */
#pragma once

#include "dist/transport/network.h"

/* One rank's requests and replies, without the calls that it makes to itself. */
typedef struct phd_rank_meter {
    _Atomic uint64_t messages; /* sent and received */
    _Atomic uint64_t bytes;
} phd_rank_meter;

typedef struct {
    uint64_t all; /* each counts once, though it has two ends */
    uint64_t master;
    uint64_t busiest_worker;
} phd_meter_count;

typedef struct {
    phd_meter_count messages;
    phd_meter_count bytes;
} phd_meter_reading;

/* While no call runs. From then on the network is a cluster to phd_network_is_cluster. It borrows `meters`,
 * one for each rank and zeroed, until it is closed. */
void phd_network_meter(phd_network *network, phd_rank_meter *meters);
/* Gives the counts since the last reading. */
phd_meter_reading phd_meter_read(phd_network *network);
