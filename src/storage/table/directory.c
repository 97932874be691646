#include "storage/table/directory.h"

#include <stdlib.h>

#include "base/memory.h"
#include "storage/disk/pinned.h"
#include "storage/table/block.h"

/* Listing a block costs about a quarter of what a directory saves on a seek. */
enum { FEWEST_SEEKS = 4, TUPLES_PER_SEEK = 4 * PHD_BLOCK_TUPLES, READ_AT_ONCE = 64, NEAR_BLOCKS = 16 };

static int compare_slots(const void *a, const void *b) {
    return phd_tuple_compare(&((const phd_run_slot *)a)->run.number, &((const phd_run_slot *)b)->run.number,
                             1);
}

static size_t list_runs(const phd_manifest *manifest, phd_run_slot *slots) {
    size_t count = 0;
    const phd_table *table;
    for (size_t t = 0; (table = phd_manifest_table(manifest, t)); t++)
        for (uint32_t i = 0; i < 2 * table->level_count; i++) {
            const phd_run *run = i % 2 ? &table->levels[i / 2].removed : &table->levels[i / 2].added;
            if (run->count && slots) slots[count] = (phd_run_slot){.run = *run, .db = table->db};
            count += run->count != 0;
        }
    return count;
}

phd_status phd_directories_init(phd_snapshot *snapshot) {
    phd_directories *all = &snapshot->directories;
    all->slots = phd_alloc(list_runs(&snapshot->manifest, NULL), sizeof *all->slots);
    if (!all->slots) return phd_fail_memory();
    all->count = list_runs(&snapshot->manifest, all->slots);
    qsort(all->slots, all->count, sizeof *all->slots, compare_slots);
    return PHD_OK;
}

static void directory_free(phd_env *env, phd_directory *directory) {
    if (!directory) return;
    atomic_fetch_sub(&env->directory_bytes, directory->bytes);
    phd_free(directory->entries);
    phd_free(directory->lasts);
    phd_free(directory);
}

void phd_directories_free(phd_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->directories.count; i++)
        directory_free(snapshot->env, snapshot->directories.slots[i].directory);
    phd_free(snapshot->directories.slots);
}

phd_run_slot *phd_directories_find(phd_snapshot *snapshot, uint64_t run) {
    const phd_run_slot wanted = {.run.number = run};
    return bsearch(&wanted, snapshot->directories.slots, snapshot->directories.count, sizeof wanted,
                   compare_slots);
}

static bool make_room(phd_env *env, phd_directory *directory, size_t capacity, uint32_t width) {
    const size_t extra = capacity * (sizeof(phd_entry) + width * sizeof(uint64_t)) - directory->bytes;
    directory->bytes += extra;
    if (atomic_fetch_add(&env->directory_bytes, extra) + extra > env->directory_limit) return false;
    phd_entry *entries = phd_realloc(directory->entries, capacity, sizeof *entries);
    if (entries) directory->entries = entries;
    uint64_t *lasts = phd_realloc(directory->lasts, capacity, width * sizeof *lasts);
    if (lasts) directory->lasts = lasts;
    return entries && lasts;
}

static bool list_blocks(phd_snapshot *snapshot, const phd_run_slot *slot, phd_directory *directory) {
    const uint32_t width = phd_db_width(slot->db);
    uint8_t key[PHD_KEY_SIZE + 1];
    size_t key_size = phd_key_encode(slot->run.number, NULL, 0, key);
    for (size_t capacity = 0;;) {
        phd_entry entries[READ_AT_ONCE];
        uint32_t count = 0;
        if (phd_snapshot_read(snapshot, slot->db, key, key_size, entries, READ_AT_ONCE, &count) != PHD_OK)
            return false;
        for (uint32_t i = 0; i < count; i++) {
            uint64_t last[PHD_MAX_WIDTH];
            if (!phd_key_decode(entries[i].key, entries[i].key_size, slot->run.number, width, last))
                return true;
            if (directory->count == slot->run.count) return false;
            if (directory->count == capacity) {
                capacity = PHD_MAX(capacity + capacity / 4, slot->run.count / PHD_BLOCK_TUPLES) + 1;
                if (!make_room(snapshot->env, directory, capacity, width)) return false;
            }
            memcpy(directory->lasts + directory->count * width, last, width * sizeof *last);
            directory->entries[directory->count++] = entries[i];
        }
        if (count < READ_AT_ONCE) return true;
        key_size = entries[count - 1].key_size;
        memcpy(key, entries[count - 1].key, key_size);
        key[key_size++] = 0;
    }
}

const phd_directory *phd_directory_for_seek(phd_snapshot *snapshot, phd_run_slot *slot) {
    if (!slot) return NULL;
    phd_directory *directory = atomic_load(&slot->directory);
    /* Only one thread sees the count pass; if it fails, the run does without. */
    if (directory || atomic_fetch_add(&slot->seeks, 1) != FEWEST_SEEKS + slot->run.count / TUPLES_PER_SEEK)
        return directory;
    directory = phd_zalloc(1, sizeof *directory);
    if (!directory || !list_blocks(snapshot, slot, directory) || directory->count == 0) {
        directory_free(snapshot->env, directory);
        return NULL;
    }
    atomic_store(&slot->directory, directory);
    return directory;
}

size_t phd_directory_search(const phd_directory *directory, uint32_t width, const uint64_t *tuple,
                            size_t from, bool near) {
    size_t to = directory->count;
    for (size_t step = 1; near && step <= NEAR_BLOCKS && from + step <= to; step *= 4) {
        if (phd_tuple_compare(directory->lasts + (from + step - 1) * width, tuple, width) >= 0) {
            to = from + step - 1;
            break;
        }
        from += step;
    }
    while (from < to) {
        const size_t middle = from + (to - from) / 2;
        if (phd_tuple_compare(directory->lasts + middle * width, tuple, width) < 0)
            from = middle + 1;
        else
            to = middle;
    }
    return from;
}
