#include "storage/dictionary/shelf.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"

#define FIRST_ALLOWANCE (4 * PHD_MIB)
enum { EARNED_A_MISSED_BYTE = 8, FEWEST_CHAINS = 16, ENTRY_OVERHEAD = 96, HOST_SHARE = 4 };

struct phd_shelved {
    phd_shelved *next;
    phd_cached *held; /* NULL once it is in the file */
    const phd_term_block *block;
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

static void release_block(phd_shelf *shelf, phd_shelved *entry) {
    if (entry->held) shelf->bytes -= entry->held->size;
    phd_cached_release(entry->held);
    entry->held = NULL;
}

static void drop(phd_shelf *shelf, phd_shelved **link) {
    phd_shelved *entry = *link;
    *link = entry->next;
    release_block(shelf, entry);
    shelf->bytes -= ENTRY_OVERHEAD;
    shelf->count--;
    phd_free(entry);
}

void phd_shelf_free(phd_shelf *shelf) {
    for (size_t i = 0; i < shelf->chain_count; i++)
        while (shelf->chains[i]) drop(shelf, &shelf->chains[i]);
    phd_free(shelf->chains);
    if (shelf->map) {
        munmap(shelf->map, shelf->map_size);
        close(shelf->file);
    }
    *shelf = (phd_shelf){0};
}

const phd_term_block *phd_shelf_get(phd_shelf *shelf, uint64_t number) {
    for (phd_shelved *entry = shelf->count ? *chain_of(shelf, number) : NULL; entry; entry = entry->next) {
        if (number - entry->first >= entry->count) continue;
        entry->used = true;
        return entry->block;
    }
    return NULL;
}

/* The file is of use only while the system can cache it, beside those of the other workers. */
static void open_file(phd_shelf *shelf) {
    shelf->tried_file = true;
    if (phd_temporary_file(phd_env_folder(shelf->env), &shelf->file) != PHD_OK) return;
    const size_t size = phd_memory_of_host() / HOST_SHARE / phd_env_identity(shelf->env)->workers;
    void *map = mmap(NULL, size, PROT_READ, MAP_SHARED, shelf->file, 0);
    if (map == MAP_FAILED) {
        close(shelf->file);
        return;
    }
    shelf->map = map;
    shelf->map_size = size;
}

/* Entries of the file stay for good, so they may take only half of the heap. */
static bool move_to_file(phd_shelf *shelf, phd_shelved *entry) {
    if (shelf->earned < shelf->limit || (shelf->filed + 1) * ENTRY_OVERHEAD > shelf->limit / 2) return false;
    if (!shelf->tried_file) open_file(shelf);
    const size_t at = shelf->file_size;
    const size_t size = entry->held->size;
    if (at + size > shelf->map_size) return false;
    if (phd_write_at(shelf->file, entry->block, size, at, "a temporary file of terms") != PHD_OK) {
        shelf->file_size = shelf->map_size;
        return false;
    }
    shelf->file_size += size + -size % _Alignof(phd_term_block);
    shelf->filed++;
    release_block(shelf, entry);
    entry->block = (const void *)(shelf->map + at);
    return true;
}

static void thin_next_chain(phd_shelf *shelf) {
    for (phd_shelved **link = &shelf->chains[shelf->hand++ & (shelf->chain_count - 1)]; *link;) {
        phd_shelved *entry = *link;
        if (!entry->held || entry->used || move_to_file(shelf, entry)) {
            entry->used = false;
            link = &entry->next;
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
    if (size > allowance / 2) return PHD_OK;
    while (shelf->bytes + size > allowance) thin_next_chain(shelf);
    if (shelf->count >= shelf->chain_count) PHD_TRY(double_chains(shelf));
    phd_shelved *entry = phd_alloc(1, sizeof *entry);
    if (!entry) return phd_fail_memory();
    *entry = (phd_shelved){.held = block,
                           .block = phd_term_block_in(block),
                           .first = layout->first,
                           .count = layout->count,
                           .used = missed};
    block->references++;
    link_entry(shelf, entry);
    shelf->bytes += size;
    shelf->count++;
    return PHD_OK;
}
