#include "storage/table/net.h"

#include "base/memory.h"
#include "storage/table/cursor.h"

enum { USUAL_WIDTH = 4 };
enum { BATCH = 264 }; /* odd in cache lines, so that columns do not collide */

/* One run's decoded tuples. Column c of the head is head[c * BATCH]. */
typedef struct {
    phd_cursor *cursor;
    int sign;
    bool has_more;
    const uint64_t *head;
    const uint64_t *end; /* the same as `head` only once the run has ended */
    uint64_t *columns;
} source;

struct phd_net_reader {
    size_t width;
    uint32_t count;
    source sources[2 * PHD_MAX_LEVELS];
    uint64_t words[]; /* the output's columns, then those of each source */
};

static phd_status refill(const phd_net_reader *reader, source *run) {
    if (run->head < run->end || !run->has_more) return PHD_OK;
    phd_tuple_room room = {.capacity = BATCH};
    for (size_t c = 0; c < reader->width; c++) room.at[c] = run->columns + c * BATCH;
    const phd_status status = phd_cursor_read(run->cursor, &room);
    run->has_more = status == PHD_OK;
    run->head = run->columns;
    run->end = run->columns + room.count;
    return phd_is_read(status) ? PHD_OK : status;
}

phd_status phd_net_reader_new(phd_snapshot *snapshot, const phd_table *levels, phd_net_reader **reader) {
    const size_t width = phd_db_width(levels->db), batch_words = width * BATCH;
    const size_t words = (2 * (size_t)levels->level_count + 1) * batch_words;
    phd_net_reader *self = *reader = phd_alloc(1, sizeof *self + words * sizeof(uint64_t));
    if (!self) return phd_fail_memory();
    self->width = width;
    self->count = 0;
    for (uint32_t i = 0; i < 2 * levels->level_count; i++) {
        const phd_run run = i % 2 ? levels->levels[i / 2].removed : levels->levels[i / 2].added;
        if (run.count == 0) continue;
        source *own = &self->sources[self->count++];
        uint64_t *columns = self->words + self->count * batch_words;
        *own = (source){NULL, i % 2 ? -1 : 1, true, columns, columns, columns};
        PHD_TRY(phd_cursor_open(snapshot, &(phd_table){levels->db, 1, {{.added = run}}}, &own->cursor));
        PHD_TRY(phd_cursor_seek(own->cursor, NULL, 0));
        PHD_TRY(refill(self, own));
    }
    return PHD_OK;
}

void phd_net_reader_free(phd_net_reader *reader) {
    for (uint32_t i = 0; reader && i < reader->count; i++) phd_cursor_close(reader->sources[i].cursor);
    phd_free(reader);
}

static inline bool precedes(const uint64_t *a, const uint64_t *b, size_t width) {
    for (size_t at = 0; at < width * BATCH; at += BATCH)
        if (a[at] != b[at]) return a[at] < b[at];
    return false;
}

static inline void copy_tuple(uint64_t *to, const uint64_t *from, size_t width) {
    for (size_t at = 0; at < width * BATCH; at += BATCH) to[at] = from[at];
}

/* The run with the least head, or NULL; and the least head of the others, or NULL. */
static source *find_least(phd_net_reader *reader, size_t width, const uint64_t **rival) {
    source *least = NULL;
    *rival = NULL;
    for (source *run = reader->sources; run < reader->sources + reader->count; run++) {
        if (run->head == run->end) continue;
        if (!least || precedes(run->head, least->head, width)) {
            *rival = least ? least->head : NULL;
            least = run;
        } else if (!*rival || precedes(run->head, *rival, width)) {
            *rival = run->head;
        }
    }
    return least;
}

/* Moves every run past the least tuple, which several have, and keeps it if they add it on balance. */
static phd_status pass_shared(phd_net_reader *reader, size_t width, const source *least, size_t *count) {
    uint64_t *tuple = reader->words + *count;
    copy_tuple(tuple, least->head, width);
    int sum = 0;
    for (source *run = reader->sources; run < reader->sources + reader->count; run++) {
        if (run->head == run->end || precedes(tuple, run->head, width)) continue;
        sum += run->sign;
        run->head++;
        PHD_TRY(refill(reader, run));
    }
    *count += sum > 0;
    return PHD_OK;
}

/* Takes what a run has below the heads of all others, which is at least its own head. */
static phd_status pass_stretch(phd_net_reader *reader, size_t width, source *run, const uint64_t *rival,
                               size_t *count) {
    const uint64_t *head = run->head, *end = head + PHD_MIN((size_t)(run->end - head), BATCH - *count);
    uint64_t *out = reader->words + *count;
    do copy_tuple(out++, head++, width);
    while (head < end && (!rival || precedes(head, rival, width)));
    if (run->sign > 0) *count = (size_t)(out - reader->words);
    run->head = head;
    return refill(reader, run);
}

static inline phd_status read_batch(phd_net_reader *reader, size_t width, phd_tuples *tuples) {
    size_t count = 0;
    bool has_more = true;
    for (size_t step = 0; has_more && step < BATCH && count < BATCH; step++) {
        const uint64_t *rival;
        source *least = find_least(reader, width, &rival);
        has_more = least != NULL;
        if (least && rival && !precedes(least->head, rival, width))
            PHD_TRY(pass_shared(reader, width, least, &count));
        else if (least)
            PHD_TRY(pass_stretch(reader, width, least, rival, &count));
    }
    *tuples = (phd_tuples){.count = (uint32_t)count};
    for (size_t c = 0; c < reader->width; c++) tuples->at[c] = reader->words + c * BATCH;
    return has_more ? PHD_OK : PHD_DONE;
}

/* The large tables all have the usual width, so it gets code of its own. */
__attribute__((flatten)) phd_status phd_net_reader_next(phd_net_reader *reader, phd_tuples *tuples) {
    return reader->width == USUAL_WIDTH ? read_batch(reader, USUAL_WIDTH, tuples)
                                        : read_batch(reader, reader->width, tuples);
}
