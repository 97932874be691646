/* A network's ranks and their handlers. With no carrier, this is the whole in-process network. */
#include "base/memory.h"
#include "dist/transport/carrier.h"
#include "dist/transport/waiting.h"

#define THREAD_PATIENCE (10 * PHD_SECOND)

phd_status phd_network_new(uint32_t endpoints, phd_network **network) {
    phd_network *self = *network = phd_zalloc(1, sizeof *self + endpoints * sizeof(phd_endpoint));
    if (!self) return phd_fail_memory();
    self->ranks = endpoints;
    self->host_processes = 1;
    phd_pool_init(&self->pool, THREAD_PATIENCE);
    pthread_mutex_init(&self->mutex, NULL);
    pthread_cond_init(&self->attached, NULL);
    return PHD_OK;
}

phd_status phd_network_local(uint32_t ranks, phd_network **network) {
    return phd_network_new(ranks, network);
}

phd_network *phd_network_base(phd_network *network) {
    return network->base ? network->base : network;
}

phd_status phd_network_overlay(phd_network *base, uint32_t channel, uint32_t ranks, phd_network **overlay) {
    PHD_TRY(phd_network_new(0, overlay));
    (*overlay)->ranks = ranks;
    (*overlay)->host_processes = base->host_processes;
    (*overlay)->base = phd_network_base(base);
    (*overlay)->channel = channel;
    return PHD_OK;
}

void phd_network_serve(phd_network *network) {
    if (network->carrier && network->rank != 0) network->carrier->serve(network->carrier);
}

void phd_network_close(phd_network *network) {
    if (!network) return;
    pthread_mutex_lock(&network->mutex);
    network->closing = true;
    pthread_cond_broadcast(&network->attached);
    pthread_mutex_unlock(&network->mutex);
    if (network->carrier)
        network->carrier->close(network->carrier);
    else
        phd_pool_close(&network->pool);
    pthread_cond_destroy(&network->attached);
    pthread_mutex_destroy(&network->mutex);
    phd_free(network);
}

uint32_t phd_network_ranks(const phd_network *network) {
    return network->ranks;
}

bool phd_network_is_mpi(const phd_network *network) {
    return (network->base ? network->base : network)->carrier != NULL;
}

bool phd_network_is_cluster(const phd_network *network) {
    return phd_network_is_mpi(network) || network->meters;
}

uint32_t phd_network_rank(const phd_network *network) {
    return network->rank;
}

uint32_t phd_network_host_processes(const phd_network *network) {
    return network->host_processes;
}

uint32_t phd_network_workers_a_process(const phd_network *network) {
    const uint32_t workers = network->ranks - 1;
    if (!phd_network_is_mpi(network)) return workers;
    return network->base ? (workers - 1) / (network->base->ranks - 1) + 1 : 1;
}

bool phd_network_fail_nth(phd_network *network, uint64_t nth) {
    return atomic_exchange(&network->fault_countdown, nth) != 0;
}

static phd_endpoint *endpoint_of(phd_network *network, uint32_t rank) {
    return &network->endpoints[network->carrier ? 0 : rank];
}

void phd_network_attach(phd_network *network, uint32_t rank, phd_handler handler, void *context) {
    if (network->base || (network->carrier && rank != network->rank)) return;
    phd_endpoint *endpoint = endpoint_of(network, rank);
    pthread_mutex_lock(&network->mutex);
    endpoint->context = context;
    endpoint->handler = handler;
    pthread_cond_broadcast(&network->attached);
    pthread_mutex_unlock(&network->mutex);
}

/* Processes start at their own pace, so a request may come before its handler. */
static phd_handler await_handler(phd_network *network, const phd_endpoint *endpoint) {
    pthread_mutex_lock(&network->mutex);
    while (!endpoint->handler && !network->closing) pthread_cond_wait(&network->attached, &network->mutex);
    pthread_mutex_unlock(&network->mutex);
    return endpoint->handler;
}

phd_outcome phd_outcome_of_failure(phd_status status) {
    phd_error *error = phd_alloc(1, sizeof *error);
    if (!error) return (phd_outcome){.status = PHD_ERR_MEMORY};
    phd_error_save(error);
    error->status = status;
    return (phd_outcome){.status = status, .error = error};
}

phd_outcome phd_network_handle(phd_network *network, uint32_t rank, uint32_t type, phd_buf *request) {
    const phd_endpoint *endpoint = endpoint_of(network, rank);
    phd_handler handler = endpoint->handler;
    if (!handler && network->carrier) handler = await_handler(network, endpoint);

    phd_wire wire = phd_wire_over(request);
    phd_buf reply = {0};
    phd_status status = PHD_ERR_PEER;
    if (handler)
        status = handler(endpoint->context, type, &wire, &reply);
    else
        phd_error_set(status, "rank %u is not serving", rank);
    phd_buf_free(request);
    if (!phd_status_is_failure(status) && reply.failed) status = phd_fail_memory();
    if (!phd_status_is_failure(status)) return (phd_outcome){.status = status, .reply = reply};
    phd_buf_free(&reply);
    return phd_outcome_of_failure(status);
}
