#include "storage/table/run_cursor.h"

#include <inttypes.h>

enum { NEAR_ROWS = 3 };

void phd_run_cursor_init(phd_run_cursor *cursor, phd_snapshot *snapshot, phd_db db, phd_run run) {
    *cursor = (phd_run_cursor){.snapshot = snapshot,
                               .run = run,
                               .db = db,
                               .width = phd_db_width(db),
                               .slot = phd_directories_find(snapshot, run.number)};
}

static phd_status fail_block(phd_run_cursor *cursor, const char *fault) {
    cursor->block.count = cursor->row = 0;
    return phd_fail_damaged(phd_snapshot_env(cursor->snapshot), "a block of run %" PRIu64 " of \"%s\" %s",
                            cursor->run.number, phd_db_name(cursor->db), fault);
}

static phd_status fail_missing(phd_run_cursor *cursor) {
    return fail_block(cursor, "is missing or out of place");
}

static bool is_of_run(const phd_run_cursor *cursor, const phd_entry *entry) {
    uint64_t number = 0;
    return phd_key_get_number(entry->key, entry->key_size, &number) && number == cursor->run.number;
}

static phd_status open_block(phd_run_cursor *cursor, const phd_entry *entry, phd_run_block *block,
                             uint64_t *last) {
    if (!is_of_run(cursor, entry)) return fail_missing(cursor);
    if (!phd_block_parse(entry, cursor->width, block)) return fail_block(cursor, "fails its checksum");
    if (block->position + block->count > cursor->run.count) return fail_missing(cursor);
    phd_block_tuple(block, block->count - 1, cursor->width, last);
    return PHD_OK;
}

static phd_status read_ahead(phd_run_cursor *cursor) {
    uint8_t key[PHD_KEY_SIZE + 1];
    size_t size = phd_key_encode(cursor->run.number, cursor->last, cursor->width, key);
    key[size++] = 0;
    /* Most ranges are short, so read far only once a range has proved long. */
    const uint32_t wanted = cursor->ahead_count ? PHD_READ_AHEAD : 2;
    cursor->ahead_next = 0;
    PHD_TRY(phd_snapshot_read(cursor->snapshot, cursor->db, key, size, cursor->ahead, wanted,
                              &cursor->ahead_count));
    return cursor->ahead_count ? PHD_OK : fail_missing(cursor);
}

static void prefetch(const phd_entry *entry) {
    for (uint32_t at = 0; at < entry->value_size && at < PHD_PIECE_SIZE; at += 64)
        __builtin_prefetch(entry->value + at);
}

void phd_run_cursor_foresee(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    const phd_directory *directory = cursor->directory;
    if (!directory || cursor->place + 1 >= directory->count) return;
    uint64_t target[PHD_MAX_WIDTH] = {0};
    for (uint32_t i = 0; i < size; i++) target[i] = prefix[i];
    cursor->foreseen = phd_directory_search(directory, cursor->width, target, cursor->place + 1, true);
    if (cursor->foreseen < directory->count) prefetch(&directory->entries[cursor->foreseen]);
}

phd_status phd_run_cursor_next_block(phd_run_cursor *cursor) {
    const phd_entry *entry;
    if (cursor->directory) {
        if (++cursor->place >= cursor->directory->count) return fail_missing(cursor);
        entry = &cursor->directory->entries[cursor->place];
        if (cursor->place + 1 < cursor->directory->count) prefetch(entry + 1);
    } else {
        if (cursor->ahead_next == cursor->ahead_count) PHD_TRY(read_ahead(cursor));
        entry = &cursor->ahead[cursor->ahead_next++];
        if (cursor->ahead_next < cursor->ahead_count) prefetch(entry + 1);
    }
    const uint64_t position = cursor->block.position + cursor->block.count;
    memcpy(cursor->floor, cursor->last, sizeof cursor->floor);
    (void)phd_tuple_increment(cursor->floor, cursor->width);
    cursor->row = 0;
    PHD_TRY(open_block(cursor, entry, &cursor->block, cursor->last));
    return cursor->block.position == position ? PHD_OK : fail_missing(cursor);
}

static phd_status entry_before(phd_run_cursor *cursor, const uint64_t *tuple, phd_entry *entry) {
    if (cursor->directory) {
        *entry = cursor->place ? cursor->directory->entries[cursor->place - 1] : (phd_entry){0};
        return PHD_OK;
    }
    uint8_t key[PHD_KEY_SIZE];
    const size_t size = phd_key_encode(cursor->run.number, tuple, cursor->width, key);
    return phd_snapshot_read_before(cursor->snapshot, cursor->db, key, size, entry);
}

/* The block that should hold `target`, or the run's last one. */
static phd_status find_entry(phd_run_cursor *cursor, const uint64_t *target, bool onward, phd_entry *entry) {
    const phd_directory *directory = cursor->directory;
    if (!directory) {
        directory = cursor->directory = phd_directory_for_seek(cursor->snapshot, cursor->slot);
        onward = false;
    }
    if (directory) {
        const uint32_t width = cursor->width;
        size_t from = onward ? cursor->place + 1 : 0;
        if (onward && cursor->foreseen > from &&
            phd_tuple_compare(directory->lasts + (cursor->foreseen - 1) * width, target, width) < 0)
            from = cursor->foreseen;
        cursor->place = phd_directory_search(directory, width, target, from, onward);
        if (cursor->place >= directory->count) cursor->place = directory->count - 1;
        *entry = directory->entries[cursor->place];
        if (cursor->place != cursor->foreseen) prefetch(entry);
        return PHD_OK;
    }
    uint8_t key[PHD_KEY_SIZE];
    const size_t size = phd_key_encode(cursor->run.number, target, cursor->width, key);
    uint32_t found = 0;
    cursor->ahead_next = cursor->ahead_count = 0;
    PHD_TRY(phd_snapshot_read(cursor->snapshot, cursor->db, key, size, entry, 1, &found));
    return found && is_of_run(cursor, entry) ? PHD_OK : entry_before(cursor, target, entry);
}

/* `target` is below the block's first tuple, so the block before must end below it. */
static phd_status verify_gap(phd_run_cursor *cursor, const uint64_t *target) {
    phd_entry entry;
    phd_run_block before;
    uint64_t last[PHD_MAX_WIDTH];
    PHD_TRY(entry_before(cursor, target, &entry));
    PHD_TRY(open_block(cursor, &entry, &before, last));
    const bool is_gap = before.position + before.count == cursor->block.position &&
                        phd_tuple_compare(last, target, cursor->width) < 0;
    return is_gap ? PHD_OK : fail_missing(cursor);
}

static phd_status change_block(phd_run_cursor *cursor, const uint64_t *target, bool onward) {
    const uint32_t width = cursor->width;
    const uint64_t known_below = onward ? cursor->block.position + cursor->block.count : 0;
    phd_entry entry;
    cursor->block.count = cursor->row = 0;
    PHD_TRY(find_entry(cursor, target, onward, &entry));
    PHD_TRY(open_block(cursor, &entry, &cursor->block, cursor->last));
    if (!phd_run_cursor_in_last_block(cursor) && phd_tuple_compare(cursor->last, target, width) < 0)
        return fail_missing(cursor);
    phd_block_tuple(&cursor->block, 0, width, cursor->floor);
    if (cursor->block.position == 0) {
        memset(cursor->floor, 0, sizeof cursor->floor);
    } else if (phd_tuple_compare(target, cursor->floor, width) < 0) {
        if (cursor->block.position != known_below) PHD_TRY(verify_gap(cursor, target));
        memcpy(cursor->floor, target, sizeof cursor->floor);
    }
    return PHD_OK;
}

static inline bool is_below(const phd_run_block *block, uint32_t row, const uint64_t *prefix, uint32_t size) {
    for (uint32_t i = 0; i < size; i++) {
        const uint64_t value = phd_column_get(&block->columns[i], row);
        if (value != prefix[i]) return value < prefix[i];
    }
    return false;
}

/* Speed only: seeks that go through a table in order mostly end where the cursor is, or just after. */
static uint32_t find_row(const phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    const phd_run_block *block = &cursor->block;
    uint32_t row = cursor->row;
    if (row == 0 || !is_below(block, row - 1, prefix, size))
        return phd_block_lower_bound(block, 0, prefix, size);
    for (const uint32_t near = row + NEAR_ROWS; row < near; row++)
        if (row == block->count || !is_below(block, row, prefix, size)) return row;
    return phd_block_lower_bound(block, row, prefix, size);
}

static inline phd_status seek(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size, bool exactly) {
    uint64_t target[PHD_MAX_WIDTH] = {0};
    for (uint32_t i = 0; i < size; i++) target[i] = prefix[i];
    const bool onward = cursor->block.count && phd_tuple_compare(target, cursor->last, cursor->width) > 0;
    if (onward && phd_run_cursor_in_last_block(cursor))
        return phd_run_cursor_move(cursor, cursor->block.count);
    if (onward || cursor->block.count == 0 || phd_tuple_compare(target, cursor->floor, cursor->width) < 0) {
        PHD_TRY(change_block(cursor, target, onward));
        if (!exactly) return PHD_OK;
    }
    return phd_run_cursor_move(cursor, find_row(cursor, target, size));
}

phd_status phd_run_cursor_seek(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    return seek(cursor, prefix, size, true);
}

phd_status phd_run_cursor_approach(phd_run_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    return seek(cursor, prefix, size, false);
}
