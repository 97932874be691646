/* Where an environment keeps what cache.h offers: a key has one slot, and a hand that goes round the slots
 * empties them when the bytes pass the limit. */
#pragma once

#include <pthread.h>

#include "storage/cache.h"

typedef struct {
    uint64_t key;
    phd_cached *cached;
} phd_term_slot;

typedef struct {
    pthread_mutex_t mutex;
    phd_term_slot *slots; /* they grow with use, so that opening a store costs nothing */
    size_t count;         /* 0 or a power of two */
    size_t hand;
    size_t bytes;
    size_t limit;
} phd_term_slots;

void phd_term_slots_init(phd_term_slots *slots, size_t limit);
void phd_term_slots_clear(phd_term_slots *slots);
void phd_term_slots_free(phd_term_slots *slots);
