/* The little of MPI that the transport uses. It lives in a module, so that an embedded run does not pay for
 * loading MPI's libraries. Only one thread at a time may call it, and the same one must start and end it.
 * Only `start` and `end` block. A failure of MPI itself ends the whole job. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PHD_MPI_SYMBOL "phd_mpi_module"

enum { PHD_MPI_ANY_RANK = -1 };

/* An operation under way. A zeroed one has ended. */
typedef struct {
    bool running;
    uint32_t sender, size; /* of a receive that has ended */
    uint64_t handle;
} phd_mpi_operation;

typedef struct {
    const char *version;
    void (*start)(uint32_t *ranks, uint32_t *rank);
    void (*end)(void);
    void (*send)(const void *bytes, int size, int rank, int tag, phd_mpi_operation *operation);
    void (*receive)(void *bytes, int size, int rank, int tag, phd_mpi_operation *operation);
    /* Ends once all ranks have begun it, and leaves the largest of their values. */
    void (*agree)(uint64_t *value, phd_mpi_operation *operation);
    /* The operation must still be seen to end. */
    void (*cancel)(phd_mpi_operation *operation);
    bool (*has_ended)(phd_mpi_operation *operation);
} phd_mpi_api;
