/* Choosing how to pack each column of a block, and packing it. */
#include "base/memory.h"
#include "base/vector.h"
#include "storage/table/block.h"

enum {
    LARGEST_ABOUT = 2 + PHD_NUMBER_SIZE + 5 + 2,
    LIST_SLOTS = 256,
    NARROWEST_WORTH_A_LIST = 3,
    LIST_GAIN = 8 /* bytes that a list must save, since it is slower to read */
};

typedef struct {
    phd_packed_column column;
    uint64_t offsets[PHD_BLOCK_TUPLES];
    uint64_t list[PHD_LIST_SIZE];
    uint8_t places[PHD_BLOCK_TUPLES];
} column_plan;

static uint8_t bits_for(uint64_t largest) {
    const int bits = largest ? 64 - __builtin_clzll(largest) : 0;
    return (uint8_t)(bits > PHD_WIDEST_UNALIGNED ? 64 : bits);
}

/* Sets the base, and gives the largest offset. */
static inline uint64_t find_range(const uint64_t *values, uint32_t count, unsigned rotation, uint64_t *base) {
    uint64_t least = UINT64_MAX;
    uint64_t most = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t value = phd_rotate_right(values[i], 64 - rotation);
        least = PHD_MIN(least, value);
        most = PHD_MAX(most, value);
    }
    *base = least;
    return most - least;
}

/* The same for values whose upper halves agree, which vectors compare far faster. */
static inline uint64_t find_narrow_range(const uint64_t *values, uint32_t count, uint64_t *base) {
    uint32_t least = UINT32_MAX;
    uint32_t most = 0;
    for (uint32_t i = 0; i < count; i++) {
        least = PHD_MIN(least, (uint32_t)values[i]);
        most = PHD_MAX(most, (uint32_t)values[i]);
    }
    *base = values[0] >> 32 << 32 | least;
    return most - least;
}

/* Multiplying by an inverse modulo 2^64 divides a multiple exactly, and makes anything else too large. */
static bool divide_all(const uint64_t *values, uint32_t count, uint64_t base, uint32_t stride,
                       uint64_t *restrict quotients) {
    const unsigned twos = (unsigned)__builtin_ctz(stride);
    const uint64_t odd = stride >> twos;
    uint64_t inverse = odd;
    for (int i = 0; i < 5; i++) inverse *= 2 - odd * inverse;
    const uint64_t largest = UINT64_MAX / stride;
    for (uint32_t i = 0; i < count; i++) {
        quotients[i] = phd_rotate_right((values[i] - base) * inverse, twos);
        if (quotients[i] > largest) return false;
    }
    return true;
}

static inline uint8_t slot_of(uint64_t offset) {
    return (uint8_t)((uint32_t)(offset ^ offset >> 32) * 0x9e3779b1u >> 24);
}

static bool list_pays(uint32_t size, uint32_t count, uint32_t bits) {
    return size <= PHD_LIST_SIZE &&
           phd_packed_size(size, bits) + phd_packed_size(count, bits_for(size - 1)) + LIST_GAIN <=
               phd_packed_size(count, bits);
}

static void try_list(column_plan *plan, uint32_t count) {
    phd_packed_column *column = &plan->column;
    uint8_t *places = plan->places;
    /* The slots in use give a lower bound of the list's size with no branches, and rule out most lists. */
    uint8_t slots[LIST_SLOTS] = {0};
    uint32_t size = 0;
    for (uint32_t i = 0; i < count; i++) places[i] = slot_of(plan->offsets[i]);
    for (uint32_t i = 0; i < count; i++) slots[places[i]] = 1;
    for (uint32_t i = 0; i < LIST_SLOTS; i++) size += slots[i];
    if (!list_pays(size, count, column->bits)) return;

    memset(slots, 0, sizeof slots); /* from here on: a place in the list, plus one */
    size = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint8_t slot = places[i];
        while (slots[slot] && plan->list[slots[slot] - 1] != plan->offsets[i]) slot++;
        if (!slots[slot]) {
            if (size == PHD_LIST_SIZE) return;
            plan->list[size++] = plan->offsets[i];
            slots[slot] = (uint8_t)size;
        }
        places[i] = slots[slot] - 1;
    }
    if (!list_pays(size, count, column->bits)) return;
    column->list_size = (uint8_t)size;
    column->list_bits = column->bits;
    column->bits = bits_for(size - 1);
    for (uint32_t i = 0; i < count; i++) plan->offsets[i] = places[i];
}

PHD_VECTORISED static void plan_column(const uint64_t *restrict values, uint32_t count, uint32_t stride,
                                       column_plan *restrict plan) {
    phd_packed_column *column = &plan->column;
    *column = (phd_packed_column){.base = values[0], .stride = 1};
    uint64_t varying = 0;
    for (uint32_t i = 0; i < count; i++) varying |= values[i] ^ values[0];
    if (!varying) return;

    uint64_t largest = varying >> 32 ? find_range(values, count, 0, &column->base)
                                     : find_narrow_range(values, count, &column->base);
    uint64_t rotated_base = 0;
    const uint64_t rotated =
        varying >> PHD_TAG_SHIFT ? find_range(values, count, PHD_TAG_ROTATION, &rotated_base) : UINT64_MAX;
    if (rotated < largest) {
        largest = rotated;
        column->base = rotated_base;
        column->rotation = PHD_TAG_ROTATION;
        for (uint32_t i = 0; i < count; i++)
            plan->offsets[i] = phd_rotate_right(values[i], 64 - PHD_TAG_ROTATION) - rotated_base;
    } else if (stride & (stride - 1) && divide_all(values, count, column->base, stride, plan->offsets)) {
        column->stride = stride;
    } else {
        if (!(stride & (stride - 1)) && !(varying & (stride - 1))) column->stride = stride;
        const int shift = __builtin_ctz(column->stride);
        for (uint32_t i = 0; i < count; i++) plan->offsets[i] = (values[i] - column->base) >> shift;
    }
    column->bits = bits_for(largest / column->stride);
    if (column->bits >= NARROWEST_WORTH_A_LIST) try_list(plan, count);
}

static size_t describe(const phd_packed_column *column, uint8_t *out) {
    out[0] =
        (uint8_t)((column->stride > 1 ? PHD_BLOCK_STRIDED : 0) | (column->rotation ? PHD_BLOCK_ROTATED : 0) |
                  (column->list_size ? PHD_BLOCK_LISTED : 0));
    out[1] = column->bits;
    size_t size = 2 + phd_key_put_number(column->base, out + 2);
    for (uint32_t rest = column->stride > 1 ? column->stride : 0; rest; rest >>= 7)
        out[size++] = (uint8_t)(rest | (rest >= 0x80 ? 0x80 : 0));
    if (column->list_size) {
        out[size++] = column->list_size;
        out[size++] = column->list_bits;
    }
    return size;
}

typedef struct {
    uint8_t *out;
    uint64_t word;
    uint32_t filled;
} bit_sink;

static inline void put_bits(bit_sink *sink, uint64_t code, uint32_t bits) {
    sink->word |= code << sink->filled;
    sink->filled += bits;
    memcpy(sink->out, &sink->word, sizeof sink->word);
    sink->out += sink->filled / 8;
    sink->word >>= sink->filled & ~7u;
    sink->filled %= 8;
}

/* Gives the end of what it packed, and may write 8 bytes past that. */
PHD_VECTORISED static uint8_t *pack(const uint64_t *codes, uint32_t count, uint32_t bits,
                                    uint8_t *restrict out) {
    if (bits == 0) return out;
    if (bits == 64) return mempcpy(out, codes, count * sizeof *codes);
    bit_sink sink = {out, 0, 0};
    const uint64_t *end = codes + count;
    const uint64_t place = (uint64_t)1 << bits;
    for (; 4 * bits <= PHD_WIDEST_UNALIGNED && end - codes >= 4; codes += 4)
        put_bits(&sink, codes[0] + (codes[1] + (codes[2] + codes[3] * place) * place) * place, 4 * bits);
    for (; 2 * bits <= PHD_WIDEST_UNALIGNED && end - codes >= 2; codes += 2)
        put_bits(&sink, codes[0] + codes[1] * place, 2 * bits);
    for (; codes < end; codes++) put_bits(&sink, *codes, bits);
    return sink.out + (sink.filled != 0);
}

typedef struct {
    column_plan columns[PHD_MAX_WIDTH];
    uint8_t about[PHD_MAX_WIDTH * LARGEST_ABOUT];
    size_t about_size;
} block_plan;

/* Gives the block's size. */
static size_t plan_block(const phd_block_place *place, const phd_tuples *tuples, uint32_t count,
                         block_plan *plan) {
    size_t size = PHD_BLOCK_TRAILER_SIZE;
    plan->about_size = 0;
    for (uint32_t i = 0; i < place->width; i++) {
        const phd_packed_column *column = &plan->columns[i].column;
        plan_column(tuples->at[i], count, place->stride, &plan->columns[i]);
        plan->about_size += describe(column, plan->about + plan->about_size);
        size += phd_packed_size(column->list_size, column->list_bits) + phd_packed_size(count, column->bits);
    }
    return size + plan->about_size;
}

uint32_t phd_block_encode(const phd_block_place *place, const phd_tuples *tuples, phd_encoded_block *out) {
    block_plan plan;
    uint32_t count = PHD_MIN(tuples->count, PHD_BLOCK_TUPLES);
    for (size_t size; (size = plan_block(place, tuples, count, &plan)) > PHD_PIECE_SIZE;)
        count = (uint32_t)(count * (PHD_PIECE_SIZE - plan.about_size) / size);

    uint64_t last[PHD_MAX_WIDTH];
    uint8_t *end = out->value;
    for (uint32_t i = 0; i < place->width; i++) {
        const column_plan *column = &plan.columns[i];
        end = pack(column->list, column->column.list_size, column->column.list_bits, end);
        end = pack(column->offsets, count, column->column.bits, end);
        last[i] = tuples->at[i][count - 1];
    }
    end = mempcpy(end, plan.about, plan.about_size);
    end = mempcpy(end, &place->position, PHD_BLOCK_POSITION_SIZE);
    *end++ = (uint8_t)(count - 1);
    *end++ = (uint8_t)plan.about_size;
    out->entry =
        (phd_entry){out->key, out->value, (uint32_t)phd_key_encode(place->run, last, place->width, out->key),
                    (uint32_t)((size_t)(end - out->value) + sizeof(uint32_t))};
    const uint32_t checksum = phd_block_checksum(&out->entry);
    memcpy(end, &checksum, sizeof checksum);
    return count;
}
