/* A place in one run. Each block's checksum is verified when the cursor comes to it, and its position shows
 * that none was passed over: so damage to a key or to LMDB's tree is an error, never a gap in the answer.
 * I1. After a seek, `row` is below the block's count unless the run is at its end. */
#pragma once

#include "storage/table/block.h"
#include "storage/table/directory.h"

enum { PHD_READ_AHEAD = 16 };

typedef struct {
    phd_snapshot *snapshot;
    phd_run run;
    phd_db db;
    uint32_t width;
    phd_run_slot *slot;

    phd_run_block block; /* its count is 0 before the first seek */
    uint32_t row;
    uint64_t floor[PHD_MAX_WIDTH]; /* all tuples of earlier blocks are below this */
    uint64_t last[PHD_MAX_WIDTH];

    const phd_directory *directory;
    size_t place;                    /* of the block, in the directory */
    size_t foreseen;                 /* the place of the block that was fetched early */
    phd_entry ahead[PHD_READ_AHEAD]; /* without a directory: the entries that follow the block */
    uint32_t ahead_next;
    uint32_t ahead_count;
} phd_run_cursor;

void phd_run_cursor_init(phd_run_cursor *cursor, phd_snapshot *snapshot, phd_db db, phd_run run);
/* Goes to the first tuple whose first `size` columns are not below `prefix`. */
phd_status phd_run_cursor_seek(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size);
/* Likewise, but it may stop at an earlier row of that tuple's block. */
phd_status phd_run_cursor_approach(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size);
/* Speed only: starts to fetch the block of a later prefix, which the next seek will probably want. */
void phd_run_cursor_foresee(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size);
/* Goes to the first tuple of the next block, which must exist. */
phd_status phd_run_cursor_next_block(phd_run_cursor *cursor);

static inline bool phd_run_cursor_in_last_block(const phd_run_cursor *cursor) {
    return cursor->block.position + cursor->block.count == cursor->run.count;
}

static inline bool phd_run_cursor_at_end(const phd_run_cursor *cursor) {
    return cursor->row == cursor->block.count;
}

/* Moves on to a row of this block, or to just past its last. */
static inline phd_status phd_run_cursor_move(phd_run_cursor *cursor, uint32_t row) {
    cursor->row = row;
    return row < cursor->block.count || phd_run_cursor_in_last_block(cursor)
               ? PHD_OK
               : phd_run_cursor_next_block(cursor);
}

/* Makes it the next prefix in order. False if there is none. */
static inline bool phd_tuple_increment(uint64_t *prefix, uint32_t size) {
    while (size-- > 0)
        if (++prefix[size] != 0) return true;
    return false;
}
