/* Reading a table. A cursor is for one thread at a time. Seeks may go either way; near ones are cheapest. */
#pragma once

#include "storage/view.h"

typedef struct phd_cursor phd_cursor;

/* Borrows the snapshot, but not the table. Seek before reading. */
phd_status phd_cursor_open(phd_snapshot *snapshot, const phd_table *table, phd_cursor **cursor);
void phd_cursor_close(phd_cursor *cursor);

/* Selects the tuples whose first `size` columns are `prefix`; with size 0, all. */
phd_status phd_cursor_seek(phd_cursor *cursor, const uint64_t *prefix, uint32_t size);
/* Selects those and all later ones. */
phd_status phd_cursor_seek_from(phd_cursor *cursor, const uint64_t *prefix, uint32_t size);
/* Appends the next of them to `room`. PHD_DONE comes with the last (or with none); PHD_OK means it is full.
 */
phd_status phd_cursor_read(phd_cursor *cursor, phd_tuple_room *room);
/* The next one alone, or PHD_DONE. */
phd_status phd_cursor_next(phd_cursor *cursor, uint64_t tuple[PHD_MAX_WIDTH]);
/* How many tuples have this prefix, by two seeks. Seek again before reading. */
phd_status phd_cursor_count(phd_cursor *cursor, const uint64_t *prefix, uint32_t size, uint64_t *count);
/* Likewise, how many have a prefix from `first` to `last`. */
phd_status phd_cursor_count_between(phd_cursor *cursor, const uint64_t *first, const uint64_t *last,
                                    uint32_t size, uint64_t *count);

/* A batch of prefixes, distinct and ascending: far faster than a seek for each. */
typedef struct {
    uint32_t size;                          /* columns in a prefix */
    const uint64_t *columns[PHD_MAX_WIDTH]; /* `count` values each, or NULL for the constant */
    uint64_t constant[PHD_MAX_WIDTH];
    uint32_t count;
    bool first_only; /* at most one tuple for each prefix */
    uint32_t next;   /* the first prefix that is not finished; 0 at the start */
    bool inside;     /* whether the cursor is partway through that one; false at the start */
} phd_prefixes;

/* As phd_cursor_read, for all the prefixes in turn. `keys` runs beside the columns of `room`, and says which
 * prefix each tuple has. */
phd_status phd_cursor_probe(phd_cursor *cursor, phd_prefixes *probe, phd_tuple_room *room, uint32_t *keys);
/* Sets held[i] to 1 if the table holds tuple i, else to 0. The tuples are distinct and ascending. */
phd_status phd_cursor_find(phd_cursor *cursor, const phd_tuples *tuples, int8_t *held);
