#include "query/exec/reached.h"

#include "base/memory.h"

enum { FIRST_CAPACITY = 32 };

static uint32_t *slot_of(const phd_reached *reached, uint32_t walk, phd_id node) {
    const size_t mask = reached->slot_count - 1;
    for (size_t at = phd_mix(node + walk * 0x9e3779b97f4a7c15u) & mask;; at = (at + 1) & mask) {
        const uint32_t entry = reached->slots[at];
        if (!entry || (reached->nodes[entry - 1] == node && reached->walks[entry - 1] == walk))
            return &reached->slots[at];
    }
}

static phd_status grow(phd_reached *reached) {
    if (reached->capacity > UINT32_MAX / 2)
        return phd_fail(PHD_ERR_LIMIT, "a path reached more than 2^31 nodes");
    const uint32_t capacity = PHD_MAX(reached->capacity * 2, FIRST_CAPACITY);
    PHD_TRY(phd_region_reserve(&reached->node_room, capacity * sizeof(phd_id), reached->rules));
    const phd_id *nodes = reached->nodes = reached->node_room.data;
    PHD_TRY(phd_region_reserve(&reached->walk_room, capacity * sizeof(uint32_t), reached->rules));
    const uint32_t *walks = reached->walks = reached->walk_room.data;
    phd_region slots = {0};
    PHD_TRY(phd_region_reserve(&slots, 2 * sizeof(uint32_t) * capacity, reached->rules));
    phd_region_free(&reached->slot_room);
    reached->slot_room = slots;
    reached->slots = slots.data;
    reached->slot_count = (size_t)capacity * 2;
    reached->capacity = capacity;
    for (uint32_t i = 0; i < reached->count; i++) *slot_of(reached, walks[i], nodes[i]) = i + 1;
    return PHD_OK;
}

phd_status phd_reached_add(phd_reached *reached, uint32_t walk, phd_id node) {
    if (reached->count == reached->capacity) PHD_TRY(grow(reached));
    uint32_t *slot = slot_of(reached, walk, node);
    if (*slot) return PHD_OK;
    reached->nodes[reached->count] = node;
    reached->walks[reached->count] = walk;
    *slot = ++reached->count;
    return PHD_OK;
}

void phd_reached_clear(phd_reached *reached) {
    /* Newest first, so that each entry is still found along the chain that it was added by. */
    for (; reached->count > 0; reached->count--)
        *slot_of(reached, reached->walks[reached->count - 1], reached->nodes[reached->count - 1]) = 0;
}

void phd_reached_free(phd_reached *reached) {
    phd_region_free(&reached->node_room);
    phd_region_free(&reached->walk_room);
    phd_region_free(&reached->slot_room);
    *reached = (phd_reached){0};
}
