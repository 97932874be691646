/* The threads that drive MPI. Its owner polls, from MPI_Init to MPI_Finalize. Where messages come by TCP,
 * listeners also sleep on its sockets; one that finds a request runs it itself, while the others listen on.
 * The job ends in order. Each rank that is closing waits for the replies to its own calls and then refuses to
 * make more; rank 0 then tells the others to close. All go on serving until they meet at a barrier. By then
 * every call has had its reply, so no message is in flight. */
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>

#include "base/memory.h"
#include "base/module.h"
#include "base/system.h"
#include "base/thread.h"
#include "dist/transport/mpi_settings.h"
#include "dist/transport/post.h"
#include "dist/transport/sockets.h"
#include "dist/transport/waiting.h"

#define SPIN_TIME (100 * PHD_MICROSECOND)
#define SHORTEST_SLEEP (20 * PHD_MICROSECOND)
#define LONGEST_SLEEP_MOVING (200 * PHD_MICROSECOND)
#define LONGEST_SLEEP_POLLING (2 * PHD_MILLISECOND) /* costs under 1% of a core */
#define LONGEST_SLEEP_WITH_BELLS (20 * PHD_MILLISECOND)

#define SLEEP_MOVING_WITH_LISTENERS (500 * PHD_MICROSECOND)

/* A socket that stays full after so many looks is not MPI's. */
enum { LISTENERS = 4, MOST_LOOKS = 16 };

typedef struct {
    phd_carrier base;
    phd_post post;
    pthread_t thread;
    sem_t started, dismissed;
    atomic_bool closing;
    bool all_can_ring;
    uint64_t last_activity; /* of the owner */
    phd_sockets sockets;
    _Atomic uint32_t free_listeners;

    /* The post's turn guards these. */
    bool was_dismissed;
    pthread_t listeners[LISTENERS];
    uint32_t listener_count;
} mpi_carrier;

static void *listen_to_sockets(void *carrier);

static void start_listeners(mpi_carrier *self) {
    while (self->listener_count < LISTENERS && !self->closing &&
           phd_thread_start(&self->listeners[self->listener_count], listen_to_sockets, self) == PHD_OK) {
        self->listener_count++;
        self->free_listeners++;
    }
}

/* With the turn. MPI connects two ranks when they first talk. */
static bool step(mpi_carrier *self) {
    phd_post *post = &self->post;
    if (!phd_post_step(post)) return false;
    if (post->has_new_peer && !self->all_can_ring && phd_sockets_find(&self->sockets)) start_listeners(self);
    post->has_new_peer = false;
    if (post->told_to_close && !self->was_dismissed) sem_post(&self->dismissed);
    self->was_dismissed = post->told_to_close;
    return true;
}

/* Gives a request for this listener to run, which is then not free; or NULL. */
static phd_task *collect(mpi_carrier *self, int socket) {
    phd_post *post = &self->post;
    phd_task *request = NULL;
    pthread_mutex_lock(&post->turn);
    const bool was_moving = post->moving;
    post->taker = self->free_listeners > 1 ? &request : NULL;
    for (uint32_t looks = 0; step(self) || (looks++ < MOST_LOOKS && phd_socket_has_bytes(socket));) continue;
    post->taker = NULL;
    self->free_listeners -= request != NULL;
    const bool needs_polling = post->moving && !was_moving;
    pthread_mutex_unlock(&post->turn);
    if (needs_polling) phd_bells_ring(&post->bells, post->network->rank);
    return request;
}

static void *listen_to_sockets(void *carrier) {
    mpi_carrier *self = carrier;
    for (int socket; phd_sockets_wait(&self->sockets, &socket);) {
        phd_task *request = collect(self, socket);
        if (!request) continue;
        request->run(request);
        self->free_listeners++;
    }
    return NULL;
}

static void stop_listeners(mpi_carrier *self) {
    phd_sockets_end(&self->sockets);
    for (uint32_t i = 0; i < self->listener_count; i++) pthread_join(self->listeners[i], NULL);
}

static bool hears_all_by_sockets(const mpi_carrier *self) {
    return self->listener_count && self->post.network->host_processes == 1;
}

/* Sleeps grow with the silence, so that they add only a share to any wait. */
static uint64_t sleep_after(const mpi_carrier *self, uint64_t silence) {
    const bool moving = self->post.moving && silence < PHD_SECOND; /* only while both ends poll */
    if (moving && hears_all_by_sockets(self)) return SLEEP_MOVING_WITH_LISTENERS;
    if (moving) return PHD_MIN(SHORTEST_SLEEP + silence / 8, LONGEST_SLEEP_MOVING);
    if (self->all_can_ring) return PHD_MIN(10 * SHORTEST_SLEEP + 4 * silence, LONGEST_SLEEP_WITH_BELLS);
    if (self->listener_count) return LONGEST_SLEEP_POLLING;
    return PHD_MIN(SHORTEST_SLEEP + silence / 8, LONGEST_SLEEP_POLLING);
}

/* Works or waits a little. `rings` is the bell's count from before the caller looked at its condition. */
static void turn(mpi_carrier *self, uint32_t rings) {
    phd_post *post = &self->post;
    pthread_mutex_lock(&post->turn);
    bool worked = step(self);
    if (!worked) worked = step(self); /* MPI may need a second look to notice what has already arrived */
    if (worked) self->last_activity = phd_clock();
    const uint64_t sleep = sleep_after(self, phd_clock() - self->last_activity);
    const bool may_spin = !hears_all_by_sockets(self);
    pthread_mutex_unlock(&post->turn);
    if (worked) return;
    if (!may_spin || !phd_spin_until(self->last_activity + SPIN_TIME))
        phd_bells_sleep(&post->bells, rings, sleep);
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
    phd_sockets_open(&self->sockets);
    phd_post_open(&self->post);
}

/* Turns until the attempt, which is made with the post's turn, succeeds. */
static void keep_trying(mpi_carrier *self, bool (*attempt)(mpi_carrier *self, void *context), void *context) {
    for (;; turn_once(self)) {
        pthread_mutex_lock(&self->post.turn);
        const bool succeeded = attempt(self, context);
        pthread_mutex_unlock(&self->post.turn);
        if (succeeded) return;
    }
}

static bool stop_calling(mpi_carrier *self, void *unused) {
    (void)unused;
    return phd_post_stop_calling(&self->post);
}

static bool dismiss(mpi_carrier *self, void *rank) {
    return phd_post_send_close(&self->post, *(uint32_t *)rank);
}

typedef struct {
    bool entered;
    uint64_t nothing;
    phd_mpi_operation operation;
} barrier;

static bool pass_barrier(mpi_carrier *self, void *context) {
    barrier *last = context;
    const phd_post *post = &self->post;
    if (post->network->rank != 0 && !post->told_to_close) return false;
    if (!last->entered) post->mpi->agree(&last->nothing, &last->operation);
    last->entered = true;
    self->all_can_ring = false; /* the barrier's messages ring no bell */
    return post->mpi->has_ended(&last->operation) && !post->moving;
}

static void leave_job(mpi_carrier *self) {
    phd_post *post = &self->post;
    keep_trying(self, stop_calling, NULL);
    for (uint32_t rank = 1; post->network->rank == 0 && rank < post->network->ranks; rank++)
        keep_trying(self, dismiss, &rank);
    keep_trying(self, pass_barrier, &(barrier){0});
    stop_listeners(self);
    phd_sockets_close(&self->sockets);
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
    pthread_mutex_destroy(&self->post.turn);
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
    const phd_status status = phd_thread_start(&self->thread, own_mpi, self);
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
