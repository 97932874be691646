#include "api/cluster.h"

#include <stdlib.h>

#include "api/options.h"
#include "base/memory.h"
#include "base/system.h"
#include "dist/master.h"
#include "dist/service.h"
#include "dist/transport/launch.h"
#include "dist/worker.h"

static phd_network *job;
static atomic_bool borrowed;

phd_status phd_cluster_borrow(phd_network **cluster) {
    *cluster = job;
    if (!job || !atomic_exchange(&borrowed, true)) return PHD_OK;
    return phd_fail(PHD_ERR_BUSY, "the workers of this MPI job have another store open");
}

void phd_cluster_give_back(void) {
    borrowed = false;
}

/* At exit, so that no way out of the program leaves the workers waiting. */
static void end_job(void) {
    phd_network_close(job);
    job = NULL;
}

/* Returns only on failure; mpirun then ends the job when this process exits. */
static phd_status serve(phd_network *network) {
    phd_worker *worker;
    PHD_TRY(phd_worker_new(network, phd_network_rank(network) - 1, phd_serve, &worker));
    phd_network_serve(network);
    phd_network_close(network);
    phd_worker_free(worker);
    exit(EXIT_SUCCESS);
}

phd_status phd_cluster_join(int argc, char **argv, bool *joined) {
    if (joined) *joined = job != NULL;
    if (job) return PHD_OK;
    PHD_TRY(phd_launch_adopt(argc, argv));
    if (!phd_network_under_mpirun()) return PHD_OK;
    phd_network *network;
    PHD_TRY(phd_network_mpi(&network));
    if (phd_network_rank(network) > 0) return serve(network);
    job = network;
    if (atexit(end_job) != 0) {
        end_job();
        return phd_fail_memory();
    }
    if (joined) *joined = true;
    return PHD_OK;
}

phd_status phd_cluster_launch(int argc, char *const *argv, const char *path, const phd_options *options,
                              int *exit_status) {
    *exit_status = EXIT_FAILURE;
    if (phd_network_under_mpirun())
        return phd_fail(PHD_ERR_USAGE, "this process is already part of an MPI job");
    options = phd_options_or_defaults(options);
    uint32_t workers;
    const phd_status status = phd_master_peek(path, &workers);
    if (status == PHD_DONE) {
        if (!options->create) return phd_fail(PHD_ERR_STORE, "there is no store at %s", path);
        workers = options->workers ? options->workers : PHD_MIN(phd_core_count(), (uint32_t)PHD_MAX_WORKERS);
    } else {
        PHD_TRY(status);
        if (options->resizing) workers = PHD_MAX(workers, options->workers);
    }
    return phd_launch(argc, argv, workers + 1, options->hostfile, exit_status);
}
