/* Messages between ranks. A real operation runs on a real store, and one of its requests or replies is
 * damaged on the way, so every kind of message is reached in the state that it needs.
 * An input is the operation, which message, and edits of three bytes: a kind and an offset, and a value. */
#include <stdlib.h>

#include "base/memory.h"
#include "dist/calls.h"
#include "dist/service.h"
#include "dist/session.h"
#include "small_store.h"

enum { SET, FLIP, INSERT, ERASE, CUT, EDIT_KINDS };
enum { EDIT_SIZE = 3, OFFSET_BITS = 12, STORES = 3, MOST_OPERATIONS = 64 };
enum { LOAD, CHECK, DUMP, INFO, PREDICATES, ADAPT, UPDATE, FIRST_QUERY };

static phd_store *stores[STORES];
static phd_options *options;
static uint32_t messages_of[STORES][MOST_OPERATIONS];

static _Atomic uint32_t messages_seen;
static uint32_t victim;
static phd_wire edits;

static void damage(phd_buf *message, size_t kept) {
    phd_wire left = edits;
    for (const char *edit; (edit = phd_wire_take(&left, EDIT_SIZE, 1));) {
        uint16_t code;
        memcpy(&code, edit, sizeof code);
        if (message->size < kept || !phd_buf_room(message, 1)) return;
        const size_t at = kept + code % (1u << OFFSET_BITS) % (message->size - kept + 1);
        char *place = message->data + at;
        switch (at == message->size ? INSERT : (code >> OFFSET_BITS) % EDIT_KINDS) {
        case SET: *place = edit[2]; break;
        case FLIP: *place = (char)(*place ^ edit[2]); break;
        case INSERT:
            memmove(place + 1, place, message->size++ - at);
            *place = edit[2];
            break;
        case ERASE: memmove(place, place + 1, --message->size - at); break;
        default: message->size = at;
        }
    }
}

static phd_status serve_damaged(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    phd_buf copy = {0};
    phd_buf_put(&copy, request->at, request->left);
    damage(&copy, sizeof(uint64_t)); /* with another id it would only be turned away */
    char *exact = fuzz_copy(copy.data, copy.size, PHD_REQUEST_PADDING);
    const phd_status status = phd_serve(worker, type, &(phd_wire){exact, copy.size, false}, reply);
    free(exact);
    phd_buf_free(&copy);
    return status;
}

/* No write commits, so each input meets the same store. For that, the message that names the committed
 * manifest must stay whole too. */
static phd_status meddle(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    if (type == PHD_MSG_WRITE_PREPARE) return phd_fail(PHD_ERR_CANCELLED, "cancelled");
    if (type == PHD_MSG_WRITE_BEGIN) return phd_serve(worker, type, request, reply);
    const uint32_t number = atomic_fetch_add(&messages_seen, 2);
    if (victim == number) return serve_damaged(worker, type, request, reply);
    PHD_TRY(phd_serve(worker, type, request, reply));
    if (victim == number + 1) damage(reply, 0);
    return PHD_OK;
}

static phd_status update(phd_store *store) {
    static const char text[] =
        FUZZ_PREFIXES "INSERT DATA { :z :p :a } ; DELETE { ?s :q ?v } INSERT { GRAPH :g { ?s :p [] } }"
                      " WHERE { :a :p ?s . ?s :q ?v } ; CLEAR GRAPH :h";
    phd_result *result = NULL;
    const phd_status status = phd_store_query(store, text, sizeof text - 1, NULL, &result);
    phd_result_close(result);
    return status;
}

static phd_status operate(phd_store *store, size_t operation) {
    switch (operation) {
    case LOAD: return fuzz_store_load(store);
    case CHECK: return phd_store_check(store, NULL);
    case DUMP: return phd_store_dump(store, NULL, fuzz_discard, NULL);
    case INFO: return phd_store_info(store, NULL, fuzz_discard, NULL);
    case PREDICATES: return phd_store_predicates(store, NULL, fuzz_discard, NULL);
    case ADAPT: return fuzz_store_adapt(store, 0);
    case UPDATE: return update(store);
    default: return fuzz_store_sample(store, operation - FIRST_QUERY, options);
    }
}

static phd_status run(phd_store *store, size_t operation, uint32_t message) {
    messages_seen = 0;
    victim = message;
    const phd_status status = operate(store, operation);
    for (uint32_t i = 0; i < fuzz_master_of(store)->workers;
         i++) { /* the damage may have hit a message to end them */
        phd_worker_end_write(fuzz_master_of(store)->hosted[i]);
        phd_session_end_all(fuzz_master_of(store)->hosted[i]);
    }
    return status;
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    const size_t store = choice % STORES;
    const size_t operation = choice / STORES % (FIRST_QUERY + fuzz_query_count);
    if (size == 0) return;
    edits = (phd_wire){bytes + 1, size - 1, false};
    (void)run(stores[store], operation, (uint8_t)bytes[0] % messages_of[store][operation]);
}

void fuzz_set_up(void) {
    static const char *const placements[STORES] = {"subject", "random", "local"};
    REQUIRE(FIRST_QUERY + fuzz_query_count <= MOST_OPERATIONS);
    options = fuzz_query_options();
    for (size_t s = 0; s < STORES; s++) {
        phd_store *store = stores[s] = fuzz_store_new(placements[s], placements[s]);
        REQUIRE_OK(fuzz_store_adapt(store, 3)); /* so that there are replicas to check and to keep up */
        const phd_master *master = fuzz_master_of(store);
        for (uint32_t i = 0; i < master->workers; i++)
            phd_network_attach(master->network, phd_rank_of_worker(i), meddle, master->hosted[i]);
        for (size_t operation = 0; operation < FIRST_QUERY + fuzz_query_count; operation++) {
            const phd_status status = run(store, operation, UINT32_MAX);
            REQUIRE(status == PHD_OK || status == PHD_ERR_CANCELLED);
            messages_of[s][operation] = messages_seen;
            const uint8_t seed[] = {(uint8_t)(messages_seen / 2), 1, 0, 1, 9, 16, 128};
            fuzz_seed((uint8_t)(operation * STORES + s), seed, sizeof seed);
        }
    }
}
