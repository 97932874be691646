#include "storage/cache.h"

#include "base/memory.h"
#include "storage/disk/pinned.h"

enum { FIRST_SLOTS = 64, LIMIT_PER_SLOT = 1024 };

phd_cached *phd_cached_new(size_t size) {
    phd_cached *cached = size < SIZE_MAX / 2 ? phd_alloc(1, sizeof *cached + size) : NULL;
    if (!cached) return NULL;
    atomic_init(&cached->references, 1);
    cached->size = size;
    return cached;
}

void phd_cached_release(phd_cached *cached) {
    if (cached && atomic_fetch_sub(&cached->references, 1) == 1) phd_free(cached);
}

void phd_term_slots_init(phd_term_slots *slots, size_t limit) {
    *slots = (phd_term_slots){.limit = limit};
    pthread_mutex_init(&slots->mutex, NULL);
}

static void empty_slot(phd_term_slots *slots, phd_term_slot *slot) {
    if (!slot->cached) return;
    slots->bytes -= slot->cached->size;
    phd_cached_release(slot->cached);
    slot->cached = NULL;
}

void phd_term_slots_clear(phd_term_slots *slots) {
    pthread_mutex_lock(&slots->mutex);
    for (size_t i = 0; i < slots->count; i++) empty_slot(slots, &slots->slots[i]);
    pthread_mutex_unlock(&slots->mutex);
}

void phd_term_slots_free(phd_term_slots *slots) {
    phd_term_slots_clear(slots);
    phd_free(slots->slots);
    pthread_mutex_destroy(&slots->mutex);
}

static phd_term_slot *slot_of(const phd_term_slots *slots, uint64_t key) {
    return &slots->slots[key & (slots->count - 1)];
}

static bool grow(phd_term_slots *slots) {
    const size_t count = slots->count ? 2 * slots->count : FIRST_SLOTS;
    if (slots->count && count > slots->limit / LIMIT_PER_SLOT) return false;
    phd_term_slot *grown = phd_zalloc(count, sizeof *grown);
    if (!grown) return false;
    for (size_t i = 0; i < slots->count; i++)
        if (slots->slots[i].cached) grown[slots->slots[i].key & (count - 1)] = slots->slots[i];
    phd_free(slots->slots);
    slots->slots = grown;
    slots->count = count;
    return true;
}

static bool is_free_for(const phd_term_slots *slots, uint64_t key) {
    return slots->count && (!slot_of(slots, key)->cached || slot_of(slots, key)->key == key);
}

void phd_cache_get_many(phd_snapshot *snapshot, const uint64_t *keys, size_t count, phd_cached **found) {
    phd_term_slots *slots = &snapshot->env->term_slots;
    pthread_mutex_lock(&slots->mutex);
    for (size_t i = 0; i < count; i++) {
        found[i] =
            slots->count && slot_of(slots, keys[i])->key == keys[i] ? slot_of(slots, keys[i])->cached : NULL;
        __builtin_prefetch(found[i], 1);
    }
    for (size_t i = 0; i < count; i++)
        if (found[i]) atomic_fetch_add(&found[i]->references, 1);
    pthread_mutex_unlock(&slots->mutex);
}

phd_cached *phd_cache_get(phd_snapshot *snapshot, uint64_t key) {
    phd_cached *cached;
    phd_cache_get_many(snapshot, &key, 1, &cached);
    return cached;
}

void phd_cache_put(phd_snapshot *snapshot, uint64_t key, uint64_t last, phd_cached *cached) {
    phd_term_slots *slots = &snapshot->env->term_slots;
    if ((snapshot->is_draft && last > snapshot->committed_terms) || cached->size > slots->limit / 4) return;
    pthread_mutex_lock(&slots->mutex);
    if (!is_free_for(slots, key)) (void)grow(slots);
    if (slots->count) {
        phd_term_slot *slot = slot_of(slots, key);
        empty_slot(slots, slot);
        while (slots->bytes + cached->size > slots->limit) empty_slot(slots, slot_of(slots, slots->hand++));
        atomic_fetch_add(&cached->references, 1);
        *slot = (phd_term_slot){key, cached};
        slots->bytes += cached->size;
    }
    pthread_mutex_unlock(&slots->mutex);
}
