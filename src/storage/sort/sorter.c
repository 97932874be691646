/* Tuples gather in a batch. Whoever fills it sorts it, outside the lock, and puts it on the pile as a run;
 * the runs are merged at the end. Half of the budget is for the pile, and half for batches or for merging. */
#include "storage/sort/sorter.h"

#include "base/memory.h"
#include "storage/sort/merge.h"

enum {
    SMALLEST_BATCH = 64,
    GROWTH = 4,
    BATCHES_AT_LEAST = 2,
    OUTPUT_TUPLES = 2048,
    LARGEST_READ = 256 * 1024,
    RUNS_TRIED = 64
};

typedef struct batch batch;
struct batch {
    batch *next;
    phd_tuple_room tuples;
    uint64_t words[]; /* the columns, then scratch */
};

struct phd_sorter {
    uint32_t width;
    size_t work_budget;
    uint32_t batch_limit; /* tuples */
    const phd_stop *stop;
    phd_pile pile;
    bool reading;
    phd_run_merge *merge;

    pthread_mutex_t mutex; /* guards the rest while tuples are added */
    pthread_cond_t batch_returned;
    batch *filling; /* while reading, it holds the output */
    batch *idle;
    size_t batches_allowed; /* beside those that exist */
    phd_sorted_run *runs;
    size_t run_count;
    size_t run_capacity;
};

/* Scratch that is enough for the pile is enough for the radix sort. */
static size_t batch_size(uint32_t width, size_t capacity) {
    return sizeof(batch) + capacity * width * sizeof(uint64_t) + phd_pile_scratch_size(width, capacity);
}

static uint64_t *scratch_of(const phd_sorter *sorter, batch *owner) {
    return owner->words + (size_t)sorter->width * owner->tuples.capacity;
}

phd_status phd_sorter_new(uint32_t width, size_t budget, const char *folder, const phd_stop *stop,
                          phd_sorter **sorter) {
    phd_sorter *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    *self = (phd_sorter){.width = width, .work_budget = budget / 2, .stop = stop};
    const size_t tuples = self->work_budget / (batch_size(width, SMALLEST_BATCH) / SMALLEST_BATCH + 1);
    self->batch_limit = (uint32_t)PHD_MAX(PHD_MIN(tuples / BATCHES_AT_LEAST, (size_t)PHD_SORT_MAX_BATCH),
                                          (size_t)SMALLEST_BATCH);
    self->batches_allowed = PHD_MAX(tuples / self->batch_limit, (size_t)BATCHES_AT_LEAST);
    phd_pile_init(&self->pile, width, budget / 2 - budget / 16, folder); /* less the lists of runs */
    pthread_mutex_init(&self->mutex, NULL);
    pthread_cond_init(&self->batch_returned, NULL);
    *sorter = self;
    return PHD_OK;
}

static void free_batches(phd_sorter *sorter) {
    phd_free(sorter->filling);
    sorter->filling = NULL;
    while (sorter->idle) {
        batch *next = sorter->idle->next;
        phd_free(sorter->idle);
        sorter->idle = next;
    }
}

void phd_sorter_free(phd_sorter *sorter) {
    if (!sorter) return;
    free_batches(sorter);
    phd_run_merge_free(sorter->merge);
    for (size_t i = 0; i < sorter->run_count; i++) phd_sorted_run_free(&sorter->pile, &sorter->runs[i]);
    phd_free(sorter->runs);
    phd_pile_destroy(&sorter->pile);
    pthread_mutex_destroy(&sorter->mutex);
    pthread_cond_destroy(&sorter->batch_returned);
    phd_free(sorter);
}

/* Makes the batch that is being filled, or moves it to a larger one. */
static phd_status resize_filling(phd_sorter *sorter, size_t capacity) {
    batch *made = phd_alloc(1, batch_size(sorter->width, capacity));
    if (!made) return phd_fail_memory();
    const batch *old = sorter->filling;
    *made = (batch){.tuples = {.capacity = (uint32_t)capacity, .count = old ? old->tuples.count : 0}};
    for (uint32_t c = 0; c < sorter->width; c++) {
        made->tuples.at[c] = made->words + c * capacity;
        if (old) memcpy(made->tuples.at[c], old->tuples.at[c], old->tuples.count * sizeof(uint64_t));
    }
    phd_free(sorter->filling);
    sorter->filling = made;
    return PHD_OK;
}

/* With the lock held: finds a batch to fill that has room for `wanted` more, or is of the full size. */
static phd_status make_room(phd_sorter *sorter, size_t wanted) {
    while (!sorter->filling && !sorter->idle && !sorter->batches_allowed)
        pthread_cond_wait(&sorter->batch_returned, &sorter->mutex);
    if (!sorter->filling && sorter->idle) {
        sorter->filling = sorter->idle;
        sorter->idle = sorter->idle->next;
    }
    const batch *old = sorter->filling;
    if (old &&
        (old->tuples.capacity == sorter->batch_limit || wanted <= old->tuples.capacity - old->tuples.count))
        return PHD_OK;
    const size_t needed = wanted + (old ? GROWTH * (size_t)old->tuples.capacity : GROWTH);
    const bool large = sorter->run_count || needed > sorter->batch_limit / GROWTH;
    const bool first = !old;
    PHD_TRY(resize_filling(sorter, large ? sorter->batch_limit : needed));
    sorter->batches_allowed -= first;
    return PHD_OK;
}

static void sort_batch(const phd_sorter *sorter, batch *full) {
    phd_radix_sort(&full->tuples, sorter->width, scratch_of(sorter, full));
}

/* With the lock held. A run that can follow an earlier one extends it, which keeps the merge narrow. */
static phd_status keep_run(phd_sorter *sorter, phd_sorted_run *run, const uint64_t *first_tuple) {
    if (!PHD_RESERVE(sorter->runs, sorter->run_capacity, sorter->run_count + 1)) {
        phd_sorted_run_free(&sorter->pile, run);
        return phd_fail_memory();
    }
    phd_sorted_run *const end = sorter->runs + sorter->run_count;
    phd_sorted_run *closest = end;
    *end = (phd_sorted_run){0};
    for (phd_sorted_run *old = end - PHD_MIN(sorter->run_count, (size_t)RUNS_TRIED); old < end; old++)
        if (phd_tuple_compare(old->last_tuple, first_tuple, sorter->width) < 0 &&
            phd_tuple_compare(old->last_tuple, closest->last_tuple, sorter->width) >= 0)
            closest = old;
    phd_sorted_run_join(closest, run);
    sorter->run_count += closest == end;
    return PHD_OK;
}

/* With the lock held, which it lets go of while it sorts. */
static phd_status pile_filling(phd_sorter *sorter) {
    batch *full = sorter->filling;
    sorter->filling = NULL;
    pthread_mutex_unlock(&sorter->mutex);
    sort_batch(sorter, full);
    uint64_t first_tuple[PHD_SORT_MAX_WIDTH] = {0};
    for (uint32_t c = 0; c < sorter->width; c++) first_tuple[c] = full->tuples.at[c][0];
    phd_sorted_run run;
    phd_status status = phd_stop_check(sorter->stop);
    if (status == PHD_OK)
        status = phd_pile_store(&sorter->pile, &full->tuples, scratch_of(sorter, full), &run);
    pthread_mutex_lock(&sorter->mutex);
    full->tuples.count = 0;
    full->next = sorter->idle;
    sorter->idle = full;
    pthread_cond_broadcast(&sorter->batch_returned);
    return status == PHD_OK ? keep_run(sorter, &run, first_tuple) : status;
}

static void copy_column(uint64_t *restrict to, const uint64_t *from, size_t stride, size_t count) {
    if (stride == 1)
        memcpy(to, from, count * sizeof *to);
    else
        for (size_t i = 0; i < count; i++) to[i] = from[i * stride];
}

static phd_status add_locked(phd_sorter *sorter, const uint64_t *const *columns, size_t stride,
                             size_t count) {
    for (size_t done = 0; done < count;) {
        PHD_TRY(make_room(sorter, count - done));
        phd_tuple_room *room = &sorter->filling->tuples;
        const size_t taken = PHD_MIN(count - done, (size_t)room->capacity - room->count);
        for (uint32_t c = 0; c < sorter->width; c++)
            copy_column(room->at[c] + room->count, columns[c] + done * stride, stride, taken);
        room->count += (uint32_t)taken;
        done += taken;
        if (room->count == sorter->batch_limit) PHD_TRY(pile_filling(sorter));
    }
    return PHD_OK;
}

phd_status phd_sorter_add(phd_sorter *sorter, const uint64_t *const *columns, size_t stride, size_t count) {
    pthread_mutex_lock(&sorter->mutex);
    const phd_status status = add_locked(sorter, columns, stride, count);
    pthread_mutex_unlock(&sorter->mutex);
    return status;
}

static phd_status merge_runs(phd_sorter *sorter, size_t first, size_t count) {
    const size_t share = sorter->work_budget / 2 / count;
    const size_t overhead = phd_run_merge_overhead(sorter->width);
    const size_t read_size = PHD_MAX(PHD_MIN(share, LARGEST_READ + overhead), PHD_PILE_LEAST_READ + overhead);
    return phd_run_merge_new(&sorter->pile, sorter->runs + first, (uint32_t)count, read_size - overhead,
                             &sorter->merge);
}

/* Merges these runs into a new one at the end of the list. */
static phd_status merge_early(phd_sorter *sorter, size_t first, size_t count) {
    if (!PHD_RESERVE(sorter->runs, sorter->run_capacity, sorter->run_count + 1)) return phd_fail_memory();
    phd_sorted_run *merged = &sorter->runs[sorter->run_count++];
    *merged = (phd_sorted_run){0};
    PHD_TRY(merge_runs(sorter, first, count));
    for (phd_tuple_room *room = &sorter->filling->tuples;;) {
        PHD_TRY(phd_stop_check(sorter->stop));
        PHD_TRY(phd_run_merge_next(sorter->merge, room, room->capacity, scratch_of(sorter, sorter->filling)));
        if (room->count == 0) break;
        phd_sorted_run tail;
        PHD_TRY(phd_pile_store(&sorter->pile, room, scratch_of(sorter, sorter->filling), &tail));
        phd_sorted_run_join(merged, &tail);
    }
    phd_run_merge_free(sorter->merge);
    sorter->merge = NULL;
    return PHD_OK;
}

static phd_status begin_merge(phd_sorter *sorter) {
    pthread_mutex_lock(&sorter->mutex);
    const bool has_rest = sorter->filling && sorter->filling->tuples.count;
    const phd_status status = has_rest ? pile_filling(sorter) : PHD_OK;
    pthread_mutex_unlock(&sorter->mutex);
    PHD_TRY(status);
    free_batches(sorter);

    const size_t run_bytes = phd_run_merge_overhead(sorter->width) + PHD_PILE_LEAST_READ;
    const size_t widest = PHD_MAX(PHD_MIN(sorter->work_budget / 2 / run_bytes, (size_t)PHD_WIDEST_MERGE), 2);
    size_t first = 0;
    if (sorter->run_count > widest) PHD_TRY(resize_filling(sorter, sorter->batch_limit));
    while (sorter->run_count - first > widest) {
        const size_t count = PHD_MIN(widest, sorter->run_count - first - widest + 1);
        PHD_TRY(merge_early(sorter, first, count));
        first += count;
    }
    const size_t window = 2 * OUTPUT_TUPLES + (sorter->run_count - first) * PHD_MERGE_RUN_TUPLES;
    if (!sorter->filling) PHD_TRY(resize_filling(sorter, PHD_MIN(sorter->batch_limit, window)));
    return merge_runs(sorter, first, sorter->run_count - first);
}

phd_status phd_sorter_next(phd_sorter *sorter, phd_tuples *tuples) {
    *tuples = (phd_tuples){0};
    const bool first = !sorter->reading;
    sorter->reading = true;
    if (first && sorter->run_count) PHD_TRY(begin_merge(sorter));
    if (sorter->merge) {
        PHD_TRY(phd_stop_check(sorter->stop));
        PHD_TRY(phd_run_merge_next(sorter->merge, &sorter->filling->tuples, OUTPUT_TUPLES,
                                   scratch_of(sorter, sorter->filling)));
    } else if (first && sorter->filling) {
        sort_batch(sorter, sorter->filling);
    } else {
        return PHD_DONE;
    }
    tuples->count = sorter->filling->tuples.count;
    for (uint32_t c = 0; c < sorter->width; c++) tuples->at[c] = sorter->filling->tuples.at[c];
    return tuples->count ? PHD_OK : PHD_DONE;
}
