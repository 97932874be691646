#include "dist/transport/meter.h"

#include "base/memory.h"
#include "dist/transport/carrier.h"

/* A thread that is in no handler is the master's. */
static _Thread_local uint32_t acting_rank;

void phd_network_meter(phd_network *network, phd_rank_meter *meters) {
    network->meters = meters;
}

uint32_t phd_meter_caller(void) {
    return acting_rank;
}

phd_outcome phd_meter_handle(phd_call *call) {
    const uint32_t before = acting_rank;
    const size_t request_size = call->request.size;
    acting_rank = call->rank;
    const phd_outcome outcome = phd_network_handle(call->network, call->rank, call->type, &call->request);
    acting_rank = before;
    const uint32_t ends[] = {call->caller, call->rank};
    for (size_t i = 0; call->caller != call->rank && i < PHD_COUNT_OF(ends); i++) {
        call->network->meters[ends[i]].messages += 2;
        call->network->meters[ends[i]].bytes += request_size + outcome.reply.size;
    }
    return outcome;
}

static void add_rank(phd_meter_count *count, uint32_t rank, _Atomic uint64_t *counter) {
    const uint64_t own = atomic_exchange(counter, 0);
    count->all += own;
    if (rank == 0)
        count->master = own;
    else
        count->busiest_worker = PHD_MAX(count->busiest_worker, own);
}

phd_meter_reading phd_meter_read(phd_network *network) {
    phd_meter_reading reading = {0};
    for (uint32_t rank = 0; rank < network->ranks; rank++) {
        add_rank(&reading.messages, rank, &network->meters[rank].messages);
        add_rank(&reading.bytes, rank, &network->meters[rank].bytes);
    }
    reading.messages.all /= 2;
    reading.bytes.all /= 2;
    return reading;
}
