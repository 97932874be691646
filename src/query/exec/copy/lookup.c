#include "query/exec/copy/lookup.h"

#include "base/memory.h"
#include "query/scramble.h"

enum {
    SLACK = 4,
    AHEAD = 8,
    STRETCH = 256,
    MARK_BITS = 20,
    SEARCH_COST = 24, /* of a search in a list, in ends passed one by one */
    EFFORT_PER_CALL = 1 << 20
};

/* The first place from `from` on whose end is not below `value`, or `to`. No branch depends on the ends. */
static inline uint32_t search(const phd_id *ends, uint32_t from, uint32_t to, phd_id value) {
    if (from == to) return to;
    for (uint32_t size = to - from; size > 1; size -= size / 2)
        from += size / 2 & -(uint32_t)(ends[from + size / 2 - 1] < value);
    return from + (ends[from] < value);
}

/* The searches of many rows take their steps in turn, so that they wait for memory together. */
static void narrow_stretch(const phd_id *ends, uint32_t *from, uint32_t *to, const phd_id *wanted,
                           uint32_t count) {
    uint32_t sizes[STRETCH], open[STRETCH], open_count = 0;
    for (uint32_t row = 0; row < count; row++) {
        sizes[row] = to[row] - from[row];
        open[open_count] = row;
        open_count += sizes[row] > 1;
    }
    while (open_count) {
        uint32_t kept = 0;
        for (uint32_t i = 0; i < open_count; i++) {
            const uint32_t row = open[kept] = open[i], half = sizes[row] / 2;
            from[row] += half & -(uint32_t)(ends[from[row] + half - 1] < wanted[row]);
            sizes[row] -= half;
            kept += sizes[row] > 1;
        }
        open_count = kept;
    }
    for (uint32_t row = 0; row < count; row++) {
        uint32_t end = from[row];
        while (end < to[row] && ends[end] == wanted[row]) end++;
        to[row] = end;
    }
}

static phd_status forget_repeats(phd_lookup *lookup, uint32_t *numbers) {
    const uint32_t absent = lookup->copy->keys.count;
    if (!lookup->had) lookup->had = phd_zalloc((size_t)absent + 1, sizeof *lookup->had);
    bool *had = lookup->had;
    if (!had) return phd_fail_memory();
    for (uint32_t row = 0, count = lookup->count; row < count; row++) {
        const uint32_t number = numbers[row];
        numbers[row] = had[number] ? absent : number;
        had[number] = true;
    }
    return PHD_OK;
}

phd_status phd_lookup_start(phd_lookup *lookup, const phd_pattern_copy *copy, const phd_lookup_rows *rows) {
    const uint32_t count = rows->count;
    if (!PHD_RESERVE(lookup->cells, lookup->cell_capacity, 3 * (size_t)count)) return phd_fail_memory();
    uint32_t *from = lookup->from = lookup->cells, *to = lookup->to = from + count;
    lookup->closer_keys = to + count;
    lookup->copy = copy;
    lookup->count = count;
    lookup->next_row = lookup->run_end = 0;
    phd_id_ranks_find(&copy->keys, rows->keys, count, to);
    if (rows->once_a_key) PHD_TRY(forget_repeats(lookup, to));
    const uint32_t *starts = copy->starts;
    for (uint32_t row = 0; row < count; row++) {
        from[row] = starts[to[row]];
        to[row] = starts[to[row] + 1];
    }
    for (uint32_t row = 0; rows->ends && row < count; row += STRETCH)
        narrow_stretch(copy->ends, from + row, to + row, rows->ends + row, PHD_MIN(count - row, STRETCH));
    for (uint32_t row = 0; rows->first_only && row < count; row++) to[row] = PHD_MIN(to[row], from[row] + 1);

    lookup->closer = rows->closing.copy;
    if (!lookup->closer) return PHD_OK;
    phd_scramble_note(PHD_SEEN_INTERSECTION);
    if (!lookup->marks) lookup->marks = phd_zalloc((1 << MARK_BITS) / 64, sizeof *lookup->marks);
    phd_id_ranks_find(&lookup->closer->keys, rows->closing.keys, count, lookup->closer_keys);
    return lookup->marks ? PHD_OK : phd_fail_memory();
}

static uint32_t count_pairs(phd_lookup *lookup, uint32_t most) {
    uint32_t count = 0, row = lookup->next_row;
    for (; row < lookup->count; row++) {
        const uint32_t size = lookup->to[row] - lookup->from[row];
        if (size > most - count) {
            lookup->from[row] += most - count;
            count = most;
            break;
        }
        count += size;
    }
    lookup->next_row = row;
    return count;
}

/* Most lists are short, so a few pairs are written for every row, and only the true ones are counted. */
static uint32_t list_pairs(phd_lookup *lookup, uint32_t most) {
    uint32_t *restrict rows = lookup->rows, *restrict places = lookup->places;
    const uint32_t *from = lookup->from, *to = lookup->to, end = lookup->count;
    uint32_t count = 0, row = lookup->next_row;
    for (; row < end; row++) {
        const uint32_t first = from[row], size = to[row] - first, taken = PHD_MIN(size, most - count);
        size_t done = 0;
        do {
            for (uint32_t i = 0; i < SLACK; i++) {
                rows[count + done + i] = row;
                places[count + done + i] = first + (uint32_t)done + i;
            }
            done += SLACK;
        } while (done < taken);
        count += taken;
        if (taken < size) {
            lookup->from[row] += taken;
            break;
        }
    }
    lookup->next_row = row;
    return count;
}

static inline size_t mark_word(phd_id id) {
    return id / 64 % ((1 << MARK_BITS) / 64);
}

/* Marks the list of the next row, unless the rows in a row that share it have too few ends to pay for that.
 */
static uint64_t mark_run(phd_lookup *lookup) {
    const uint32_t *starts = lookup->closer->starts, key = lookup->closer_keys[lookup->next_row];
    const phd_id *ends = lookup->closer->ends;
    uint64_t *marks = lookup->marks, tested = 0;
    uint32_t row = lookup->next_row;
    for (; row < lookup->count && lookup->closer_keys[row] == key; row++)
        tested += lookup->to[row] - lookup->from[row];
    lookup->run_end = row;
    if (lookup->marked == key + 1 || tested * SEARCH_COST < starts[key + 1] - starts[key]) return 0;
    if (lookup->marked)
        for (uint32_t at = starts[lookup->marked - 1]; at < starts[lookup->marked]; at++)
            marks[mark_word(ends[at])] = 0;
    for (uint32_t at = starts[key]; at < starts[key + 1]; at++)
        marks[mark_word(ends[at])] |= (uint64_t)1 << ends[at] % 64;
    lookup->marked = key + 1;
    return starts[key + 1] - starts[key];
}

/* Each of these lists places from `from` to `to` that may be in the other list, and gives their number. */

static uint32_t keep_marked(const phd_id *ends, uint32_t from, uint32_t to, const uint64_t *marks,
                            uint32_t *restrict places) {
    uint32_t count = 0;
    for (uint32_t at = from; at < to; at++) {
        places[count] = at;
        count += (uint32_t)(marks[mark_word(ends[at])] >> ends[at] % 64 & 1);
    }
    return count;
}

static uint32_t keep_sought(const phd_id *ends, uint32_t from, uint32_t to, const phd_id *sought,
                            uint32_t sought_count, uint32_t *restrict places) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < sought_count; i++) {
        if (i > 0 && sought[i] == sought[i - 1]) continue;
        for (uint32_t at = search(ends, from, to, sought[i]); at < to && ends[at] == sought[i]; at++)
            places[count++] = at;
    }
    return count;
}

static uint32_t keep_all(uint32_t from, uint32_t to, uint32_t *places) {
    for (uint32_t at = from; at < to; at++) places[at - from] = at;
    return to - from;
}

static uint32_t intersect_pairs(phd_lookup *lookup, uint32_t most) {
    const phd_id *ends = lookup->copy->ends;
    const phd_pattern_copy *closer = lookup->closer;
    const size_t search_cost = phd_scrambled_size(SEARCH_COST, 3);
    uint32_t count = 0;
    for (uint64_t effort = 0; !phd_lookup_ended(lookup) && count <= most / 2 && effort < EFFORT_PER_CALL;) {
        const uint32_t row = lookup->next_row, key = lookup->closer_keys[row];
        if (row >= lookup->run_end) effort += mark_run(lookup);
        if (row + AHEAD < lookup->count) __builtin_prefetch(ends + lookup->from[row + AHEAD]);
        const uint32_t from = lookup->from[row], to = from + PHD_MIN(lookup->to[row] - from, most - count);
        const uint32_t other = closer->starts[key], other_size = closer->starts[key + 1] - other;
        uint32_t *places = lookup->places + count;
        const uint32_t kept = other_size * search_cost < to - from
                                  ? keep_sought(ends, from, to, closer->ends + other, other_size, places)
                              : lookup->marked == key + 1 ? keep_marked(ends, from, to, lookup->marks, places)
                                                          : keep_all(from, to, places);
        for (uint32_t i = 0; i < kept; i++) lookup->rows[count++] = row;
        effort += to - from;
        lookup->from[row] = to;
        lookup->next_row += to == lookup->to[row];
    }
    return count;
}

phd_status phd_lookup_next(phd_lookup *lookup, uint32_t most, bool lists, uint32_t *count) {
    if (!lists && !lookup->closer) {
        *count = count_pairs(lookup, most);
        return PHD_OK;
    }
    if (!PHD_RESERVE(lookup->rows, lookup->row_capacity, (size_t)most + SLACK) ||
        !PHD_RESERVE(lookup->places, lookup->place_capacity, (size_t)most + SLACK))
        return phd_fail_memory();
    *count = lookup->closer ? intersect_pairs(lookup, most) : list_pairs(lookup, most);
    return PHD_OK;
}

void phd_lookup_free(phd_lookup *lookup) {
    phd_free(lookup->cells);
    phd_free(lookup->had);
    phd_free(lookup->marks);
    phd_free(lookup->rows);
    phd_free(lookup->places);
}
