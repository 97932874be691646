#include "storage/module/tally.h"

#include <stdlib.h>

#include "base/memory.h"
#include "storage/table/cursor.h"
#include "storage/table/run_writer.h"

enum { FIRST_CAPACITY = 128 };

static uint64_t *place_of(const phd_tally *tally, phd_id predicate) {
    for (size_t at = phd_tally_home(tally, predicate);; at = (at + 1) & (tally->capacity - 1)) {
        uint64_t *row = tally->rows[at].at;
        if (row[PHD_STATS_PREDICATE] == predicate || row[PHD_STATS_PREDICATE] == 0) return row;
    }
}

static bool grow(phd_tally *tally) {
    phd_tally grown = {NULL, tally->capacity ? 2 * tally->capacity : FIRST_CAPACITY, tally->count};
    grown.rows = phd_zalloc(grown.capacity, sizeof *grown.rows);
    if (!grown.rows) return false;
    for (size_t i = 0; i < tally->capacity; i++) {
        const uint64_t *row = tally->rows[i].at;
        if (row[PHD_STATS_PREDICATE])
            memcpy(place_of(&grown, row[PHD_STATS_PREDICATE]), row, sizeof(phd_tally_row));
    }
    phd_free(tally->rows);
    *tally = grown;
    return true;
}

uint64_t *phd_tally_find(phd_tally *tally, phd_id predicate) {
    if (4 * tally->count >= 3 * tally->capacity && !grow(tally)) return NULL;
    uint64_t *row = place_of(tally, predicate);
    tally->count += row[PHD_STATS_PREDICATE] != predicate;
    row[PHD_STATS_PREDICATE] = predicate;
    return row;
}

static int compare_rows(const void *a, const void *b) {
    return phd_tuple_compare(a, b, 1);
}

void phd_tally_sort(phd_tally *tally) {
    size_t count = 0;
    for (size_t i = 0; i < tally->capacity; i++)
        if (tally->rows[i].at[PHD_STATS_PREDICATE]) tally->rows[count++] = tally->rows[i];
    if (count) qsort(tally->rows, count, sizeof *tally->rows, compare_rows);
}

/* Writes the new rows, and leaves the old ones in the tally: all zero where there is none to remove. */
static phd_status write_new_rows(phd_tally *tally, phd_cursor *cursor, phd_run_writer *writer) {
    for (size_t i = 0; i < tally->count; i++) {
        phd_tally_row old;
        uint64_t *row = tally->rows[i].at;
        PHD_TRY(phd_cursor_seek(cursor, row, 1));
        const phd_status status = phd_cursor_next(cursor, old.at);
        if (!phd_is_read(status)) return status;
        if (status == PHD_DONE) old = (phd_tally_row){0};
        for (uint32_t column = PHD_STATS_TRIPLES; column < PHD_STATS_WIDTH; column++)
            row[column] += old.at[column];
        const bool is_same = phd_tuple_compare(row, old.at, PHD_STATS_WIDTH) == 0;
        if (!is_same && row[PHD_STATS_TRIPLES]) PHD_TRY(phd_run_writer_add_one(writer, row));
        tally->rows[i] = is_same ? (phd_tally_row){0} : old;
    }
    return PHD_OK;
}

static phd_status write_level(phd_tally *tally, phd_cursor *cursor, phd_run_writer *writer,
                              phd_level *level) {
    PHD_TRY(write_new_rows(tally, cursor, writer));
    PHD_TRY(phd_run_writer_finish(writer, &level->added));
    for (size_t i = 0; i < tally->count; i++)
        if (tally->rows[i].at[PHD_STATS_PREDICATE])
            PHD_TRY(phd_run_writer_add_one(writer, tally->rows[i].at));
    return phd_run_writer_finish(writer, &level->removed);
}

phd_status phd_tally_apply(phd_tally *tally, phd_draft *draft, phd_snapshot *before, phd_table *predicates) {
    phd_cursor *cursor = NULL;
    phd_run_writer *writer = NULL;
    phd_level level = {0};
    phd_tally_sort(tally);
    phd_status status = phd_cursor_open(before, predicates, &cursor);
    if (status == PHD_OK) status = phd_run_writer_new(draft, predicates->db, &writer);
    if (status == PHD_OK) status = write_level(tally, cursor, writer, &level);
    phd_run_writer_free(writer);
    phd_cursor_close(cursor);
    return status == PHD_OK ? phd_table_push(draft, predicates, &level) : status;
}

void phd_tally_free(phd_tally *tally) {
    phd_free(tally->rows);
    *tally = (phd_tally){0};
}
