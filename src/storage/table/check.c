#include "storage/table/check.h"

#include "storage/table/cursor.h"
#include "storage/table/run_cursor.h"

static phd_status fail_table(phd_snapshot *snapshot, phd_db db, const char *fault) {
    return phd_fail_damaged(phd_snapshot_env(snapshot), "in \"%s\", %s", phd_db_name(db), fault);
}

/* Seeks rely on keys and on LMDB's branch pages, which a scan never reads. */
static phd_status check_reachable(const phd_run_cursor *cursor, const uint64_t *first) {
    uint8_t start[PHD_KEY_SIZE];
    uint8_t key[PHD_KEY_SIZE];
    const size_t key_size = phd_key_encode(cursor->run.number, cursor->last, cursor->width, key);
    const uint64_t *const ends[] = {first, cursor->last};
    for (size_t i = 0; i < PHD_COUNT_OF(ends); i++) {
        phd_entry entry;
        uint32_t found = 0;
        /* Running off the end makes the next read descend from the root, not start at the leaf it is in. */
        PHD_TRY(phd_snapshot_read(cursor->snapshot, cursor->db, "\xff", 1, &entry, 1, &found));
        const size_t size = phd_key_encode(cursor->run.number, ends[i], cursor->width, start);
        PHD_TRY(phd_snapshot_read(cursor->snapshot, cursor->db, start, size, &entry, 1, &found));
        if (!found || entry.key_size != key_size || memcmp(entry.key, key, key_size) != 0)
            return fail_table(cursor->snapshot, cursor->db, "a key does not lead to its block");
    }
    return PHD_OK;
}

static phd_status check_run(phd_snapshot *snapshot, phd_db db, phd_run run, const phd_stop *stop) {
    if (run.count == 0) return PHD_OK;
    if (run.number >= phd_snapshot_manifest(snapshot)->next_run)
        return fail_table(snapshot, db, "a run is newer than its manifest");
    phd_run_cursor cursor;
    phd_run_cursor_init(&cursor, snapshot, db, run);
    uint64_t tuples[2][PHD_MAX_WIDTH] = {{0}};
    PHD_TRY(phd_run_cursor_seek(&cursor, NULL, 0));
    for (uint64_t seen = 0; !phd_run_cursor_at_end(&cursor); seen++) {
        uint64_t *tuple = tuples[seen % 2];
        phd_block_tuple(&cursor.block, cursor.row, cursor.width, tuple);
        if (seen && phd_tuple_compare(tuples[1 - seen % 2], tuple, cursor.width) >= 0)
            return fail_table(snapshot, db, "a run is out of order");
        if (cursor.row == 0) {
            PHD_TRY(check_reachable(&cursor, tuple));
            PHD_TRY(phd_stop_check(stop));
        }
        PHD_TRY(phd_run_cursor_move(&cursor, cursor.row + 1));
    }
    return PHD_OK;
}

phd_status phd_table_check(phd_snapshot *snapshot, const phd_table *table, const phd_stop *stop,
                           phd_status (*visit)(void *context, const uint64_t *tuple), void *context) {
    for (uint32_t i = 0; i < table->level_count; i++) {
        PHD_TRY(check_run(snapshot, table->db, table->levels[i].added, stop));
        PHD_TRY(check_run(snapshot, table->db, table->levels[i].removed, stop));
    }
    phd_cursor *cursor = NULL;
    PHD_TRY(phd_cursor_open(snapshot, table, &cursor));
    uint64_t count = 0;
    uint64_t tuple[PHD_MAX_WIDTH];
    phd_status status = phd_cursor_seek(cursor, NULL, 0);
    while (status == PHD_OK && (status = phd_cursor_next(cursor, tuple)) == PHD_OK) {
        if (visit) status = visit(context, tuple);
        if (status == PHD_OK && ++count % PHD_BLOCK_TUPLES == 0) status = phd_stop_check(stop);
    }
    phd_cursor_close(cursor);
    if (status != PHD_DONE) return status;
    return count == phd_table_size(table) ? PHD_OK
                                          : fail_table(snapshot, table->db, "the levels do not add up");
}
