#include "query/exec/blocking/aggregate.h"

#include "base/memory.h"
#include "query/expr/accumulate.h"

enum { AHEAD = 16, CACHED_GROUPS = 1 << 13 };

typedef struct {
    phd_sum sum;
    uint64_t count;
} sum_state;

/* A group's text is a chain of pieces, since it goes on growing after its pass is full. */
typedef struct {
    size_t previous; /* offset */
    size_t size;     /* of the text that follows it */
} piece;

typedef struct {
    size_t last_piece;
    size_t size;
    uint64_t count;
    bool failed;
} concat_state;

phd_status phd_aggregate_scratch_reserve(phd_aggregate_scratch *scratch, size_t count) {
    phd_arena_reset(&scratch->text);
    if (!PHD_RESERVE(scratch->ids, scratch->id_capacity, count) ||
        !PHD_RESERVE(scratch->terms, scratch->term_capacity, count))
        return phd_fail_memory();
    return phd_row_list_reserve(&scratch->rows, count);
}

void phd_aggregate_scratch_free(phd_aggregate_scratch *scratch) {
    phd_arena_free(&scratch->text);
    phd_free(scratch->ids);
    phd_free(scratch->terms);
    phd_free(scratch->rows.items);
    phd_buf_free(&scratch->keys);
    phd_free(scratch->key_starts);
}

/* How many values a row stands for. */
static uint64_t weight_of(const phd_id *counts, uint32_t row) {
    return counts ? (uint64_t)phd_id_integer(counts[row]) : 1;
}

static phd_status add_counts(phd_aggregator *aggregator, const phd_aggregate_rows *rows) {
    uint64_t *counts = aggregator->states;
    const phd_id *values = rows->values;
    const uint32_t *groups = rows->groups, count = rows->count;
    if (aggregator->phase == PHD_GROUP_FINAL) {
        for (uint32_t row = 0; row < count; row++) counts[phd_group_of(rows, row)] += weight_of(values, row);
    } else if (groups) {
        for (uint32_t row = 0; row < count; row++) counts[groups[row]] += !values || values[row];
    } else {
        uint32_t unbound = 0;
        for (uint32_t row = 0; values && row < count; row++) unbound += values[row] == 0;
        counts[0] += count - unbound;
    }
    return PHD_OK;
}

static phd_status add_samples(phd_aggregator *aggregator, const phd_aggregate_rows *rows) {
    phd_id *samples = aggregator->states;
    for (uint32_t row = 0; row < rows->count; row++) {
        phd_id *sample = &samples[phd_group_of(rows, row)];
        if (*sample == 0) *sample = rows->values[row];
    }
    return PHD_OK;
}

static phd_status add_sums(phd_aggregator *aggregator, const phd_aggregate_rows *rows) {
    phd_aggregate_scratch *scratch = aggregator->scratch;
    sum_state *states = aggregator->states;
    PHD_TRY(phd_aggregate_scratch_reserve(scratch, rows->count));
    const uint32_t fetched = aggregator->state_count > CACHED_GROUPS ? rows->count : 0;
    uint32_t deferred = 0;
    for (uint32_t row = 0; row < rows->count; row++) {
        const uint32_t group = phd_group_of(rows, row);
        const phd_id id = rows->values[row];
        if (row + AHEAD < fetched) __builtin_prefetch(&states[phd_group_of(rows, row + AHEAD)]);
        states[group].count += weight_of(rows->extras, row);
        if (!phd_sum_needs_term(id)) {
            PHD_TRY(phd_sum_add_id(&states[group].sum, id, &aggregator->digits));
        } else if (!states[group].sum.failed) {
            scratch->ids[deferred] = id;
            scratch->rows.items[deferred++] = group;
        }
    }
    if (deferred == 0) return PHD_OK;
    const phd_term_source *source = scratch->source;
    PHD_TRY(source->resolve(source->context, scratch->ids, deferred, &scratch->text, scratch->terms));
    for (uint32_t i = 0; i < deferred; i++)
        PHD_TRY((aggregator->phase == PHD_GROUP_FINAL ? phd_sum_merge : phd_sum_add)(
            &states[scratch->rows.items[i]].sum, &scratch->terms[i], &aggregator->digits));
    return PHD_OK;
}

static phd_status concatenate(phd_aggregator *aggregator, concat_state *state, const phd_term *term) {
    const phd_term *separator = &aggregator->spec->separator;
    const size_t gap = state->count ? separator->size : 0, offset = aggregator->pieces_size;
    const piece head = {state->last_piece, gap + term->size};
    if (state->size + head.size > PHD_MAX_TERM_SIZE)
        return phd_fail(PHD_ERR_LIMIT, "the result of GROUP_CONCAT is longer than the limit of 1 GiB");
    PHD_TRY(phd_region_reserve(&aggregator->pieces, offset + sizeof head + head.size,
                               &aggregator->scratch->rules));
    char *at = (char *)aggregator->pieces.data + offset;
    memcpy(at, &head, sizeof head);
    if (gap) memcpy(at + sizeof head, separator->text, gap);
    if (term->size) memcpy(at + sizeof head + gap, term->text, term->size);
    aggregator->pieces_size += sizeof head + head.size;
    state->last_piece = offset;
    state->size += head.size;
    return PHD_OK;
}

static phd_status join_pieces(const phd_aggregator *aggregator, const concat_state *state, phd_term *term) {
    char *text = phd_arena_bytes(&aggregator->scratch->text, state->size);
    if (!text) return phd_fail_memory();
    piece head = {.previous = state->last_piece};
    for (size_t left = state->size; left; left -= head.size) {
        const char *at = (const char *)aggregator->pieces.data + head.previous;
        memcpy(&head, at, sizeof head);
        memcpy(text + left - head.size, at + sizeof head, head.size);
    }
    *term = (phd_term){text, "", (uint32_t)state->size, 0, PHD_TERM_STRING};
    return PHD_OK;
}

static phd_status add_texts(phd_aggregator *aggregator, const phd_aggregate_rows *rows) {
    phd_aggregate_scratch *scratch = aggregator->scratch;
    const phd_term_source *source = scratch->source;
    concat_state *states = aggregator->states;
    PHD_TRY(phd_aggregate_scratch_reserve(scratch, rows->count));
    PHD_TRY(source->resolve(source->context, rows->values, rows->count, &scratch->text, scratch->terms));
    for (uint32_t row = 0; row < rows->count; row++) {
        concat_state *state = &states[phd_group_of(rows, row)];
        const phd_term *term = &scratch->terms[row];
        const uint64_t weight = weight_of(rows->extras, row);
        state->failed |= term->kind == PHD_TERM_NONE || term->kind == PHD_TERM_BLANK;
        if (!state->failed && weight) PHD_TRY(concatenate(aggregator, state, term));
        state->count += weight;
    }
    return PHD_OK;
}

static const struct {
    size_t state_size;
    phd_status (*add)(phd_aggregator *aggregator, const phd_aggregate_rows *rows);
} kinds[PHD_AGGREGATE_KINDS] = {
    [PHD_AGGREGATE_COUNT] = {sizeof(uint64_t), add_counts},
    [PHD_AGGREGATE_SUM] = {sizeof(sum_state), add_sums},
    [PHD_AGGREGATE_AVG] = {sizeof(sum_state), add_sums},
    [PHD_AGGREGATE_MIN] = {sizeof(phd_extreme), phd_extremes_add},
    [PHD_AGGREGATE_MAX] = {sizeof(phd_extreme), phd_extremes_add},
    [PHD_AGGREGATE_SAMPLE] = {sizeof(phd_id), add_samples},
    [PHD_AGGREGATE_GROUP_CONCAT] = {sizeof(concat_state), add_texts},
};

phd_status phd_aggregator_extend(phd_aggregator *aggregator, size_t groups) {
    const size_t size = kinds[aggregator->spec->kind].state_size, before = aggregator->state_count;
    if (groups <= before) return PHD_OK;
    if (groups > aggregator->state_capacity &&
        !phd_grow(&aggregator->states, &aggregator->state_capacity, groups, size))
        return phd_fail_memory();
    memset((char *)aggregator->states + before * size, 0, (groups - before) * size);
    aggregator->state_count = groups;
    return PHD_OK;
}

phd_status phd_aggregator_add(phd_aggregator *aggregator, const phd_aggregate_rows *rows) {
    return rows->count ? kinds[aggregator->spec->kind].add(aggregator, rows) : PHD_OK;
}

static phd_status finish_term(const phd_aggregator *aggregator, uint32_t group, phd_term *term,
                              uint64_t *count) {
    if (aggregator->spec->kind == PHD_AGGREGATE_GROUP_CONCAT) {
        const concat_state *state = (const concat_state *)aggregator->states + group;
        *count = state->count;
        *term = (phd_term){.text = "", .suffix = "", .kind = state->failed ? PHD_TERM_NONE : PHD_TERM_STRING};
        return state->failed ? PHD_OK : join_pieces(aggregator, state, term);
    }
    const sum_state *state = (const sum_state *)aggregator->states + group;
    *count = state->count;
    if (aggregator->phase == PHD_GROUP_PARTIAL)
        return phd_sum_state(&state->sum, &aggregator->scratch->text, term);
    if (aggregator->spec->kind == PHD_AGGREGATE_AVG)
        return phd_sum_average(&state->sum, state->count, &aggregator->scratch->text, term);
    return phd_sum_result(&state->sum, &aggregator->scratch->text, term);
}

static phd_status finish_terms(phd_aggregator *aggregator, uint32_t first, uint32_t count, phd_id *results,
                               phd_id *extras) {
    phd_aggregate_scratch *scratch = aggregator->scratch;
    PHD_TRY(phd_aggregate_scratch_reserve(scratch, count));
    for (uint32_t i = 0; i < count; i++) {
        uint64_t values;
        PHD_TRY(finish_term(aggregator, first + i, &scratch->terms[i], &values));
        extras[i] = phd_id_of_integer((int64_t)values);
    }
    return scratch->source->intern(scratch->source->context, scratch->terms, count, results);
}

phd_status phd_aggregator_finish(phd_aggregator *aggregator, uint32_t first, uint32_t count, phd_id *results,
                                 phd_id *extras) {
    const uint64_t *words = aggregator->states;
    const phd_extreme *extremes = aggregator->states;
    switch (aggregator->spec->kind) {
    case PHD_AGGREGATE_COUNT:
        for (uint32_t i = 0; i < count; i++) results[i] = phd_id_of_integer((int64_t)words[first + i]);
        return PHD_OK;
    case PHD_AGGREGATE_SAMPLE: memcpy(results, words + first, count * sizeof *results); return PHD_OK;
    case PHD_AGGREGATE_MIN:
    case PHD_AGGREGATE_MAX:
        for (uint32_t i = 0; i < count; i++) results[i] = extremes[first + i].best;
        return PHD_OK;
    default: return finish_terms(aggregator, first, count, results, extras);
    }
}

size_t phd_aggregator_size(const phd_aggregator *aggregator) {
    return aggregator->state_capacity * kinds[aggregator->spec->kind].state_size +
           aggregator->digits.reserved + aggregator->pieces_size;
}

void phd_aggregator_clear(phd_aggregator *aggregator) {
    phd_region_free(&aggregator->pieces);
    phd_free(aggregator->states);
    phd_arena_free(&aggregator->digits);
    *aggregator = (phd_aggregator){
        .spec = aggregator->spec, .phase = aggregator->phase, .scratch = aggregator->scratch};
}
