#include <mpi.h>
#include <string.h>

#include "dist/transport/mpi_module.h"
#include "modules/mpi/leaks.h"

_Static_assert(sizeof(MPI_Request) <= sizeof(uint64_t), "a request must fit an operation's handle");

static void begin(phd_mpi_operation *operation, MPI_Request request) {
    *operation = (phd_mpi_operation){.running = true};
    memcpy(&operation->handle, &request, sizeof request);
}

static MPI_Request request_of(const phd_mpi_operation *operation) {
    MPI_Request request;
    memcpy(&request, &operation->handle, sizeof request);
    return request;
}

static void start(uint32_t *ranks, uint32_t *rank) {
    int provided, size, own;
    phd_mpi_leaks_begin();
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
    phd_mpi_leaks_end();
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    MPI_Comm_rank(MPI_COMM_WORLD, &own);
    *ranks = (uint32_t)size;
    *rank = (uint32_t)own;
}

static void end(void) {
    phd_mpi_leaks_begin();
    MPI_Finalize();
    phd_mpi_leaks_end();
}

static void send(const void *bytes, int size, int rank, int tag, phd_mpi_operation *operation) {
    MPI_Request request;
    MPI_Isend(bytes, size, MPI_BYTE, rank, tag, MPI_COMM_WORLD, &request);
    begin(operation, request);
}

static void receive(void *bytes, int size, int rank, int tag, phd_mpi_operation *operation) {
    MPI_Request request;
    MPI_Irecv(bytes, size, MPI_BYTE, rank == PHD_MPI_ANY_RANK ? MPI_ANY_SOURCE : rank, tag, MPI_COMM_WORLD,
              &request);
    begin(operation, request);
}

static void agree(uint64_t *value, phd_mpi_operation *operation) {
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, value, 1, MPI_UINT64_T, MPI_MAX, MPI_COMM_WORLD, &request);
    begin(operation, request);
}

static void cancel(phd_mpi_operation *operation) {
    MPI_Request request = request_of(operation);
    if (operation->running) MPI_Cancel(&request);
}

static bool has_ended(phd_mpi_operation *operation) {
    if (!operation->running) return true;
    MPI_Request request = request_of(operation);
    MPI_Status status;
    int ended, size;
    MPI_Test(&request, &ended, &status);
    if (!ended) return false;
    MPI_Get_count(&status, MPI_BYTE, &size);
    *operation = (phd_mpi_operation){.sender = (uint32_t)status.MPI_SOURCE, .size = (uint32_t)size};
    return true;
}

__attribute__((visibility("default")))
const phd_mpi_api phd_mpi_module = {PHD_VERSION, start, end, send, receive, agree, cancel, has_ended};
