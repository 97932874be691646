#include "query/exec/blocking/key_table.h"

#include "base/memory.h"
#include "query/scramble.h"

#define INLINED static inline __attribute__((always_inline))

/* Rows are hashed a stretch at a time, and the slot of a row some way ahead is fetched early. */
enum { STRETCH = 512, AHEAD = 16, CACHED_BITS = 14, FIRST_BITS = 4 };
enum { LEAST_FOR_WINDOW = 2048 };

/* The hash of one id is a bijection, so a table of width 1 never looks at its keys. */
struct __attribute__((packed, aligned(4))) phd_key_slot {
    uint64_t hash;
    uint32_t successor; /* the key's number plus 1; 0 in an empty slot */
};

/* Rows may have come here by phd_mix of an id, so this is never 0. */
static uint64_t first_hash(uint64_t seed) {
    return (seed + 1) * 0x9e3779b97f4a7c15u;
}

void phd_hash_rows(const phd_id *const *columns, uint32_t width, uint32_t first, uint32_t count,
                   uint64_t seed, uint64_t *hashes) {
    const uint64_t start = first_hash(seed);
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

static uint32_t bits_for(size_t hashed, uint32_t least) {
    uint32_t bits = PHD_MAX(least, FIRST_BITS);
    while (hashed * 8 > (size_t)5 << bits) bits++;
    return bits;
}

/* Takes the window, and hashes anew the keys that it does not have. */
static phd_status change_window(phd_key_table *table, phd_key_window window, uint32_t hashed) {
    const uint32_t bits = bits_for(hashed, 0);
    phd_key_slot *slots = phd_zalloc((size_t)1 << bits, sizeof *slots);
    if (!slots) {
        phd_free(window.successors);
        return phd_fail_memory();
    }
    for (uint32_t number = 0, left = hashed; left; number++) {
        const phd_id *key = table->keys + (size_t)number * table->width;
        const uint64_t place = key[window.column] - window.least;
        if (place < window.size && window.successors[place] == number + 1) continue;
        uint64_t hash = first_hash(0);
        for (uint32_t column = 0; column < table->width; column++) hash = phd_mix(hash + key[column]);
        size_t at = hash >> (64 - bits);
        while (slots[at].successor) at = (at + 1) & (((size_t)1 << bits) - 1);
        slots[at] = (phd_key_slot){hash, number + 1};
        left--;
    }
    phd_free(table->slots);
    phd_free(table->window.successors);
    table->slots = slots;
    table->bits = bits;
    table->hashed = hashed;
    table->window = window;
    return PHD_OK;
}

/* At most once for each doubling of the keys, and only while many of them are hashed. */
static phd_status review_window(phd_key_table *table) {
    if (table->count / 2 < table->reviewed_at || table->hashed <= table->count / 8 ||
        table->count < phd_scrambled_size(LEAST_FOR_WINDOW, 8))
        return PHD_OK;
    table->reviewed_at = table->count;
    phd_key_window window;
    uint32_t left_out;
    const phd_status status =
        phd_key_window_make(table->keys, table->width, table->count, &window, &left_out);
    if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
    return change_window(table, window, left_out);
}

static phd_status make_room(phd_key_table *table, uint32_t extra) {
    const size_t count = (size_t)table->count + extra;
    if (!PHD_RESERVE(table->keys, table->key_capacity, count * table->width)) return phd_fail_memory();
    PHD_TRY(review_window(table));
    const uint32_t bits = bits_for((size_t)table->hashed + extra, table->bits);
    return bits == table->bits ? PHD_OK : grow_slots(table, bits);
}

INLINED bool is_key(const phd_key_table *table, uint32_t width, uint32_t successor,
                    const phd_id *const *columns, uint32_t row) {
    const phd_id *key = table->keys + (size_t)(successor - 1) * width;
    uint32_t same = 0;
    while (same < width && key[same] == columns[same][row]) same++;
    return same == width;
}

/* Gives the new key's number plus 1. */
INLINED uint32_t append_key(phd_key_table *table, uint32_t width, const phd_id *const *columns,
                            uint32_t row) {
    for (uint32_t column = 0; column < width; column++)
        table->keys[(size_t)table->count * width + column] = columns[column][row];
    return ++table->count;
}

/* The slot that holds the row's key, or the empty one where it belongs. */
INLINED phd_key_slot *slot_of(const phd_key_table *table, uint32_t width, const phd_id *const *columns,
                              uint32_t row, uint64_t hash) {
    const size_t mask = ((size_t)1 << table->bits) - 1;
    for (size_t at = hash >> (64 - table->bits);; at = (at + 1) & mask) {
        phd_key_slot *slot = &table->slots[at];
        if (!slot->successor) return slot;
        if (slot->hash == hash && (width <= 1 || is_key(table, width, slot->successor, columns, row)))
            return slot;
    }
}

INLINED uint32_t number_by_hash(phd_key_table *table, uint32_t width, bool adding,
                                const phd_id *const *columns, uint32_t row, uint64_t hash) {
    phd_key_slot *slot = slot_of(table, width, columns, row, hash);
    if (adding && !slot->successor) {
        *slot = (phd_key_slot){hash, append_key(table, width, columns, row)};
        table->hashed++;
    }
    return slot->successor - 1;
}

INLINED void number_in_window(phd_key_table *table, uint32_t width, bool adding, phd_block block,
                              uint32_t first, uint32_t *numbers) {
    const phd_key_window window = table->window;
    const phd_id *ids = block.columns[window.column];
    for (uint32_t row = first, end = PHD_MIN(block.count, first + STRETCH); row < end; row++) {
        const uint64_t place = ids[row] - window.least,
                       ahead = ids[PHD_MIN(row + AHEAD, end - 1)] - window.least;
        __builtin_prefetch(&window.successors[ahead < window.size ? ahead : 0]);
        if (place < window.size) {
            uint32_t *successor = &window.successors[place];
            uint32_t found = *successor;
            if (adding) { /* with no branch, since whether a key is new cannot be foreseen */
                const uint32_t is_new = found == 0;
                found |= append_key(table, width, block.columns, row) & -is_new;
                table->count -= 1 - is_new;
                *successor = found;
            }
            numbers[row] = found - 1;
            if (width == 1 || (!adding && !found) || is_key(table, width, found, block.columns, row))
                continue;
        }
        uint64_t hash;
        phd_hash_rows(block.columns, width, row, 1, 0, &hash);
        numbers[row] = number_by_hash(table, width, adding, block.columns, row, hash);
    }
}

INLINED void number_in_slots(phd_key_table *table, uint32_t width, bool adding, phd_block block,
                             uint32_t first, uint32_t *numbers) {
    uint64_t hashes[STRETCH];
    const uint32_t count = PHD_MIN(block.count - first, STRETCH), shift = 64 - table->bits;
    const uint32_t fetched = table->bits > CACHED_BITS ? count : 0;
    phd_hash_rows(block.columns, width, first, count, 0, hashes);
    for (uint32_t i = 0; i < PHD_MIN(fetched, AHEAD); i++)
        __builtin_prefetch(&table->slots[hashes[i] >> shift]);
    for (uint32_t i = 0; i < count; i++) {
        if (i + AHEAD < fetched) __builtin_prefetch(&table->slots[hashes[i + AHEAD] >> shift]);
        numbers[first + i] = number_by_hash(table, width, adding, block.columns, first + i, hashes[i]);
    }
}

/* It works on a copy of the table, which the compiler can keep in registers. */
INLINED void number_stretch(phd_key_table *table, uint32_t width, bool adding, phd_block block,
                            uint32_t first, uint32_t *numbers) {
    phd_key_table copy = *table;
    if (copy.window.size)
        number_in_window(&copy, width, adding, block, first, numbers);
    else
        number_in_slots(&copy, width, adding, block, first, numbers);
    table->count = copy.count;
    table->hashed = copy.hashed;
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
    number_stretch(table, 1, adding, (phd_block){run + 1, &column}, 0, head_numbers);
    for (uint32_t i = 0; i < count; i++) numbers[first + i] = head_numbers[numbers[first + i]];
    return true;
}

INLINED void number_rows(phd_key_table *table, bool adding, phd_block block, uint32_t first,
                         uint32_t *numbers) {
    if (table->width == 2)
        number_stretch(table, 2, adding, block, first, numbers);
    else if (table->width != 1)
        number_stretch(table, table->width, adding, block, first, numbers);
    else if (!number_runs(table, adding, block, first, numbers))
        number_stretch(table, 1, adding, block, first, numbers);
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

void phd_key_table_clear(phd_key_table *table) {
    if (table->slots) memset(table->slots, 0, sizeof *table->slots << table->bits);
    phd_free(table->window.successors);
    table->window = (phd_key_window){0};
    table->count = table->hashed = table->reviewed_at = 0;
}

void phd_key_table_free(phd_key_table *table) {
    phd_free(table->slots);
    phd_free(table->window.successors);
    phd_free(table->keys);
    *table = (phd_key_table){.width = table->width};
}
