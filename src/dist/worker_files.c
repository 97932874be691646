/* A worker's hold on its data file, which a compaction by any process may replace. The old file lacks the
 * newer manifests, so a reader need look for a new one only when it misses its manifest. */
#include "dist/worker.h"
#include "storage/copy/successor.h"

phd_env *phd_worker_hold_env(phd_worker *worker) {
    pthread_mutex_lock(&worker->mutex);
    phd_env *env = phd_env_retain(worker->env);
    pthread_mutex_unlock(&worker->mutex);
    return env;
}

static phd_status move_on(phd_worker *worker, phd_env *env, uint64_t manifest) {
    phd_env *spare = NULL;
    PHD_TRY(phd_successor_follow(env, manifest, &worker->env_options, &spare));
    pthread_mutex_lock(&worker->mutex);
    if (worker->env == env) {
        worker->env = spare;
        spare = env;
    }
    pthread_mutex_unlock(&worker->mutex);
    phd_env_close(spare);
    return PHD_OK;
}

phd_status phd_worker_catch_up(phd_worker *worker, uint64_t manifest) {
    phd_env *env = phd_worker_hold_env(worker);
    const phd_status status = move_on(worker, env, manifest);
    phd_env_close(env);
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_worker_pin(phd_worker *worker, uint64_t manifest, phd_env **env, phd_snapshot **snapshot) {
    for (;;) {
        const phd_status status = phd_snapshot_pin(*env, manifest, snapshot);
        const phd_status moved = status == PHD_ERR_BUSY ? move_on(worker, *env, manifest) : PHD_DONE;
        if (moved != PHD_OK) return moved == PHD_DONE ? status : moved;
        phd_env_close(*env);
        *env = phd_worker_hold_env(worker);
    }
}
