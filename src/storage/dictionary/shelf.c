#include "storage/dictionary/shelf.h"

#include "base/memory.h"

#define FIRST_ALLOWANCE (4 * PHD_MIB)
enum { EARNED_A_MISSED_BYTE = 8, FEWEST_CHAINS = 16, ENTRY_OVERHEAD = 96, FILE_SHARE = 4 };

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
    phd_cached_release(entry->block);
    shelf->count--;
    phd_free(entry);
}

void phd_shelf_free(phd_shelf *shelf) {
    for (size_t i = 0; i < shelf->chain_count; i++)
        while (shelf->chains[i]) drop(shelf, &shelf->chains[i]);
    phd_free(shelf->chains);
    phd_block_file_close(&shelf->file);
    *shelf = (phd_shelf){0};
}

static const phd_term_block *find_in_heap(phd_shelf *shelf, uint64_t number) {
    for (phd_shelved *entry = shelf->count ? *chain_of(shelf, number) : NULL; entry; entry = entry->next) {
        if (number - entry->first >= entry->count) continue;
        entry->used = true;
        return phd_term_block_in(entry->block);
    }
    return NULL;
}

const phd_term_block *phd_shelf_get(phd_shelf *shelf, uint64_t number) {
    const phd_term_block *block = find_in_heap(shelf, number);
    return block ? block : phd_block_file_get(&shelf->file, number);
}

void phd_shelf_prefetch(phd_shelf *shelf, const uint64_t *numbers, uint32_t count) {
    const phd_term_block *blocks[PHD_SHELF_PREFETCH];
    for (uint32_t i = 0; shelf->count && i < count; i++) __builtin_prefetch(*chain_of(shelf, numbers[i]));
    for (uint32_t i = 0; i < count; i++) {
        blocks[i] = find_in_heap(shelf, numbers[i]);
        if (!blocks[i]) blocks[i] = phd_block_file_guess(&shelf->file, numbers[i]);
        if (!blocks[i]) continue;
        __builtin_prefetch(blocks[i]);
        __builtin_prefetch(&blocks[i]->layout.starts[(numbers[i] - 1) % PHD_TERM_PAGE]);
    }
    for (uint32_t i = 0; i < count; i++) {
        if (!blocks[i] || !phd_term_layout_has(&blocks[i]->layout, numbers[i])) continue;
        const phd_wire bytes = phd_term_bytes(&blocks[i]->layout, blocks[i]->text, numbers[i]);
        __builtin_prefetch(bytes.at);
        __builtin_prefetch(bytes.at + bytes.left - 1);
    }
}

static void offer_to_file(phd_shelf *shelf, const phd_cached *block) {
    if (shelf->earned < shelf->limit) return;
    if (!shelf->tried_file)
        shelf->limit -= phd_block_file_open(&shelf->file, shelf->env, shelf->limit / FILE_SHARE);
    shelf->tried_file = true;
    phd_block_file_put(&shelf->file, block);
}

static void thin_next_chain(phd_shelf *shelf) {
    for (phd_shelved **link = &shelf->chains[shelf->hand++ & (shelf->chain_count - 1)]; *link;) {
        phd_shelved *entry = *link;
        if (entry->used) {
            entry->used = false;
            link = &entry->next;
        } else {
            offer_to_file(shelf, entry->block);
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

static size_t allowance_of(const phd_shelf *shelf) {
    return PHD_MIN(FIRST_ALLOWANCE + shelf->earned, shelf->limit);
}

phd_status phd_shelf_put(phd_shelf *shelf, phd_cached *block, bool missed) {
    const phd_term_layout *layout = &phd_term_block_in(block)->layout;
    const size_t size = block->size + ENTRY_OVERHEAD;
    const bool had = note_page(shelf, phd_term_page(layout->first));
    if (missed && had) shelf->earned = PHD_MIN(shelf->earned + EARNED_A_MISSED_BYTE * size, shelf->limit);
    /* A long load has a trickle of misses, if only from equal hash keys. Keeping all text would cost more. */
    if (!missed) shelf->earned -= PHD_MIN(shelf->earned, size);
    if (size > allowance_of(shelf) / 2) return PHD_OK;
    while (shelf->bytes + size > allowance_of(shelf)) thin_next_chain(shelf);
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
