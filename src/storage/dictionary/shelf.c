#include "storage/dictionary/shelf.h"

#include "base/memory.h"

#define FIRST_ALLOWANCE (4 * PHD_MIB)
enum { EARNED_A_MISSED_BYTE = 8, FEWEST_CHAINS = 16, ENTRY_OVERHEAD = 128 };

struct phd_shelved {
    phd_shelved *next;
    phd_cached *block;
    uint64_t first;
    uint32_t count;
    bool used; /* since the hand last passed */
};

static phd_shelved **chain_of(const phd_shelf *shelf, uint64_t number) {
    return &shelf->chains[phd_term_page(number) & (shelf->chain_count - 1)];
}

static void link_entry(phd_shelf *shelf, phd_shelved *entry) {
    phd_shelved **chain = chain_of(shelf, entry->first);
    entry->next = *chain;
    *chain = entry;
}

static void drop(phd_shelf *shelf, phd_shelved **link) {
    phd_shelved *entry = *link;
    *link = entry->next;
    shelf->bytes -= entry->block->size + ENTRY_OVERHEAD;
    shelf->count--;
    phd_cached_release(entry->block);
    phd_free(entry);
}

void phd_shelf_free(phd_shelf *shelf) {
    for (size_t i = 0; i < shelf->chain_count; i++)
        while (shelf->chains[i]) drop(shelf, &shelf->chains[i]);
    phd_free(shelf->chains);
    *shelf = (phd_shelf){0};
}

phd_cached *phd_shelf_get(phd_shelf *shelf, uint64_t number) {
    for (phd_shelved *entry = shelf->count ? *chain_of(shelf, number) : NULL; entry; entry = entry->next) {
        if (number - entry->first >= entry->count) continue;
        entry->used = true;
        return entry->block;
    }
    return NULL;
}

static void thin_next_chain(phd_shelf *shelf) {
    for (phd_shelved **link = &shelf->chains[shelf->hand++ & (shelf->chain_count - 1)]; *link;) {
        if ((*link)->used) {
            (*link)->used = false;
            link = &(*link)->next;
        } else {
            drop(shelf, link);
        }
    }
}

static phd_status double_chains(phd_shelf *shelf) {
    phd_shelved **old = shelf->chains;
    const size_t old_count = shelf->chain_count;
    const size_t count = old_count ? 2 * old_count : FEWEST_CHAINS;
    phd_shelved **chains = phd_zalloc(count, sizeof *chains);
    if (!chains) return phd_fail_memory();
    shelf->chains = chains;
    shelf->chain_count = count;
    for (size_t i = 0; i < old_count; i++) {
        while (old[i]) {
            phd_shelved *entry = old[i];
            old[i] = entry->next;
            link_entry(shelf, entry);
        }
    }
    phd_free(old);
    return PHD_OK;
}

/* Gives whether it was noted before. */
static bool note_page(phd_shelf *shelf, uint64_t page) {
    uint64_t *word = &shelf->had[page / 64 % PHD_COUNT_OF(shelf->had)];
    const uint64_t before = *word;
    *word |= (uint64_t)1 << page % 64;
    return *word == before;
}

phd_status phd_shelf_put(phd_shelf *shelf, phd_cached *block, bool missed) {
    const phd_term_layout *layout = &phd_term_block_in(block)->layout;
    const size_t size = block->size + ENTRY_OVERHEAD;
    const bool had = note_page(shelf, phd_term_page(layout->first));
    if (missed && had) shelf->earned = PHD_MIN(shelf->earned + EARNED_A_MISSED_BYTE * size, shelf->limit);
    const size_t allowance = PHD_MIN(FIRST_ALLOWANCE + shelf->earned, shelf->limit);
    if (size > allowance) return PHD_OK;
    while (shelf->bytes + size > allowance) thin_next_chain(shelf);
    if (shelf->count >= shelf->chain_count) PHD_TRY(double_chains(shelf));
    phd_shelved *entry = phd_alloc(1, sizeof *entry);
    if (!entry) return phd_fail_memory();
    *entry = (phd_shelved){.block = block, .first = layout->first, .count = layout->count, .used = missed};
    block->references++;
    link_entry(shelf, entry);
    shelf->bytes += size;
    shelf->count++;
    return PHD_OK;
}
