/* A block: up to 256 consecutive tuples of a run, packed by column, with a checksum that covers its key.
 * docs/storage-format.md gives the bytes. */
#pragma once

#include "storage/disk/databases.h"
#include "storage/table/column.h"
#include "storage/table/key.h"

#define PHD_MAX_RUN_SIZE ((uint64_t)1 << 40)

enum {
    PHD_BLOCK_STRIDED = 1, /* the flags of a column */
    PHD_BLOCK_ROTATED = 2,
    PHD_BLOCK_LISTED = 4,
    PHD_BLOCK_POSITION_SIZE = 5,
    PHD_BLOCK_TRAILER_SIZE = PHD_BLOCK_POSITION_SIZE + 2 + sizeof(uint32_t)
};

/* Borrows the entry's bytes. */
typedef struct {
    uint64_t position; /* of its first tuple in the run */
    uint32_t count;
    phd_packed_column columns[PHD_MAX_WIDTH];
} phd_run_block;

typedef struct {
    uint64_t run;
    uint64_t position;
    uint32_t width;
    uint32_t stride; /* worth trying: the number of workers */
} phd_block_place;

typedef struct {
    phd_entry entry; /* of the bytes below */
    uint8_t key[PHD_KEY_SIZE];
    uint8_t value[PHD_PIECE_SIZE + PHD_NUMBER_SIZE];
} phd_encoded_block;

/* Packs as many of the first tuples as fit, at least one, and gives their number. */
uint32_t phd_block_encode(const phd_block_place *place, const phd_tuples *tuples, phd_encoded_block *out);
uint32_t phd_block_checksum(const phd_entry *entry);
/* False if it is damaged. */
bool phd_block_parse(const phd_entry *entry, uint32_t width, phd_run_block *block);

static inline size_t phd_packed_size(uint32_t count, uint32_t bits) {
    return (count * bits + 7) / 8;
}

static inline void phd_block_tuple(const phd_run_block *block, uint32_t row, uint32_t width,
                                   uint64_t *tuple) {
    for (uint32_t i = 0; i < width; i++) tuple[i] = phd_column_get(&block->columns[i], row);
}

/* The first row, `from` or later, whose first `size` columns are not below `prefix`; else the count. */
uint32_t phd_block_lower_bound(const phd_run_block *block, uint32_t from, const uint64_t *prefix,
                               uint32_t size);
/* The rows, `from` or later, that have this prefix. */
phd_span phd_block_narrow(const phd_run_block *block, uint32_t from, const uint64_t *prefix, uint32_t size);
