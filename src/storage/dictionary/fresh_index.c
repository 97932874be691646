#include "storage/dictionary/fresh_index.h"

#include "base/memory.h"

enum { MARGIN = 16, GROWTH = 3 };

void phd_fresh_free(phd_fresh_index *index) {
    phd_free(index->slots);
    *index = (phd_fresh_index){0};
}

void phd_fresh_clear(phd_fresh_index *index) {
    memset(index->slots, 0, index->size * sizeof *index->slots);
    index->count = 0;
}

phd_status phd_fresh_extend(phd_fresh_index *index) {
    const size_t extra = index->size - index->homes;
    uint64_t *slots = phd_realloc(index->slots, index->size + extra, sizeof *slots);
    if (!slots) return phd_fail_memory();
    memset(slots + index->size, 0, extra * sizeof *slots);
    index->slots = slots;
    index->size += extra;
    return PHD_OK;
}

/* With more homes, no term lies farther past the last of them than it did before: so the margin suffices. */
static phd_status grow(phd_fresh_index *index, size_t homes) {
    phd_fresh_index grown = {.homes = homes, .count = index->count};
    grown.size = homes + PHD_MAX(index->size - index->homes, MARGIN + homes / 1024);
    grown.slots = phd_zalloc(grown.size, sizeof *grown.slots);
    if (!grown.slots) return phd_fail_memory();
    uint64_t *next = grown.slots;
    for (size_t i = 0; i < index->size; i++) {
        const uint64_t value = index->slots[i];
        uint64_t *home = phd_fresh_home(&grown, value);
        next = PHD_MAX(next, home);
        *next = value;
        next += value != 0;
    }
    phd_free(index->slots);
    *index = grown;
    return PHD_OK;
}

phd_status phd_fresh_reserve(phd_fresh_index *index, size_t extra, size_t budget) {
    const size_t terms = index->count + extra;
    const size_t needed = terms + terms / 3 + 1;
    if (terms > PHD_FRESH_LIMIT) return PHD_DONE;
    if (needed <= index->homes) return PHD_OK;
    const size_t slots = budget / sizeof *index->slots;
    const size_t affordable = slots - PHD_MIN(slots, index->size);
    /* Old and new must fit side by side, so the last step goes straight to the largest size. */
    const size_t homes = needed * GROWTH * GROWTH <= affordable ? needed * GROWTH : affordable;
    if (homes < needed && index->count) return PHD_DONE;
    return grow(index, PHD_MAX(homes, needed));
}
