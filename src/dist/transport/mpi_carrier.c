/* The thread that owns MPI, from MPI_Init to MPI_Finalize.
 * The job ends in order. Each rank that is closing waits for the replies to its own calls and then refuses to
 * make more; rank 0 then tells the others to close. All go on serving until they meet at a barrier. By then
 * every call has had its reply, so no message is in flight. */
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>

#include "base/memory.h"
#include "base/module.h"
#include "base/system.h"
#include "dist/transport/mpi_settings.h"
#include "dist/transport/post.h"
#include "dist/transport/waiting.h"

#define SPIN_TIME (100 * PHD_MICROSECOND)
#define SHORTEST_SLEEP (20 * PHD_MICROSECOND)
#define LONGEST_SLEEP_MOVING (200 * PHD_MICROSECOND)
#define LONGEST_SLEEP_POLLING (2 * PHD_MILLISECOND) /* costs under 1% of a core */
#define LONGEST_SLEEP_WITH_BELLS (20 * PHD_MILLISECOND)

typedef struct {
    phd_carrier base;
    phd_post post;
    pthread_t thread;
    sem_t started, dismissed;
    atomic_bool closing;
    bool all_can_ring, was_dismissed;
    uint64_t last_activity;
} mpi_carrier;

/* Sleeps grow with the silence, so that they add only a share to any wait. */
static uint64_t sleep_after(const mpi_carrier *self, uint64_t silence) {
    if (self->post.moving && silence < PHD_SECOND) /* MPI moves a body only while both ends poll */
        return PHD_MIN(SHORTEST_SLEEP + silence / 8, LONGEST_SLEEP_MOVING);
    if (self->all_can_ring) return PHD_MIN(10 * SHORTEST_SLEEP + 4 * silence, LONGEST_SLEEP_WITH_BELLS);
    return PHD_MIN(SHORTEST_SLEEP + silence / 8, LONGEST_SLEEP_POLLING);
}

/* Works or waits a little. `rings` is the bell's count from before the caller looked at its condition. */
static void turn(mpi_carrier *self, uint32_t rings) {
    phd_post *post = &self->post;
    /* MPI may need a second look to notice what has already arrived. */
    for (int look = 0; look < 2; look++) {
        if (!phd_post_step(post)) continue;
        self->last_activity = phd_clock();
        if (post->told_to_close && !self->was_dismissed) sem_post(&self->dismissed);
        self->was_dismissed = post->told_to_close;
        return;
    }
    if (!phd_spin_until(self->last_activity + SPIN_TIME))
        phd_bells_sleep(&post->bells, rings, sleep_after(self, phd_clock() - self->last_activity));
    if (phd_bells_count(&post->bells) != rings) self->last_activity = phd_clock();
}

static void turn_once(mpi_carrier *self) {
    turn(self, phd_bells_count(&self->post.bells));
}

/* The largest of all ranks' values. MPI's blocking calls spin, which stalls ranks that share a core. */
static uint64_t agree(const phd_mpi_api *mpi, uint64_t value) {
    phd_mpi_operation agreement;
    mpi->agree(&value, &agreement);
    while (!mpi->has_ended(&agreement)) nanosleep(&(struct timespec){.tv_nsec = SHORTEST_SLEEP}, NULL);
    return value;
}

static void join_job(mpi_carrier *self) {
    phd_network *network = self->post.network;
    const phd_mpi_api *mpi = self->post.mpi;
    mpi->start(&network->ranks, &network->rank);
    network->host_processes = phd_mpi_host_processes();

    phd_bells_open(&self->post.bells, agree(mpi, phd_random_id()), network->ranks, network->rank);
    (void)agree(mpi, 0);
    self->all_can_ring = phd_bells_seal(&self->post.bells);
    phd_post_open(&self->post);
}

static void leave_job(mpi_carrier *self) {
    phd_post *post = &self->post;
    const phd_network *network = post->network;
    while (!phd_post_stop_calling(post)) turn_once(self);
    for (uint32_t rank = 1; network->rank == 0 && rank < network->ranks; rank++)
        while (!phd_post_send_close(post, rank)) turn_once(self);
    while (network->rank != 0 && !post->told_to_close) turn_once(self);

    phd_mpi_operation barrier;
    uint64_t nothing = 0;
    post->mpi->agree(&nothing, &barrier);
    self->all_can_ring = false; /* the barrier's messages ring no bell */
    while (!post->mpi->has_ended(&barrier) || post->moving) turn_once(self);
    phd_post_close(post);
    post->mpi->end();
}

static void *own_mpi(void *carrier) {
    mpi_carrier *self = carrier;
    join_job(self);
    sem_post(&self->started);
    for (;;) {
        const uint32_t rings = phd_bells_count(&self->post.bells);
        if (self->closing) break;
        turn(self, rings);
    }
    leave_job(self);
    return NULL;
}

static phd_status carrier_send(phd_carrier *carrier, phd_call *call) {
    return phd_post_call(&((mpi_carrier *)carrier)->post, call);
}

static void carrier_serve(phd_carrier *carrier) {
    mpi_carrier *self = (mpi_carrier *)carrier;
    while (sem_wait(&self->dismissed) != 0) continue;
    sem_post(&self->dismissed);
}

static void carrier_close(phd_carrier *carrier) {
    mpi_carrier *self = (mpi_carrier *)carrier;
    self->closing = true;
    phd_bells_ring(&self->post.bells, self->post.network->rank);
    pthread_join(self->thread, NULL);
    phd_pool_close(&self->post.network->pool); /* its threads may still be ringing */
    phd_bells_close(&self->post.bells);
    pthread_mutex_destroy(&self->post.mutex);
    sem_destroy(&self->started);
    sem_destroy(&self->dismissed);
    phd_free(self);
}

static phd_status start_carrier(phd_network *network, const phd_mpi_api *mpi) {
    mpi_carrier *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->base = (phd_carrier){carrier_send, carrier_serve, carrier_close};
    self->post.network = network;
    self->post.mpi = mpi;
    sem_init(&self->started, 0, 0);
    sem_init(&self->dismissed, 0, 0);
    network->carrier = &self->base;
    const phd_status status = phd_transport_thread(&self->thread, own_mpi, self);
    if (status != PHD_OK) {
        network->carrier = NULL;
        phd_free(self);
        return status;
    }
    while (sem_wait(&self->started) != 0) continue;
    return PHD_OK;
}

bool phd_network_under_mpirun(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") != NULL;
}

phd_status phd_network_mpi(phd_network **network) {
    static atomic_bool used;
    *network = NULL;
    if (!phd_network_under_mpirun()) return phd_fail(PHD_ERR_USAGE, "mpirun did not start this process");
    if (atomic_exchange(&used, true))
        return phd_fail(PHD_ERR_USAGE, "a process under mpirun can open only one store, once");
    phd_mpi_prepare_rank();
    const void *mpi;
    PHD_TRY(phd_module_load("mpi", PHD_MPI_SYMBOL, true, &mpi)); /* global, for MPI's own plug-ins */
    PHD_TRY(phd_network_new(1, network));
    const phd_status status = start_carrier(*network, mpi);
    if (status != PHD_OK) {
        phd_network_close(*network);
        *network = NULL;
    }
    return status;
}
