/* A rank's post office: it moves letters through MPI, pairs replies with calls and hands requests to the
 * pool. I1. Only the thread that holds `turn` calls MPI, and none of its calls blocks. I2. Every request is
 * answered, even with no memory left: a few envelopes are kept in reserve, and a body that finds no room is
 * received and dropped.
 */
#pragma once

#include "dist/transport/bell.h"
#include "dist/transport/letter.h"
#include "dist/transport/mpi_module.h"

typedef struct phd_post phd_post;

/* A letter on its way in or out. That of a request is used again for the reply. */
typedef struct phd_envelope {
    phd_task task;
    struct phd_envelope *next;
    phd_post *post;
    phd_call *call; /* of an outgoing request */
    uint32_t peer;
    bool incoming, reserved;
    phd_label label;
    phd_buf body;   /* `failed` if it is being dropped */
    uint64_t moved; /* bytes of the body apart that were handed to MPI */
    phd_mpi_operation head, piece;
} phd_envelope;

enum { PHD_POST_RESERVE = 16, PHD_POST_BUCKETS = 256, PHD_POST_HEARD_RANKS = PHD_OVERLAY_WORKERS };

struct phd_post {
    phd_network *network;
    const phd_mpi_api *mpi;
    phd_bells bells;

    pthread_mutex_t mutex;          /* guards this group */
    _Atomic(phd_envelope *) outbox; /* the newest first */
    uint64_t open_calls;
    bool refusing;

    pthread_mutex_t turn; /* guards the rest */
    phd_task **taker;     /* if not NULL, the next request goes here and not to the pool */
    bool heard[PHD_POST_HEARD_RANKS];
    bool has_new_peer;
    phd_envelope *moving;
    phd_envelope *spare;
    phd_call *awaited[PHD_POST_BUCKETS];
    uint64_t last_call;
    uint32_t last_tag;
    bool told_to_close;
    phd_mpi_operation listening;
    char head[PHD_HEAD_SIZE];
    phd_envelope reserve[PHD_POST_RESERVE];
};

/* From any thread, which sends it itself unless another has the turn. */
phd_status phd_post_call(phd_post *post, phd_call *call);

/* `post` is zeroed, but for its network, MPI and bells. */
void phd_post_open(phd_post *post);
/* These need the turn. */

/* Does what can be done without waiting, and gives whether there was anything. */
bool phd_post_step(phd_post *post);
/* If none of this rank's calls is open, refuses all later ones and gives true. */
bool phd_post_stop_calling(phd_post *post);
/* Tells a rank that the job is ending. False if it must be tried again after a step. */
bool phd_post_send_close(phd_post *post, uint32_t rank);

/* Nothing may be moving, here or towards here, so no other thread will call MPI. */
void phd_post_close(phd_post *post);
