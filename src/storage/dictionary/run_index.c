#include "storage/dictionary/run_index.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "storage/table/cursor.h"

enum {
    /* What making a copy costs, in probes of the run. */
    PROBES_TO_BEGIN = 512,
    TERMS_COPIED_A_PROBE = 64,
    SCAN_BATCH = 1024,
    SLOTS_A_WRITE = 8192
};

static size_t homes_for(uint64_t terms) {
    return terms + terms / 3 + 1;
}

static void drop(phd_run_index *index) {
    if (index->table.slots) munmap(index->table.slots, index->table.size * sizeof(uint64_t));
    *index = (phd_run_index){0};
}

void phd_run_indices_free(phd_run_indices *indices) {
    for (size_t level = 0; level < PHD_MAX_LEVELS; level++) drop(&indices->levels[level]);
}

/* Keys ascend, and so do their homes: the file is written from front to back. */
typedef struct {
    int descriptor;
    size_t written; /* slots */
    size_t next;    /* the first slot that is free */
    uint64_t slots[SLOTS_A_WRITE];
    uint64_t keys[SCAN_BATCH];
    uint64_t numbers[SCAN_BATCH];
} copier;

static phd_status write_until(copier *copy, size_t slot) {
    for (; slot - copy->written >= SLOTS_A_WRITE; copy->written += SLOTS_A_WRITE) {
        PHD_TRY(phd_write_at(copy->descriptor, copy->slots, sizeof copy->slots,
                             copy->written * sizeof(uint64_t), "a temporary file of hashes"));
        memset(copy->slots, 0, sizeof copy->slots);
    }
    return PHD_OK;
}

static phd_status copy_run(copier *copy, phd_cursor *cursor, const phd_run_index *index, size_t homes) {
    phd_status status = phd_cursor_seek(cursor, NULL, 0);
    while (status == PHD_OK) {
        phd_tuple_room room = {.capacity = SCAN_BATCH, .at = {copy->keys, copy->numbers}};
        status = phd_cursor_read(cursor, &room);
        for (uint32_t i = 0; phd_is_read(status) && i < room.count; i++) {
            const uint64_t ordinal = copy->numbers[i] - index->base;
            if (ordinal - 1 >= index->run.count) return PHD_DONE;
            const uint64_t value = copy->keys[i] << PHD_FRESH_ORDINAL_BITS | ordinal;
            const size_t slot = PHD_MAX(copy->next, phd_fresh_home_among(homes, value));
            PHD_TRY(write_until(copy, slot));
            copy->slots[slot - copy->written] = value;
            copy->next = slot + 1;
        }
    }
    return status == PHD_DONE ? write_until(copy, PHD_MAX(copy->next, homes) + SLOTS_A_WRITE) : status;
}

static void make_copy(phd_run_index *index, phd_snapshot *snapshot) {
    copier *copy = phd_zalloc(1, sizeof *copy);
    if (!copy ||
        phd_temporary_file(phd_env_folder(phd_snapshot_env(snapshot)), &copy->descriptor) != PHD_OK) {
        phd_free(copy);
        return;
    }
    const size_t homes = homes_for(index->run.count);
    const phd_table alone = {PHD_DB_TERM_HASH, 1, {{.added = index->run}}};
    phd_cursor *cursor = NULL;
    if (phd_cursor_open(snapshot, &alone, &cursor) == PHD_OK &&
        copy_run(copy, cursor, index, homes) == PHD_OK) {
        void *map = mmap(NULL, copy->written * sizeof(uint64_t), PROT_READ, MAP_SHARED, copy->descriptor, 0);
        if (map != MAP_FAILED) index->table = (phd_fresh_index){map, copy->written, homes, index->run.count};
    }
    phd_cursor_close(cursor);
    close(copy->descriptor);
    phd_free(copy);
}

/* The levels hold consecutive numbers, oldest first. */
static uint64_t terms_before(const phd_table *table, uint32_t level) {
    uint64_t terms = 0;
    for (uint32_t older = 0; older < level; older++) terms += table->levels[older].added.count;
    return terms;
}

const phd_run_index *phd_run_index_for(phd_run_indices *indices, phd_snapshot *snapshot, uint32_t level,
                                       uint32_t probes) {
    const phd_table *table = &phd_snapshot_manifest(snapshot)->term_hashes;
    const phd_run run = table->levels[level].added;
    phd_run_index *index = &indices->levels[level];
    if (index->run.number != run.number || index->run.count != run.count) {
        for (size_t merged = level; merged < PHD_MAX_LEVELS; merged++) drop(&indices->levels[merged]);
        *index = (phd_run_index){.run = run, .base = terms_before(table, level)};
    }
    index->probes += probes;
    if (!index->was_tried && index->probes > PROBES_TO_BEGIN + run.count / TERMS_COPIED_A_PROBE) {
        index->was_tried = true;
        /* The newer levels together are less than a third of this one. */
        const size_t most = phd_env_mapping_allowance(phd_snapshot_env(snapshot)) / 2 / sizeof(uint64_t);
        if (run.count <= PHD_FRESH_LIMIT && homes_for(run.count) <= most) make_copy(index, snapshot);
    }
    return index->table.slots ? index : NULL;
}
