#include "dist/transport/post.h"

#include "base/memory.h"

/* Bodies that find no memory land here, and nobody reads them. Its pages cost nothing until then. */
static char wastebasket[PHD_BODY_PIECE];

static void release(phd_envelope *envelope) {
    phd_buf_free(&envelope->body);
    if (!envelope->reserved) {
        phd_free(envelope);
        return;
    }
    envelope->next = envelope->post->spare;
    envelope->post->spare = envelope;
}

/* There must be a spare one to fall back on. */
static phd_envelope *take_envelope(phd_post *post, uint32_t peer) {
    phd_envelope *envelope = phd_alloc(1, sizeof *envelope);
    const bool reserved = !envelope;
    if (reserved) {
        envelope = post->spare;
        post->spare = envelope->next;
    }
    *envelope = (phd_envelope){.post = post, .peer = peer, .reserved = reserved};
    return envelope;
}

static void send_at_once(phd_post *post);

static bool enqueue(phd_post *post, phd_envelope *envelope) {
    pthread_mutex_lock(&post->mutex);
    const bool accepted = !envelope->call || !post->refusing;
    if (accepted) {
        post->open_calls += envelope->call != NULL;
        envelope->next = post->outbox;
        post->outbox = envelope;
    }
    pthread_mutex_unlock(&post->mutex);
    if (accepted) send_at_once(post);
    return accepted;
}

phd_status phd_post_call(phd_post *post, phd_call *call) {
    phd_envelope *envelope = phd_alloc(1, sizeof *envelope);
    if (!envelope) return phd_fail_memory();
    *envelope = (phd_envelope){.post = post,
                               .call = call,
                               .peer = call->rank,
                               .label = {.kind = PHD_LETTER_REQUEST, .type = call->type},
                               .body = call->request};
    call->request = (phd_buf){0};
    if (enqueue(post, envelope)) return PHD_OK;
    release(envelope);
    return phd_fail(PHD_ERR_CANCELLED, "the job is ending");
}

static void complete(phd_post *post, phd_call **link, phd_outcome outcome) {
    phd_call *call = *link;
    *link = call->next;
    phd_call_complete(call, outcome);
    pthread_mutex_lock(&post->mutex);
    post->open_calls--;
    pthread_mutex_unlock(&post->mutex);
}

/* A letter that cannot be read may have been the reply to any call to its sender. */
static void fail_calls_to(phd_post *post, uint32_t peer) {
    const phd_status status = phd_fail(PHD_ERR_PEER, "a message from rank %u is malformed", peer);
    for (size_t bucket = 0; bucket < PHD_POST_BUCKETS; bucket++) {
        for (phd_call **link = &post->awaited[bucket]; *link;) {
            if ((*link)->rank == peer)
                complete(post, link, phd_outcome_of_failure(status));
            else
                link = &(*link)->next;
        }
    }
}

static void accept_reply(phd_post *post, phd_envelope *envelope) {
    phd_call **link = &post->awaited[envelope->label.call % PHD_POST_BUCKETS];
    while (*link && ((*link)->id != envelope->label.call || (*link)->rank != envelope->peer))
        link = &(*link)->next;
    if (*link) complete(post, link, phd_outcome_unpack(&envelope->body, (phd_status)envelope->label.status));
}

static void answer(phd_envelope *envelope, phd_outcome outcome) {
    phd_buf_free(&envelope->body);
    const phd_status status = phd_outcome_pack(outcome, &envelope->body);
    envelope->label = (phd_label){.call = envelope->label.call, .kind = PHD_LETTER_REPLY, .status = status};
    (void)enqueue(envelope->post, envelope);
}

static void serve_request(phd_task *task) {
    phd_envelope *envelope = (phd_envelope *)task;
    phd_network *network = envelope->post->network;
    answer(envelope, phd_network_handle(network, network->rank, envelope->label.type, &envelope->body));
}

static void accept_request(phd_post *post, phd_envelope *envelope) {
    envelope->task.run = serve_request;
    phd_status status = phd_buf_status(&envelope->body);
    if (status == PHD_OK && post->taker) {
        *post->taker = &envelope->task;
        post->taker = NULL;
        return;
    }
    if (status == PHD_OK) status = phd_pool_run(&post->network->pool, &envelope->task);
    if (status != PHD_OK) answer(envelope, phd_outcome_of_failure(status));
}

static void deliver(phd_post *post, phd_envelope *envelope) {
    if (envelope->label.kind == PHD_LETTER_REQUEST) {
        accept_request(post, envelope);
        return;
    }
    if (envelope->label.kind == PHD_LETTER_REPLY) accept_reply(post, envelope);
    if (envelope->label.kind == PHD_LETTER_CLOSE && envelope->peer == 0) post->told_to_close = true;
    release(envelope);
}

static void start_moving(phd_post *post, phd_envelope *envelope) {
    envelope->next = post->moving;
    post->moving = envelope;
}

static void send_head(phd_post *post, phd_envelope *envelope) {
    phd_label *label = &envelope->label;
    phd_buf *body = &envelope->body;
    if (envelope->call) {
        phd_call *call = envelope->call;
        label->call = call->id = ++post->last_call;
        call->next = post->awaited[call->id % PHD_POST_BUCKETS];
        post->awaited[call->id % PHD_POST_BUCKETS] = call;
    }
    const void *head = label;
    size_t size = sizeof *label;
    if (body->size > PHD_SHORT_BODY) {
        label->apart = body->size;
        label->tag = post->last_tag = post->last_tag % PHD_LAST_TAG + 1;
    } else if (body->size) {
        phd_buf_put(body, label, sizeof *label); /* whoever wrote the body left room */
        head = body->data;
        size = body->size;
    }
    envelope->incoming = false;
    envelope->moved = 0;
    post->mpi->send(head, (int)size, (int)envelope->peer, PHD_HEAD_TAG, &envelope->head);
    phd_bells_ring(&post->bells, envelope->peer);
    if (!label->apart && post->mpi->has_ended(&envelope->head))
        release(envelope);
    else
        start_moving(post, envelope);
}

static bool send_outbox(phd_post *post) {
    if (!post->outbox) return false;
    pthread_mutex_lock(&post->mutex);
    phd_envelope *newest = atomic_exchange(&post->outbox, NULL);
    pthread_mutex_unlock(&post->mutex);
    phd_envelope *oldest = NULL;
    for (phd_envelope *next; newest; oldest = newest, newest = next) {
        next = newest->next;
        newest->next = oldest;
    }
    for (phd_envelope *next; oldest; oldest = next) {
        next = oldest->next;
        send_head(post, oldest);
    }
    return true;
}

/* It only sends: receiving would change the calling thread's error, and count against its share of memory. */
static void send_at_once(phd_post *post) {
    bool sent = false;
    if (pthread_mutex_trylock(&post->turn) == 0) {
        const phd_envelope *newest = post->moving;
        (void)send_outbox(post);
        sent = post->moving == newest;
        pthread_mutex_unlock(&post->turn);
    }
    if (!sent) phd_bells_ring(&post->bells, post->network->rank);
}

static void note_sender(phd_post *post, uint32_t peer) {
    bool *heard = &post->heard[peer % PHD_POST_HEARD_RANKS];
    post->has_new_peer |= !*heard;
    *heard = true;
}

static void open_head(phd_post *post, uint32_t peer, size_t size) {
    phd_label label;
    size_t short_size;
    if (!phd_head_read(post->head, size, &label, &short_size)) {
        fail_calls_to(post, peer);
        return;
    }
    const size_t body_size = short_size + label.apart;
    /* The requests that make a worker release its memory are of one word. */
    phd_memory_overdraw(label.kind == PHD_LETTER_REQUEST && body_size == sizeof(uint64_t));
    phd_envelope *envelope = take_envelope(post, peer);
    envelope->incoming = true;
    envelope->label = label;
    /* A reserved envelope never waits for a handler, so it is soon spare again. */
    if (envelope->reserved) {
        envelope->body.failed = true;
    } else if (phd_buf_room(&envelope->body, body_size + PHD_REQUEST_PADDING)) {
        memcpy(envelope->body.data, post->head, short_size);
        envelope->body.size = body_size;
    }
    phd_memory_overdraw(false);
    if (label.apart)
        start_moving(post, envelope);
    else
        deliver(post, envelope);
}

static void listen_for_head(phd_post *post) {
    post->mpi->receive(post->head, PHD_HEAD_SIZE, PHD_MPI_ANY_RANK, PHD_HEAD_TAG, &post->listening);
}

static bool receive_head(phd_post *post) {
    if (!post->spare || !post->mpi->has_ended(&post->listening)) return false;
    note_sender(post, post->listening.sender);
    open_head(post, post->listening.sender, post->listening.size);
    listen_for_head(post);
    return true;
}

static void move_piece(phd_envelope *envelope) {
    const int size = (int)PHD_MIN(envelope->label.apart - envelope->moved, PHD_BODY_PIECE);
    const int peer = (int)envelope->peer, tag = (int)envelope->label.tag;
    char *bytes = envelope->body.failed ? wastebasket : envelope->body.data + envelope->moved;
    if (envelope->incoming)
        envelope->post->mpi->receive(bytes, size, peer, tag, &envelope->piece);
    else
        envelope->post->mpi->send(bytes, size, peer, tag, &envelope->piece);
    envelope->moved += (uint64_t)size;
}

static bool advance_moving(phd_post *post) {
    bool advanced = false;
    for (phd_envelope **link = &post->moving; *link;) {
        phd_envelope *envelope = *link;
        const bool piece_ended = post->mpi->has_ended(&envelope->piece);
        if (piece_ended && envelope->moved < envelope->label.apart) {
            move_piece(envelope);
            phd_bells_ring(&post->bells, envelope->peer);
            advanced = true;
        } else if (piece_ended && post->mpi->has_ended(&envelope->head)) {
            *link = envelope->next;
            if (envelope->incoming) {
                phd_bells_ring(&post->bells, envelope->peer);
                deliver(post, envelope);
            } else {
                release(envelope);
            }
            advanced = true;
        } else {
            link = &envelope->next;
        }
    }
    return advanced;
}

bool phd_post_step(phd_post *post) {
    const bool sent = send_outbox(post);
    const bool received = receive_head(post);
    return advance_moving(post) || sent || received;
}

bool phd_post_stop_calling(phd_post *post) {
    pthread_mutex_lock(&post->mutex);
    const bool quiet = post->refusing = post->open_calls == 0;
    pthread_mutex_unlock(&post->mutex);
    return quiet;
}

bool phd_post_send_close(phd_post *post, uint32_t rank) {
    if (!post->spare) return false;
    phd_envelope *envelope = take_envelope(post, rank);
    envelope->label.kind = PHD_LETTER_CLOSE;
    send_head(post, envelope);
    return true;
}

void phd_post_open(phd_post *post) {
    pthread_mutex_init(&post->mutex, NULL);
    pthread_mutex_init(&post->turn, NULL);
    for (size_t i = 0; i < PHD_POST_RESERVE; i++) {
        post->reserve[i] = (phd_envelope){.post = post, .reserved = true};
        release(&post->reserve[i]);
    }
    listen_for_head(post);
}

void phd_post_close(phd_post *post) {
    post->mpi->cancel(&post->listening);
    while (!post->mpi->has_ended(&post->listening)) continue;
}
