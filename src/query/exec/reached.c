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

static bool grow(phd_reached *reached) {
    if (reached->capacity > UINT32_MAX / 2) return false;
    const uint32_t capacity = PHD_MAX(reached->capacity * 2, FIRST_CAPACITY);
    phd_id *nodes = phd_realloc(reached->nodes, capacity, sizeof *nodes);
    if (nodes) reached->nodes = nodes;
    uint32_t *walks = nodes ? phd_realloc(reached->walks, capacity, sizeof *walks) : NULL;
    if (walks) reached->walks = walks;
    uint32_t *slots = walks ? phd_zalloc((size_t)capacity * 2, sizeof *slots) : NULL;
    if (!slots) return false;
    phd_free(reached->slots);
    reached->slots = slots;
    reached->slot_count = (size_t)capacity * 2;
    reached->capacity = capacity;
    for (uint32_t i = 0; i < reached->count; i++) *slot_of(reached, walks[i], nodes[i]) = i + 1;
    return true;
}

phd_status phd_reached_add(phd_reached *reached, uint32_t walk, phd_id node) {
    if (reached->count == reached->capacity && !grow(reached)) return phd_fail_memory();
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
    phd_free(reached->nodes);
    phd_free(reached->walks);
    phd_free(reached->slots);
    *reached = (phd_reached){0};
}
