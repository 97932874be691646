/* The runs are merged a window at a time. A window is every tuple up to some bound, which is chosen so that
 * they are all decoded and fit the output. Their parts are copied out, and radix sorted only if they overlap.
 * So runs that hardly interleave cost little more than a copy, and others cost no comparison for each tuple.
 */
#include "storage/sort/merge.h"

#include "base/memory.h"

enum { LOOK_AHEAD = PHD_PILE_BLOCK / 2, STRIDE = PHD_MERGE_RUN_TUPLES };
_Static_assert(LOOK_AHEAD + PHD_PILE_BLOCK <= STRIDE, "a block is decoded behind what is left");

/* A run's decoded tuples. Column c of the head is head[c * STRIDE]. */
typedef struct {
    uint64_t *head;
    size_t count; /* at least LOOK_AHEAD, unless the run has no more */
    uint64_t *columns;
    phd_pile_reader reader;
} source;

struct phd_run_merge {
    phd_pile *pile;
    uint32_t width;
    uint32_t count;
    source *sources;
    uint64_t *columns;
    source **heap; /* the runs that have not ended, with the least head first */
    uint32_t heap_size;
    source **parts; /* those taken off the heap for a window, in the order of their heads */
};

static inline bool precedes(const uint64_t *a, const uint64_t *b, uint32_t width) {
    for (size_t at = 0; at < (size_t)width * STRIDE; at += STRIDE)
        if (a[at] != b[at]) return a[at] < b[at];
    return false;
}

static void push(phd_run_merge *merge, source *run) {
    size_t at = merge->heap_size++;
    for (; at && precedes(run->head, merge->heap[(at - 1) / 2]->head, merge->width); at = (at - 1) / 2)
        merge->heap[at] = merge->heap[(at - 1) / 2];
    merge->heap[at] = run;
}

static source *pop(phd_run_merge *merge) {
    source **heap = merge->heap;
    source *least = heap[0], *moved = heap[--merge->heap_size];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < merge->heap_size; at = child) {
        child +=
            child + 1 < merge->heap_size && precedes(heap[child + 1]->head, heap[child]->head, merge->width);
        if (!precedes(heap[child]->head, moved->head, merge->width)) break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
    return least;
}

/* Decodes more if need be, and puts the run back on the heap unless it has ended. */
static phd_status resume(phd_run_merge *merge, source *run) {
    while (run->count < LOOK_AHEAD && run->reader.run.first) {
        for (size_t at = 0; run->count && at < (size_t)merge->width * STRIDE; at += STRIDE)
            memmove(run->columns + at, run->head + at, run->count * sizeof *run->head);
        run->head = run->columns;
        uint32_t decoded = 0;
        PHD_TRY(phd_pile_read(merge->pile, &run->reader, run->columns + run->count, STRIDE, &decoded));
        run->count += decoded;
    }
    if (run->count) push(merge, run);
    return PHD_OK;
}

static const uint64_t *lower_bound_to(const phd_run_merge *merge, const uint64_t *bound, const source *run,
                                      size_t most) {
    const uint64_t *last = run->head + PHD_MIN(run->count, most) - 1;
    return !bound || precedes(last, bound, merge->width) ? last : bound;
}

/* Takes off the heap the runs that may have a part in a window of up to `room` tuples, and gives its bound.
 */
static const uint64_t *choose_window(phd_run_merge *merge, size_t room, uint32_t *part_count) {
    const uint64_t *bound = NULL;
    uint32_t count = 0;
    size_t decoded = 0;
    do {
        source *run = merge->parts[count++] = pop(merge);
        bound = lower_bound_to(merge, bound, run, STRIDE);
        decoded += run->count;
    } while (merge->heap_size && !precedes(bound, merge->heap[0]->head, merge->width));
    for (uint32_t i = 0; decoded > room && i < count; i++)
        bound = lower_bound_to(merge, bound, merge->parts[i], room / count);
    *part_count = count;
    return bound;
}

static size_t count_up_to(const source *run, const uint64_t *bound, uint32_t width) {
    if (!precedes(bound, run->head + run->count - 1, width)) return run->count;
    size_t taken = 0;
    for (size_t left = run->count; left > 1; left -= left / 2)
        taken += precedes(bound, run->head + taken + left / 2 - 1, width) ? 0 : left / 2;
    return taken;
}

static phd_status append_window(phd_run_merge *merge, phd_tuple_room *out, uint64_t *scratch) {
    const uint32_t width = merge->width;
    uint32_t part_count;
    const uint64_t *bound = choose_window(merge, out->capacity - out->count, &part_count);
    phd_tuple_room window = {0};
    for (uint32_t c = 0; c < width; c++) window.at[c] = out->at[c] + out->count;
    const uint64_t *last = NULL;
    bool overlaps = false;
    for (uint32_t i = 0; i < part_count; i++) {
        source *run = merge->parts[i];
        const size_t taken = count_up_to(run, bound, width);
        if (taken == 0) continue;
        overlaps |= last && !precedes(last, run->head, width);
        for (size_t c = 0; c < width; c++)
            memcpy(window.at[c] + window.count, run->head + c * STRIDE, taken * sizeof *run->head);
        window.count += (uint32_t)taken;
        run->head += taken;
        run->count -= taken;
        last = run->head - 1;
    }
    if (overlaps) phd_radix_sort(&window, width, scratch);
    out->count += window.count;
    for (uint32_t i = 0; i < part_count; i++) PHD_TRY(resume(merge, merge->parts[i]));
    return PHD_OK;
}

phd_status phd_run_merge_next(phd_run_merge *merge, phd_tuple_room *out, uint32_t enough, uint64_t *scratch) {
    out->count = 0;
    while (merge->heap_size && out->count < PHD_MIN(enough, out->capacity / 2))
        PHD_TRY(append_window(merge, out, scratch));
    return PHD_OK;
}

size_t phd_run_merge_overhead(uint32_t width) {
    return sizeof(source) + 2 * sizeof(source *) + (size_t)width * STRIDE * sizeof(uint64_t);
}

void phd_run_merge_free(phd_run_merge *merge) {
    if (!merge) return;
    for (uint32_t i = 0; merge->sources && i < merge->count; i++)
        phd_pile_reader_free(merge->pile, &merge->sources[i].reader);
    phd_free(merge->sources);
    phd_free(merge->columns);
    phd_free(merge->heap);
    phd_free(merge);
}

static phd_status start(phd_run_merge *merge, phd_sorted_run *runs, size_t read_size) {
    const size_t run_words = (size_t)merge->width * STRIDE;
    merge->sources = phd_zalloc(merge->count, sizeof *merge->sources);
    merge->columns = phd_alloc(merge->count * run_words, sizeof *merge->columns);
    merge->heap = phd_alloc(2 * (size_t)merge->count, sizeof(source *));
    if (!merge->sources || !merge->columns || !merge->heap) return phd_fail_memory();
    merge->parts = merge->heap + merge->count;
    for (uint32_t i = 0; i < merge->count; i++) {
        merge->sources[i] = (source){.columns = merge->columns + i * run_words,
                                     .reader = {.run = runs[i], .read_size = read_size}};
        runs[i] = (phd_sorted_run){0};
        PHD_TRY(resume(merge, &merge->sources[i]));
    }
    return PHD_OK;
}

phd_status phd_run_merge_new(phd_pile *pile, phd_sorted_run *runs, uint32_t count, size_t read_size,
                             phd_run_merge **merge) {
    phd_run_merge *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    *self = (phd_run_merge){.pile = pile, .width = pile->width, .count = count};
    const phd_status status = start(self, runs, read_size);
    if (status == PHD_OK)
        *merge = self;
    else
        phd_run_merge_free(self);
    return status;
}
