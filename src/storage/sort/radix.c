/* The leading bits that vary among the tuples are squeezed into one word, above the tuple's index. The words
 * are radix sorted, and the columns follow them. Where the bits did not all fit, each group of tuples that
 * tie is sorted again in the same way. */
#include "storage/sort/radix.h"

#include <string.h>

#include "base/memory.h"
#include "base/vector.h"

enum {
    KEY_BITS = 64 - PHD_SORT_INDEX_BITS,
    WIDEST_DIGIT = 12,
    FEW_TUPLES = 12, /* up to these, insertion is faster */
    FEW_KEYS = 48
};

/* Tuples with their constant columns left out, and two words of scratch for each. */
typedef struct {
    uint32_t width;
    size_t count;
    uint64_t *at[PHD_SORT_MAX_WIDTH];
    uint64_t varying[PHD_SORT_MAX_WIDTH];
    uint64_t *keys;
    uint64_t *spare;
} slice;

static slice cut(const slice *whole, size_t first, size_t count) {
    slice part = {.count = count, .keys = whole->keys + first, .spare = whole->spare + first};
    for (uint32_t c = 0; c < whole->width; c++) {
        part.at[part.width] = whole->at[c] + first;
        part.varying[part.width] = phd_varying_bits(whole->at[c] + first, count);
        part.width += part.varying[part.width] != 0;
    }
    return part;
}

/* Whether tuple i sorts before the one in front of it, judging from column `first` on. */
static bool descends(const slice *tuples, uint32_t first, size_t i) {
    bool below = false;
    for (uint32_t c = tuples->width; c-- > first;) {
        const uint64_t *at = tuples->at[c] + i;
        below = (at[0] < at[-1]) | ((at[0] == at[-1]) & below);
    }
    return below;
}

static void insert_tuples(const slice *tuples, size_t first, size_t end) {
    for (size_t next = first + 1; next < end; next++) {
        for (size_t i = next; i > first && descends(tuples, 0, i); i--) {
            for (uint32_t c = 0; c < tuples->width; c++) {
                uint64_t *at = tuples->at[c] + i;
                const uint64_t value = at[0];
                at[0] = at[-1];
                at[-1] = value;
            }
        }
    }
}

/* The sort is stable, so it may ignore trailing columns by which the tuples are in order already. */
static uint32_t columns_to_sort(const slice *tuples) {
    for (uint32_t first = 0; first < tuples->width; first++) {
        size_t i = 1;
        while (i < tuples->count && !descends(tuples, first, i)) i++;
        if (i == tuples->count) return first;
    }
    return tuples->width;
}

static void make_keys(const slice *tuples, const phd_squeeze *plan) {
    uint64_t *restrict keys = tuples->keys;
    const size_t count = tuples->count;
    for (size_t i = 0; i < count; i++) keys[i] = i;
    for (uint32_t f = 0; f < plan->count; f++) {
        const phd_key_field field = plan->fields[f];
        const uint64_t *column = tuples->at[field.column];
        for (size_t i = 0; i < count; i++) keys[i] |= phd_key_field_of(field, column[i]);
    }
}

static void insert_keys(uint64_t *keys, size_t count) {
    for (size_t next = 1; next < count; next++) {
        const uint64_t key = keys[next];
        size_t i = next;
        for (; i && keys[i - 1] > key; i--) keys[i] = keys[i - 1];
        keys[i] = key;
    }
}

/* The two halves of the keys count apart, so that equal digits in a row do not wait for each other. */
static void sort_by_digit(const uint64_t *restrict keys, uint64_t *restrict sorted, size_t count,
                          uint32_t shift, uint32_t bits) {
    uint16_t places[1 << WIDEST_DIGIT][2]; /* wrapping is harmless: no key goes past the last place */
    const size_t mask = ((size_t)1 << bits) - 1;
    const size_t half = count / 2;
    const uint64_t *rest = keys + half;
    memset(places, 0, (mask + 1) * sizeof places[0]);
    for (size_t i = 0; i < half; i++) {
        places[keys[i] >> shift & mask][0]++;
        places[rest[i] >> shift & mask][1]++;
    }
    if (count % 2) places[rest[half] >> shift & mask][1]++;
    uint32_t total = 0;
    for (size_t digit = 0; digit <= mask; digit++) {
        for (size_t side = 0; side < 2; side++) {
            const uint32_t size = places[digit][side];
            places[digit][side] = (uint16_t)total;
            total += size;
        }
    }
    for (size_t i = 0; i < half; i++) {
        sorted[places[keys[i] >> shift & mask][0]++] = keys[i];
        sorted[places[rest[i] >> shift & mask][1]++] = rest[i];
    }
    if (count % 2) sorted[places[rest[half] >> shift & mask][1]] = rest[half];
}

/* By their top `bits`. It may swap the slice's keys and spare. */
static void sort_keys(slice *tuples, uint32_t bits) {
    if (tuples->count <= FEW_KEYS) {
        insert_keys(tuples->keys, tuples->count);
        return;
    }
    const uint32_t widest = PHD_MIN(phd_bit_length(tuples->count | FEW_KEYS) - 1, (uint32_t)WIDEST_DIGIT);
    for (uint32_t passes = (bits + widest - 1) / widest; passes; passes--) {
        const uint32_t digit = bits / passes;
        uint64_t *sorted = tuples->spare;
        sort_by_digit(tuples->keys, sorted, tuples->count, 64 - bits, digit);
        tuples->spare = tuples->keys;
        tuples->keys = sorted;
        bits -= digit;
    }
}

static void gather_column(const slice *tuples, uint64_t *restrict column) {
    const uint64_t *keys = tuples->keys;
    uint64_t *restrict before = tuples->spare;
    const size_t count = tuples->count;
    memcpy(before, column, count * sizeof *column);
    for (size_t i = 0; i < count; i++) column[i] = before[keys[i] % PHD_SORT_MAX_BATCH];
}

/* A column whose varying bits are all in the keys is read back from them, which needs no jumping about. */
static void follow_keys(const slice *tuples, const phd_squeeze *plan) {
    const uint64_t *keys = tuples->keys;
    const size_t count = tuples->count;
    for (uint32_t c = 0, f = 0; c < tuples->width; c++) {
        uint64_t *restrict column = tuples->at[c];
        phd_key_field own[2] = {0};
        for (size_t n = 0; f < plan->count && plan->fields[f].column == c; n++) own[n] = plan->fields[f++];
        const uint64_t in_key =
            phd_key_field_back(own[0], UINT64_MAX) | phd_key_field_back(own[1], UINT64_MAX);
        if (tuples->varying[c] & ~in_key) {
            gather_column(tuples, column);
            continue;
        }
        const uint64_t rest = column[0] & ~in_key;
        for (size_t i = 0; i < count; i++)
            column[i] = rest | phd_key_field_back(own[0], keys[i]) | phd_key_field_back(own[1], keys[i]);
    }
}

/* Whether tuple i has the same key as the one in front of it. */
static bool ties(const slice *tuples, size_t i) {
    return (tuples->keys[i] ^ tuples->keys[i - 1]) < PHD_SORT_MAX_BATCH;
}

PHD_VECTORISED static void sort_group(const slice *whole, size_t first, size_t count);

static void sort_slice(slice tuples) {
    const uint32_t columns = columns_to_sort(&tuples);
    if (columns == 0) return;
    const phd_squeeze plan = phd_squeeze_plan(tuples.varying, columns, KEY_BITS);
    make_keys(&tuples, &plan);
    sort_keys(&tuples, plan.bits);
    follow_keys(&tuples, &plan);
    if (!plan.partial) return;
    for (size_t at = 1; at < tuples.count; at++) {
        if (!ties(&tuples, at) || !descends(&tuples, 0, at)) continue;
        size_t first = at - 1;
        while (first && ties(&tuples, first)) first--;
        while (at < tuples.count && ties(&tuples, at)) at++;
        if (at - first > FEW_TUPLES)
            sort_group(&tuples, first, at - first);
        else
            insert_tuples(&tuples, first, at);
    }
}

PHD_VECTORISED static void sort_group(const slice *whole, size_t first, size_t count) {
    sort_slice(cut(whole, first, count));
}

/* Gives how many are left. */
static size_t drop_repeats(const slice *tuples) {
    uint64_t *restrict differs = tuples->keys;
    const size_t count = tuples->count;
    memset(differs, 0, count * sizeof *differs);
    for (uint32_t c = 0; c < tuples->width; c++) {
        const uint64_t *column = tuples->at[c];
        for (size_t i = 1; i < count; i++) differs[i] |= column[i] ^ column[i - 1];
    }
    size_t repeats = 0;
    for (size_t i = 1; i < count; i++) repeats += differs[i] == 0;
    if (repeats == 0) return count;
    size_t first_repeat = 1;
    while (first_repeat < count && differs[first_repeat]) first_repeat++;
    size_t kept = first_repeat;
    for (uint32_t c = 0; c < tuples->width; c++) {
        uint64_t *restrict column = tuples->at[c];
        kept = first_repeat;
        for (size_t i = first_repeat; i < count; i++) {
            column[kept] = column[i];
            kept += differs[i] != 0;
        }
    }
    return kept;
}

PHD_VECTORISED static void sort_batch(phd_tuple_room *batch, uint32_t width, uint64_t *scratch) {
    slice whole = {.width = width, .keys = scratch, .spare = scratch + batch->count};
    memcpy(whole.at, batch->at, sizeof whole.at);
    const slice tuples = cut(&whole, 0, batch->count);
    sort_slice(tuples);
    batch->count = (uint32_t)drop_repeats(&tuples);
}

void phd_radix_sort(phd_tuple_room *batch, uint32_t width, uint64_t *scratch) {
    if (batch->count > 1) sort_batch(batch, width, scratch);
}
