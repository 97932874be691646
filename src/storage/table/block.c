/* Reading blocks. */
#include "storage/table/block.h"

#include "base/wire.h"

uint32_t phd_block_checksum(const phd_entry *entry) {
    /* Two hashes, because XXH3 is slower on long input with a seed. */
    return (uint32_t)(phd_hash(entry->value, entry->value_size - sizeof(uint32_t), 0) ^
                      phd_hash(entry->key, entry->key_size, 0));
}

static inline uint8_t get_byte(phd_wire *wire) {
    const char *byte = phd_wire_take(wire, 1, 1);
    return byte ? (uint8_t)*byte : 0;
}

static inline uint8_t get_bits(phd_wire *wire) {
    const uint8_t bits = get_byte(wire);
    if (bits > PHD_WIDEST_UNALIGNED && bits != 64) phd_wire_reject(wire);
    return bits;
}

static inline void get_column(phd_wire *about, phd_wire *packed, uint32_t count, phd_packed_column *column) {
    const uint8_t flags = get_byte(about);
    *column = (phd_packed_column){.stride = 1, .rotation = flags & PHD_BLOCK_ROTATED ? PHD_TAG_ROTATION : 0};
    column->bits = get_bits(about);
    const size_t base_size = phd_key_get_number((const uint8_t *)about->at, about->left, &column->base);
    if (base_size == 0 || flags >= 2 * PHD_BLOCK_LISTED) phd_wire_reject(about);
    (void)phd_wire_take(about, base_size, 1);
    if (flags & PHD_BLOCK_STRIDED) column->stride = phd_wire_below(about, UINT32_MAX);
    if (flags & PHD_BLOCK_LISTED) {
        column->list_size = get_byte(about);
        column->list_bits = get_bits(about);
        if (!column->list_size || column->list_size > PHD_LIST_SIZE ||
            phd_low_bits(column->bits) >= PHD_LIST_SIZE)
            phd_wire_reject(about);
        column->list =
            (const uint8_t *)phd_wire_take(packed, phd_packed_size(column->list_size, column->list_bits), 1);
    }
    column->codes = (const uint8_t *)phd_wire_take(packed, phd_packed_size(count, column->bits), 1);
}

bool phd_block_parse(const phd_entry *entry, uint32_t width, phd_run_block *block) {
    if (entry->value_size < PHD_BLOCK_TRAILER_SIZE || entry->value_size > PHD_PIECE_SIZE) return false;
    const size_t body_size = entry->value_size - PHD_BLOCK_TRAILER_SIZE;
    const uint8_t *trailer = entry->value + body_size;
    uint32_t checksum;
    memcpy(&checksum, trailer + PHD_BLOCK_TRAILER_SIZE - sizeof checksum, sizeof checksum);
    if (checksum != phd_block_checksum(entry)) return false;

    block->position = phd_unpack_one(trailer, 8 * PHD_BLOCK_POSITION_SIZE, 0);
    block->count = trailer[PHD_BLOCK_POSITION_SIZE] + 1u;
    const size_t about_size = trailer[PHD_BLOCK_POSITION_SIZE + 1];
    if (about_size > body_size || about_size + PHD_BLOCK_TRAILER_SIZE < PHD_COLUMN_SLACK) return false;
    phd_wire packed = {(const char *)entry->value, body_size - about_size, false};
    phd_wire about = {packed.at + packed.left, about_size, false};
    for (uint32_t i = 0; i < width; i++) get_column(&about, &packed, block->count, &block->columns[i]);
    return phd_wire_complete(&about) && phd_wire_complete(&packed);
}

phd_span phd_block_narrow(const phd_run_block *block, uint32_t from, const uint64_t *prefix, uint32_t size) {
    phd_span span = {from, block->count};
    for (uint32_t i = 0; i < size && span.from < span.to; i++)
        span = phd_column_narrow(&block->columns[i], span, prefix[i]);
    return span;
}

uint32_t phd_block_lower_bound(const phd_run_block *block, uint32_t from, const uint64_t *prefix,
                               uint32_t size) {
    if (size == 0) return from;
    return phd_column_lower_bound(&block->columns[size - 1], phd_block_narrow(block, from, prefix, size - 1),
                                  prefix[size - 1]);
}
