#include "query/exec/blocking/key_table.h"

#include "base/memory.h"

#define INLINED static inline __attribute__((always_inline))

/* Rows are hashed a stretch at a time, and the slot of a row some way ahead is fetched early. */
enum { STRETCH = 512, AHEAD = 16, CACHED_BITS = 14, FIRST_BITS = 4 };

/* The hash of one id is a bijection, so a table of width 1 never looks at its keys. */
struct __attribute__((packed, aligned(4))) phd_key_slot {
    uint64_t hash;
    uint32_t successor; /* the key's number plus 1; 0 in an empty slot */
};

void phd_hash_rows(const phd_id *const *columns, uint32_t width, uint32_t first, uint32_t count,
                   uint64_t seed, uint64_t *hashes) {
    /* Rows may have come here by phd_mix of an id, so the start is never 0. */
    const uint64_t start = (seed + 1) * 0x9e3779b97f4a7c15u;
    if (width == 0) memset(hashes, 0, count * sizeof *hashes);
    for (uint32_t column = 0; column < width; column++) {
        const phd_id *ids = columns[column] + first;
        for (uint32_t i = 0; i < count; i++) hashes[i] = phd_mix((column ? hashes[i] : start) + ids[i]);
    }
}

/* A slot's index is the top of its hash, so that growing writes the new slots in order. */
static phd_status grow_slots(phd_key_table *table, uint32_t bits) {
    const size_t mask = ((size_t)1 << bits) - 1, before = table->slots ? (size_t)1 << table->bits : 0;
    phd_key_slot *slots = phd_zalloc(mask + 1, sizeof *slots);
    if (!slots) return phd_fail_memory();
    for (size_t i = 0; i < before; i++) {
        if (!table->slots[i].successor) continue;
        size_t at = table->slots[i].hash >> (64 - bits);
        while (slots[at].successor) at = (at + 1) & mask;
        slots[at] = table->slots[i];
    }
    phd_free(table->slots);
    table->slots = slots;
    table->bits = bits;
    return PHD_OK;
}

static phd_status make_room(phd_key_table *table, uint32_t extra) {
    const size_t count = (size_t)table->count + extra;
    if (!PHD_RESERVE(table->keys, table->key_capacity, count * table->width)) return phd_fail_memory();
    uint32_t bits = PHD_MAX(table->bits, FIRST_BITS);
    while (count * 8 > (size_t)5 << bits) bits++;
    return bits == table->bits ? PHD_OK : grow_slots(table, bits);
}

/* The slot that holds the row's key, or the empty one where it belongs. */
INLINED phd_key_slot *slot_of(const phd_key_table *table, uint32_t width, const phd_id *const *columns,
                              uint32_t row, uint64_t hash) {
    const size_t mask = ((size_t)1 << table->bits) - 1;
    for (size_t at = hash >> (64 - table->bits);; at = (at + 1) & mask) {
        phd_key_slot *slot = &table->slots[at];
        if (!slot->successor) return slot;
        if (slot->hash != hash) continue;
        if (width <= 1) return slot;
        const phd_id *key = table->keys + (size_t)(slot->successor - 1) * width;
        uint32_t same = 0;
        while (same < width && key[same] == columns[same][row]) same++;
        if (same == width) return slot;
    }
}

/* It works on a copy of the table, which the compiler can keep in registers, and gives the new count. */
INLINED uint32_t number_stretch(phd_key_table table, uint32_t width, bool adding, phd_block block,
                                uint32_t first, uint32_t *numbers) {
    uint64_t hashes[STRETCH];
    const uint32_t count = PHD_MIN(block.count - first, STRETCH), shift = 64 - table.bits;
    const uint32_t fetched = table.bits > CACHED_BITS ? count : 0;
    phd_hash_rows(block.columns, width, first, count, 0, hashes);
    for (uint32_t i = 0; i < PHD_MIN(fetched, AHEAD); i++)
        __builtin_prefetch(&table.slots[hashes[i] >> shift]);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t row = first + i;
        if (i + AHEAD < fetched) __builtin_prefetch(&table.slots[hashes[i + AHEAD] >> shift]);
        phd_key_slot *slot = slot_of(&table, width, block.columns, row, hashes[i]);
        if (adding && !slot->successor) {
            for (uint32_t column = 0; column < width; column++)
                table.keys[(size_t)table.count * width + column] = block.columns[column][row];
            *slot = (phd_key_slot){hashes[i], ++table.count};
        }
        numbers[row] = slot->successor - 1;
    }
    return table.count;
}

/* Sorted input comes in runs of one key. If this stretch does, only the first of each run is looked up. */
INLINED bool number_runs(phd_key_table *table, bool adding, phd_block block, uint32_t first,
                         uint32_t *numbers) {
    enum { SAMPLE = 32 };
    const phd_id *ids = block.columns[0] + first;
    const uint32_t count = PHD_MIN(block.count - first, STRETCH);
    uint32_t changes = 0;
    if (count < SAMPLE) return false;
    for (uint32_t i = 1; i < SAMPLE; i++) changes += ids[i] != ids[i - 1];
    if (changes > SAMPLE / 3) return false;

    phd_id heads[STRETCH];
    uint32_t head_numbers[STRETCH], run = 0;
    heads[0] = ids[0];
    numbers[first] = 0;
    for (uint32_t i = 1; i < count; i++) {
        run += ids[i] != ids[i - 1];
        heads[run] = ids[i];
        numbers[first + i] = run;
    }
    const phd_id *column = heads;
    table->count = number_stretch(*table, 1, adding, (phd_block){run + 1, &column}, 0, head_numbers);
    for (uint32_t i = 0; i < count; i++) numbers[first + i] = head_numbers[numbers[first + i]];
    return true;
}

INLINED void number_rows(phd_key_table *table, bool adding, phd_block block, uint32_t first,
                         uint32_t *numbers) {
    if (table->width == 2)
        table->count = number_stretch(*table, 2, adding, block, first, numbers);
    else if (table->width != 1)
        table->count = number_stretch(*table, table->width, adding, block, first, numbers);
    else if (!number_runs(table, adding, block, first, numbers))
        table->count = number_stretch(*table, 1, adding, block, first, numbers);
}

phd_status phd_key_table_add(phd_key_table *table, phd_block block, uint32_t *numbers) {
    for (uint32_t first = 0; first < block.count; first += STRETCH) {
        PHD_TRY(make_room(table, PHD_MIN(block.count - first, STRETCH)));
        number_rows(table, true, block, first, numbers);
    }
    return PHD_OK;
}

void phd_key_table_find(const phd_key_table *table, phd_block block, uint32_t *numbers) {
    if (table->count == 0) {
        for (uint32_t row = 0; row < block.count; row++) numbers[row] = PHD_NO_KEY;
        return;
    }
    phd_key_table copy = *table;
    for (uint32_t first = 0; first < block.count; first += STRETCH)
        number_rows(&copy, false, block, first, numbers);
}

void phd_key_table_free(phd_key_table *table) {
    phd_free(table->slots);
    phd_free(table->keys);
    *table = (phd_key_table){.width = table->width};
}
