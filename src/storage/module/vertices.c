#include "storage/module/vertices.h"

#include "base/memory.h"
#include "storage/table/cursor.h"
#include "storage/table/net.h"
#include "storage/table/run_writer.h"

/* Seeking a vertex costs about as much as reading this many rows in bulk. */
enum { ROWS_PER_SEEK = 16 };

/* A vertex's triples at one end of one predicate. */
typedef struct {
    uint64_t end;
    phd_id predicate;
    uint64_t before;
    uint64_t after;
} incidence;

typedef struct {
    incidence *items;
    size_t count;
    size_t capacity;
} incidences;

/* The whole table in order, for a change that touches much of it. */
typedef struct {
    phd_net_reader *reader;
    phd_tuples rows;
    uint32_t next;
    bool has_more;
} table_sweep;

typedef struct {
    phd_tally *tally;
    uint64_t *distinct;
    uint64_t sign;
    phd_cursor *cursor; /* NULL if the table is empty */
    table_sweep sweep;  /* with no reader for a small change */
    phd_run_writer *added;
    phd_hopper *removed;
    phd_id vertex;
    incidences changed;
    incidences all;
} vertex_pass;

/* The last row of a wide vertex; zero for another. */
typedef struct {
    uint64_t counted;
    uint64_t degree;
} summary;

static inline phd_status append(incidences *list, incidence item) {
    if (!PHD_RESERVE(list->items, list->capacity, list->count + 1)) return phd_fail_memory();
    list->items[list->count++] = item;
    return PHD_OK;
}

static int compare_to_row(const incidence *item, const uint64_t *row) {
    return phd_tuple_compare((const uint64_t[]){item->end, item->predicate}, row + PHD_VERTEX_END, 2);
}

/* The vertex's next row, or PHD_DONE. Vertices must be asked for in order. */
static inline phd_status sweep_next(table_sweep *sweep, phd_id vertex, uint64_t *row) {
    for (;;) {
        const uint64_t *vertices = sweep->rows.at[PHD_VERTEX_ID];
        while (sweep->next < sweep->rows.count && vertices[sweep->next] < vertex) sweep->next++;
        if (sweep->next < sweep->rows.count) break;
        if (!sweep->has_more) return PHD_DONE;
        const phd_status status = phd_net_reader_next(sweep->reader, &sweep->rows);
        if (!phd_is_read(status)) return status;
        sweep->has_more = status == PHD_OK;
        sweep->next = 0;
    }
    if (sweep->rows.at[PHD_VERTEX_ID][sweep->next] != vertex) return PHD_DONE;
    for (uint32_t i = 0; i < PHD_VERTEX_WIDTH; i++) row[i] = sweep->rows.at[i][sweep->next];
    sweep->next++;
    return PHD_OK;
}

/* Fills `all` with the changes and the stored rows together. PHD_DONE if there are more than `most` of those.
 */
static phd_status join_stored(vertex_pass *pass, bool sweeping, size_t most, summary *stored) {
    const incidences *changed = &pass->changed;
    size_t next = 0;
    uint64_t row[PHD_MAX_WIDTH];
    pass->all.count = 0;
    phd_status status = sweeping ? PHD_OK : phd_cursor_seek(pass->cursor, &pass->vertex, 1);
    while (status == PHD_OK) {
        status = sweeping ? sweep_next(&pass->sweep, pass->vertex, row) : phd_cursor_next(pass->cursor, row);
        if (status != PHD_OK) break;
        if (most-- == 0) return PHD_DONE;
        if (row[PHD_VERTEX_END] == PHD_ENDS) {
            *stored = (summary){row[PHD_VERTEX_PREDICATE], row[PHD_VERTEX_TRIPLES]};
            continue;
        }
        while (next < changed->count && compare_to_row(&changed->items[next], row) < 0)
            PHD_TRY(append(&pass->all, changed->items[next++]));
        incidence item = {row[PHD_VERTEX_END] != PHD_AS_SUBJECT, row[PHD_VERTEX_PREDICATE],
                          row[PHD_VERTEX_TRIPLES], row[PHD_VERTEX_TRIPLES]};
        if (next < changed->count && compare_to_row(&changed->items[next], row) == 0)
            item.after += changed->items[next++].after;
        status = append(&pass->all, item);
    }
    if (status != PHD_DONE) return status;
    while (next < changed->count) PHD_TRY(append(&pass->all, changed->items[next++]));
    return PHD_OK;
}

static inline phd_status rewrite(vertex_pass *pass, const incidence *item) {
    uint64_t row[PHD_VERTEX_WIDTH] = {pass->vertex, item->end, item->predicate, item->before};
    if (item->before) PHD_TRY(phd_hopper_add(pass->removed, row));
    row[PHD_VERTEX_TRIPLES] = item->after;
    return item->after ? phd_run_writer_add_one(pass->added, row) : PHD_OK;
}

static inline phd_status count_incidences(vertex_pass *pass, const incidences *list, uint64_t degree_before,
                                          uint64_t degree_after) {
    for (const incidence *item = list->items; item < list->items + list->count; item++) {
        uint64_t *stats = phd_tally_at(pass->tally, item->predicate);
        if (!stats) return phd_fail_memory();
        stats[PHD_STATS_DISTINCT + item->end] += (uint64_t)(!!item->after - !!item->before);
        stats[PHD_STATS_DEGREES + item->end] +=
            (item->after ? degree_after : 0) - (item->before ? degree_before : 0);
        if (item->before != item->after) PHD_TRY(rewrite(pass, item));
    }
    return PHD_OK;
}

static phd_status rewrite_summary(vertex_pass *pass, summary before, summary after) {
    if (before.degree)
        PHD_TRY(phd_hopper_add(pass->removed,
                               (const uint64_t[]){pass->vertex, PHD_ENDS, before.counted, before.degree}));
    const uint64_t row[] = {pass->vertex, PHD_ENDS, after.counted, after.degree};
    return after.degree ? phd_run_writer_add_one(pass->added, row) : PHD_OK;
}

/* Gives every predicate at the vertex its new degree. */
static inline phd_status recount_vertex(vertex_pass *pass, const incidences *all, summary stored) {
    uint64_t before[PHD_ENDS] = {0};
    uint64_t after[PHD_ENDS] = {0};
    size_t rows = 0;
    for (size_t i = 0; i < all->count; i++) {
        before[all->items[i].end] += all->items[i].before;
        after[all->items[i].end] += all->items[i].after;
        rows += all->items[i].after != 0;
    }
    for (phd_end end = 0; end < PHD_ENDS; end++)
        pass->distinct[end] += (uint64_t)(!!after[end] - !!before[end]);
    const uint64_t counted = stored.degree ? stored.counted : before[PHD_AS_SUBJECT] + before[PHD_AS_OBJECT];
    const uint64_t degree = after[PHD_AS_SUBJECT] + after[PHD_AS_OBJECT];
    PHD_TRY(count_incidences(pass, all, counted, degree));
    const bool is_wide = rows > PHD_NARROW_ROWS;
    if (!is_wide && !stored.degree) return PHD_OK;
    return rewrite_summary(pass, stored, is_wide ? (summary){degree, degree} : (summary){0});
}

/* The first row with this prefix, or all zero. */
static phd_status read_row(phd_cursor *cursor, const uint64_t *prefix, uint32_t size,
                           uint64_t row[PHD_MAX_WIDTH]) {
    PHD_TRY(phd_cursor_seek(cursor, prefix, size));
    const phd_status status = phd_cursor_next(cursor, row);
    if (status == PHD_DONE) memset(row, 0, PHD_MAX_WIDTH * sizeof *row);
    return phd_is_read(status) ? PHD_OK : status;
}

/* Reads and writes only the rows that change. PHD_DONE, with nothing done, if the vertex needs a recount. */
static phd_status adjust_wide_vertex(vertex_pass *pass) {
    uint64_t row[PHD_MAX_WIDTH];
    PHD_TRY(read_row(pass->cursor, (const uint64_t[]){pass->vertex, PHD_ENDS}, 2, row));
    const summary before = {row[PHD_VERTEX_PREDICATE], row[PHD_VERTEX_TRIPLES]};
    summary after = before;
    for (size_t i = 0; i < pass->changed.count; i++) after.degree += pass->changed.items[i].after;
    if (!phd_degree_is_near(after.counted, after.degree)) return PHD_DONE;

    uint64_t rows_before[PHD_ENDS], rows[PHD_ENDS];
    for (phd_end end = 0; end < PHD_ENDS; end++) {
        PHD_TRY(phd_cursor_count(pass->cursor, (const uint64_t[]){pass->vertex, end}, 2, &rows_before[end]));
        rows[end] = rows_before[end];
    }
    pass->all.count = 0;
    for (size_t i = 0; i < pass->changed.count; i++) {
        incidence item = pass->changed.items[i];
        PHD_TRY(read_row(pass->cursor, (const uint64_t[]){pass->vertex, item.end, item.predicate}, 3, row));
        item.before = row[PHD_VERTEX_TRIPLES];
        item.after += item.before;
        rows[item.end] += (uint64_t)(!!item.after - !!item.before);
        PHD_TRY(append(&pass->all, item));
    }
    if (rows[PHD_AS_SUBJECT] + rows[PHD_AS_OBJECT] <= PHD_NARROW_ROWS) return PHD_DONE;
    for (phd_end end = 0; end < PHD_ENDS; end++)
        pass->distinct[end] += (uint64_t)(!!rows[end] - !!rows_before[end]);
    PHD_TRY(count_incidences(pass, &pass->all, before.counted, before.counted));
    return rewrite_summary(pass, before, after);
}

static phd_status change_stored_vertex(vertex_pass *pass) {
    summary stored = {0};
    phd_status status = join_stored(pass, pass->sweep.reader != NULL, PHD_NARROW_ROWS, &stored);
    if (status == PHD_DONE) {
        status = adjust_wide_vertex(pass);
        if (status != PHD_DONE) return status;
        status = join_stored(pass, false, SIZE_MAX, &stored);
    }
    return status == PHD_OK ? recount_vertex(pass, &pass->all, stored) : status;
}

static phd_status finish_vertex(vertex_pass *pass) {
    if (pass->changed.count == 0) return PHD_OK;
    const phd_status status =
        pass->cursor ? change_stored_vertex(pass) : recount_vertex(pass, &pass->changed, (summary){0});
    pass->changed.count = 0;
    return status;
}

static phd_status write_level(vertex_pass *pass, phd_hopper *changes, phd_level *level) {
    phd_status status;
    for (phd_tuples rows; (status = phd_hopper_next(changes, &rows)) == PHD_OK;)
        for (uint32_t i = 0; i < rows.count; i++) {
            if (rows.at[PHD_VERTEX_ID][i] != pass->vertex) {
                PHD_TRY(finish_vertex(pass));
                pass->vertex = rows.at[PHD_VERTEX_ID][i];
            }
            PHD_TRY(append(&pass->changed,
                           (incidence){rows.at[PHD_VERTEX_END][i], rows.at[PHD_VERTEX_PREDICATE][i], 0,
                                       pass->sign * rows.at[PHD_VERTEX_TRIPLES][i]}));
        }
    if (status != PHD_DONE) return status;
    PHD_TRY(finish_vertex(pass));
    PHD_TRY(phd_run_writer_finish(pass->added, &level->added));
    return phd_hopper_write(pass->removed, PHD_DB_VERTEX, &level->removed);
}

static phd_status open_table(vertex_pass *pass, phd_snapshot *before, const phd_table *table,
                             uint64_t changes) {
    if (table->level_count == 0) return PHD_OK;
    uint64_t rows = 0;
    for (uint32_t i = 0; i < table->level_count; i++) rows += phd_level_weight(&table->levels[i]);
    pass->sweep.has_more = true;
    if (rows / ROWS_PER_SEEK < changes) PHD_TRY(phd_net_reader_new(before, table, &pass->sweep.reader));
    return phd_cursor_open(before, table, &pass->cursor);
}

phd_status phd_vertices_apply(phd_hopper *changes, phd_change change, phd_snapshot *before,
                              phd_tally *tally) {
    phd_draft *draft = changes->draft;
    phd_manifest *manifest = phd_draft_manifest(draft);
    vertex_pass pass = {
        .tally = tally, .distinct = manifest->distinct, .sign = change == PHD_CHANGE_ADD ? 1 : UINT64_MAX};
    phd_level level = {0};
    phd_status status = phd_run_writer_new(draft, PHD_DB_VERTEX, &pass.added);
    if (status == PHD_OK) status = phd_hopper_new(draft, changes->budget, &pass.removed);
    if (status == PHD_OK)
        status = open_table(&pass, before, &manifest->vertices, changes->added + changes->count);
    if (status == PHD_OK) status = write_level(&pass, changes, &level);
    phd_cursor_close(pass.cursor);
    phd_net_reader_free(pass.sweep.reader);
    phd_hopper_free(pass.removed);
    phd_run_writer_free(pass.added);
    phd_free(pass.changed.items);
    phd_free(pass.all.items);
    return status == PHD_OK ? phd_table_push(draft, &manifest->vertices, &level) : status;
}
