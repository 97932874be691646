/* MIN and MAX. A group keeps only an id. Numbers and dates of one form are compared by id; for the rest, each
 * batch fetches the text of its candidates and of the present holders together. */
#include "base/memory.h"
#include "query/exec/blocking/aggregate.h"
#include "query/expr/ordering.h"
#include "rdf/inline_bounds.h"

/* Settles what ids can settle, and lists the other rows. */
static uint32_t compare_ids(phd_extreme *states, const phd_aggregate_rows *rows, bool greatest,
                            uint32_t *unsettled) {
    uint32_t count = 0;
    for (uint32_t row = 0; row < rows->count; row++) {
        phd_extreme *state = &states[phd_group_of(rows, row)];
        const phd_id id = rows->values[row], best = state->best;
        if (phd_ids_share_form(id, best))
            state->best = (id > best) == greatest ? id : best;
        else if (best == 0)
            state->best = id;
        else if (id != 0)
            unsettled[count++] = row;
    }
    return count;
}

static int compare_bytes(const char *a, size_t a_size, const char *b, size_t b_size) {
    const int order = a_size && b_size ? memcmp(a, b, PHD_MIN(a_size, b_size)) : 0;
    return order ? order : (a_size > b_size) - (a_size < b_size);
}

/* Terms of equal value go by their spelling, so that the answer does not depend on the order of the rows. */
static int compare_terms(const phd_aggregate_scratch *scratch, uint32_t a, uint32_t b) {
    const size_t *starts = scratch->key_starts;
    const phd_term *x = &scratch->terms[a], *y = &scratch->terms[b];
    int order = compare_bytes(scratch->keys.data + starts[a], starts[a + 1] - starts[a],
                              scratch->keys.data + starts[b], starts[b + 1] - starts[b]);
    if (order == 0) order = compare_bytes(x->text, x->size, y->text, y->size);
    return order ? order : compare_bytes(x->suffix, x->suffix_size, y->suffix, y->suffix_size);
}

static phd_status make_keys(phd_aggregate_scratch *scratch, uint32_t count) {
    const phd_term_source *source = scratch->source;
    PHD_TRY(source->resolve(source->context, scratch->ids, count, &scratch->text, scratch->terms));
    if (!PHD_RESERVE(scratch->key_starts, scratch->key_start_capacity, (size_t)count + 1))
        return phd_fail_memory();
    phd_buf_clear(&scratch->keys);
    scratch->key_starts[0] = 0;
    for (uint32_t i = 0; i < count; i++) {
        phd_order_key_put(&scratch->keys, &scratch->terms[i]);
        scratch->key_starts[i + 1] = scratch->keys.size;
    }
    return phd_buf_status(&scratch->keys);
}

phd_status phd_extremes_add(phd_aggregator *aggregator, const phd_aggregate_rows *rows) {
    phd_aggregate_scratch *scratch = aggregator->scratch;
    phd_extreme *states = aggregator->states;
    const bool greatest = aggregator->spec->kind == PHD_AGGREGATE_MAX;
    PHD_TRY(phd_aggregate_scratch_reserve(scratch, 2 * (size_t)rows->count));
    uint32_t *unsettled = scratch->rows.items;
    const uint32_t candidates = compare_ids(states, rows, greatest, unsettled);
    if (candidates == 0) return PHD_OK;

    uint32_t count = candidates;
    for (uint32_t i = 0; i < candidates; i++) {
        phd_extreme *state = &states[phd_group_of(rows, unsettled[i])];
        scratch->ids[i] = rows->values[unsettled[i]];
        if (state->place) continue;
        scratch->ids[count++] = state->best;
        state->place = count;
    }
    PHD_TRY(make_keys(scratch, count));
    for (uint32_t i = 0; i < candidates; i++) {
        phd_extreme *state = &states[phd_group_of(rows, unsettled[i])];
        const int order = compare_terms(scratch, i, state->place - 1);
        if (greatest ? order > 0 : order < 0) *state = (phd_extreme){scratch->ids[i], i + 1};
    }
    for (uint32_t i = 0; i < candidates; i++) states[phd_group_of(rows, unsettled[i])].place = 0;
    return PHD_OK;
}
