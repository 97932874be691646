#include "base/memory.h"
#include "storage/table/sources.h"

/* A run that comes first this often in a row probably has a long stretch to itself. */
enum { STREAK = 3 };

phd_status phd_cursor_open(phd_snapshot *snapshot, const phd_table *table, phd_cursor **cursor) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < table->level_count; i++)
        count += table->levels[i].added.count && table->levels[i].removed.count ? 2 : 1;
    phd_cursor *fresh = phd_alloc(1, sizeof *fresh + count * sizeof(phd_run_source));
    if (!fresh) return phd_fail_memory();
    *fresh = (phd_cursor){.width = phd_db_width(table->db)};
    for (uint32_t i = 0; i < 2 * table->level_count; i++) {
        const phd_run run = i % 2 ? table->levels[i / 2].removed : table->levels[i / 2].added;
        if (run.count == 0) continue;
        phd_run_source *source = &fresh->sources[fresh->count++];
        source->sign = i % 2 ? -1 : 1;
        source->live = false;
        phd_run_cursor_init(&source->run, snapshot, table->db, run);
    }
    *cursor = fresh;
    return PHD_OK;
}

void phd_cursor_close(phd_cursor *cursor) {
    phd_free(cursor);
}

static bool is_one_run(const phd_cursor *cursor) {
    return cursor->count == 1 && cursor->sources[0].sign > 0;
}

static inline void look_at_head(const phd_cursor *cursor, phd_run_source *source) {
    source->live = !phd_run_cursor_at_end(&source->run);
    if (!source->live) return;
    phd_block_tuple(&source->run.block, source->run.row, cursor->width, source->head);
    source->live = phd_tuple_compare(source->head, cursor->prefix, cursor->size) == 0;
}

static phd_status seek_sources(phd_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    for (uint32_t i = 0; i < cursor->count; i++) {
        PHD_TRY(phd_run_cursor_seek(&cursor->sources[i].run, prefix, size));
        if (!is_one_run(cursor)) look_at_head(cursor, &cursor->sources[i]);
    }
    return PHD_OK;
}

phd_status phd_cursor_seek(phd_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    cursor->size = size;
    for (uint32_t i = 0; i < size; i++) cursor->prefix[i] = prefix[i];
    return seek_sources(cursor, prefix, size);
}

phd_status phd_cursor_seek_from(phd_cursor *cursor, const uint64_t *prefix, uint32_t size) {
    cursor->size = 0;
    return seek_sources(cursor, prefix, size);
}

/* The end of the prefix within the run's block. */
static uint32_t prefix_end(const phd_cursor *cursor, const phd_run_cursor *run) {
    if (phd_tuple_compare(run->last, cursor->prefix, cursor->size) == 0) return run->block.count;
    return phd_block_narrow(&run->block, run->row, cursor->prefix, cursor->size).to;
}

/* Moves the run on towards row `end`, as far as there is room for what it passes. */
static phd_status copy_rows(phd_run_cursor *run, uint32_t end, phd_tuple_room *room) {
    const uint32_t count = PHD_MIN(end - run->row, room->capacity - room->count);
    for (uint32_t i = 0; i < run->width; i++)
        if (room->at[i])
            phd_column_decode(&run->block.columns[i], run->row, count, room->at[i] + room->count);
    room->count += count;
    return phd_run_cursor_move(run, run->row + count);
}

static phd_status read_one_run(phd_cursor *cursor, phd_tuple_room *room) {
    phd_run_cursor *run = &cursor->sources[0].run;
    while (!phd_run_cursor_at_end(run)) {
        const uint32_t end = prefix_end(cursor, run);
        if (end == run->row) break;
        if (room->count == room->capacity) return PHD_OK;
        const bool ends_here = end < run->block.count;
        PHD_TRY(copy_rows(run, end, room));
        if (ends_here && run->row == end) break;
    }
    return PHD_DONE;
}

/* The live source with the least head, other than `except`. */
static inline phd_run_source *least_source(phd_cursor *cursor, const phd_run_source *except) {
    phd_run_source *least = NULL;
    for (phd_run_source *source = cursor->sources; source < cursor->sources + cursor->count; source++)
        if (source->live && source != except &&
            (!least || phd_tuple_compare(source->head, least->head, cursor->width) < 0))
            least = source;
    return least;
}

/* Moves every source past the head of `least`, which is the first of them to have it. */
static inline phd_status pass_head(phd_cursor *cursor, phd_run_source *least, uint64_t *tuple, int *sum) {
    memcpy(tuple, least->head, sizeof least->head);
    *sum = 0;
    for (phd_run_source *source = least; source < cursor->sources + cursor->count; source++) {
        if (!source->live || (source != least && phd_tuple_compare(source->head, tuple, cursor->width) != 0))
            continue;
        *sum += source->sign;
        PHD_TRY(phd_run_cursor_move(&source->run, source->run.row + 1));
        look_at_head(cursor, source);
    }
    return PHD_OK;
}

/* Takes what `least` has in its block below the heads of all others. `moved` is false if that is nothing. */
static phd_status take_stretch(phd_cursor *cursor, phd_run_source *least, phd_tuple_room *room, bool *moved) {
    phd_run_cursor *run = &least->run;
    const phd_run_source *rival = least_source(cursor, least);
    uint32_t end = run->block.count;
    if (!rival)
        end = prefix_end(cursor, run);
    else if (phd_tuple_compare(run->last, rival->head, cursor->width) >= 0)
        end = phd_block_lower_bound(&run->block, run->row, rival->head, cursor->width);
    *moved = end > run->row;
    PHD_TRY(least->sign > 0 ? copy_rows(run, end, room) : phd_run_cursor_move(run, end));
    look_at_head(cursor, least);
    return PHD_OK;
}

static phd_status read_merged(phd_cursor *cursor, phd_tuple_room *room) {
    const phd_run_source *winner = NULL;
    uint32_t streak = 0;
    for (phd_run_source *least; (least = least_source(cursor, NULL)); winner = least) {
        if (room->count == room->capacity) return PHD_OK;
        streak = least == winner ? streak + 1 : 0;
        if (streak >= STREAK) {
            bool moved = false;
            PHD_TRY(take_stretch(cursor, least, room, &moved));
            if (moved) continue;
            streak = 0;
        }
        uint64_t tuple[PHD_MAX_WIDTH];
        int sum = 0;
        PHD_TRY(pass_head(cursor, least, tuple, &sum));
        if (sum <= 0) continue;
        for (uint32_t i = 0; i < cursor->width; i++)
            if (room->at[i]) room->at[i][room->count] = tuple[i];
        room->count++;
    }
    return PHD_DONE;
}

phd_status phd_cursor_read(phd_cursor *cursor, phd_tuple_room *room) {
    return is_one_run(cursor) ? read_one_run(cursor, room) : read_merged(cursor, room);
}

phd_status phd_cursor_next(phd_cursor *cursor, uint64_t tuple[PHD_MAX_WIDTH]) {
    if (is_one_run(cursor)) {
        phd_run_cursor *run = &cursor->sources[0].run;
        if (phd_run_cursor_at_end(run)) return PHD_DONE;
        phd_block_tuple(&run->block, run->row, cursor->width, tuple);
        if (phd_tuple_compare(tuple, cursor->prefix, cursor->size) != 0) return PHD_DONE;
        return phd_run_cursor_move(run, run->row + 1);
    }
    for (int sum = 0; sum <= 0;) {
        phd_run_source *least = least_source(cursor, NULL);
        if (!least) return PHD_DONE;
        PHD_TRY(pass_head(cursor, least, tuple, &sum));
    }
    return PHD_OK;
}

static phd_status rank_of(phd_run_cursor *run, const uint64_t *prefix, uint32_t size, uint64_t *rank) {
    PHD_TRY(phd_run_cursor_seek(run, prefix, size));
    *rank = run->block.position + run->row;
    return PHD_OK;
}

phd_status phd_cursor_count(phd_cursor *cursor, const uint64_t *prefix, uint32_t size, uint64_t *count) {
    return phd_cursor_count_between(cursor, prefix, prefix, size, count);
}

phd_status phd_cursor_count_between(phd_cursor *cursor, const uint64_t *first, const uint64_t *last,
                                    uint32_t size, uint64_t *count) {
    uint64_t beyond[PHD_MAX_WIDTH] = {0};
    for (uint32_t i = 0; i < size; i++) beyond[i] = last[i];
    const bool is_bounded = phd_tuple_increment(beyond, size);
    *count = 0;
    for (phd_run_source *source = cursor->sources; source < cursor->sources + cursor->count; source++) {
        uint64_t from = 0;
        uint64_t to = source->run.run.count;
        if (size) PHD_TRY(rank_of(&source->run, first, size, &from));
        if (is_bounded) PHD_TRY(rank_of(&source->run, beyond, size, &to));
        *count += source->sign > 0 ? to - from : from - to;
    }
    return PHD_OK;
}
