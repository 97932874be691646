/* Probing a table with many prefixes, a block of its largest run at a time. A prefix goes the ordinary way,
 * by seek and read, only if another run has it, if it may run on into the next block, or if room is short. */
#include "base/memory.h"
#include "storage/table/sources.h"

enum {
    ROWS_PER_SEARCH = 128, /* decoding this many costs what one search of the packed column does */
    ROWS_PER_GET = 6,      /* likewise for reading one row */
    WINDOW = 4
};

/* The matches within one block. Prefixes are distinct, so no row comes twice. */
typedef struct {
    uint32_t count;
    uint16_t rows[PHD_BLOCK_TUPLES + 1];
    uint32_t keys[PHD_BLOCK_TUPLES + 1];
} found_rows;

static inline uint64_t value_of(const phd_prefixes *probe, uint32_t key, uint32_t column) {
    return probe->columns[column] ? probe->columns[column][key] : probe->constant[column];
}

static inline void prefix_of(const phd_prefixes *probe, uint32_t key, uint64_t *prefix) {
    for (uint32_t i = 0; i < probe->size; i++) prefix[i] = value_of(probe, key, i);
}

static inline bool is_below(const phd_prefixes *probe, uint32_t key, const uint64_t *tuple) {
    for (uint32_t i = 0; i < probe->size; i++)
        if (value_of(probe, key, i) != tuple[i]) return value_of(probe, key, i) < tuple[i];
    return false;
}

/* The first of the keys that is not below the tuple's prefix. */
static uint32_t first_not_below(const phd_prefixes *probe, phd_span keys, const uint64_t *tuple) {
    for (uint64_t step = 1; keys.from + step <= keys.to; step *= 8) {
        if (!is_below(probe, (uint32_t)(keys.from + step - 1), tuple)) {
            keys.to = (uint32_t)(keys.from + step - 1);
            break;
        }
        keys.from += (uint32_t)step;
    }
    while (keys.from < keys.to) {
        const uint32_t middle = keys.from + (keys.to - keys.from) / 2;
        const bool below = is_below(probe, middle, tuple);
        keys.from = below ? middle + 1 : keys.from;
        keys.to = below ? keys.to : middle;
    }
    return keys.from;
}

/* `values` ends in a window of the highest value. */
static inline uint32_t skip_below(const uint64_t *values, uint32_t row, uint64_t value) {
    while (values[row + WINDOW - 1] < value) row += WINDOW;
    return row + (values[row] < value) + (values[row + 1] < value) + (values[row + 2] < value);
}

static void decode_rows(const phd_packed_column *column, phd_span rows, uint64_t *values) {
    phd_column_decode(column, rows.from, rows.to - rows.from, values + rows.from);
    for (uint32_t i = 0; i < WINDOW; i++) values[rows.to + i] = UINT64_MAX;
}

/* The inner loop of most joins: many keys, which differ in their last column only. */
static void merge_last_column(const phd_packed_column *column, phd_span rows, const uint64_t *wanted,
                              phd_span keys, bool first_only, found_rows *found) {
    uint64_t values[PHD_BLOCK_TUPLES + WINDOW];
    decode_rows(column, rows, values);
    uint32_t count = 0;
    uint32_t row = rows.from;
    for (uint32_t key = keys.from; key < keys.to; key++) {
        const uint64_t value = wanted[key];
        if (values[row] < value) row = skip_below(values, row, value);
        const bool hit = (values[row] == value) & (row < rows.to);
        found->rows[count] = (uint16_t)row;
        found->keys[count] = key;
        count += hit;
        row += hit;
        for (; !first_only && values[row] == value && row < rows.to; row++, count++) {
            found->rows[count] = (uint16_t)row;
            found->keys[count] = key;
        }
    }
    found->count = count;
}

/* Keys may come from another rank, whose word for their order is no reason to overrun `found`. */
static bool ascends(const uint64_t *values, phd_span keys) {
    uint32_t faults = 0;
    for (uint32_t key = keys.from + 1; key < keys.to; key++) faults |= values[key] <= values[key - 1];
    return faults == 0;
}

/* The same for fewer keys than rows, where a merge would guess wrong at each how far to go. Their searches do
 * not wait for each other, and no branch in them depends on the data. The keys must ascend. */
static void search_last_column(const phd_packed_column *column, phd_span rows, const uint64_t *wanted,
                               phd_span keys, bool first_only, found_rows *found) {
    uint64_t values[PHD_BLOCK_TUPLES + WINDOW];
    uint32_t places[PHD_BLOCK_TUPLES];
    const uint32_t key_count = keys.to - keys.from;
    decode_rows(column, rows, values);
    wanted += keys.from;
    for (uint32_t i = 0; i < key_count; i++) places[i] = rows.from;
    for (uint32_t size = rows.to - rows.from; size > 1; size -= size / 2) {
        const uint32_t half = size / 2;
        const uint64_t *middles = values + half - 1;
        for (uint32_t i = 0; i < key_count; i++)
            places[i] += half & -(uint32_t)(middles[places[i]] < wanted[i]);
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < key_count; i++) {
        uint32_t row = places[i];
        found->rows[count] = (uint16_t)row;
        found->keys[count] = keys.from + i;
        count += values[row] == wanted[i];
        while (!first_only && values[++row] == wanted[i] && row < rows.to) {
            found->rows[count] = (uint16_t)row;
            found->keys[count++] = keys.from + i;
        }
    }
    found->count = count;
}

/* Many keys that differ in their last two columns, as when a join closes a cycle. */
static void merge_two_columns(const phd_packed_column *columns, phd_span rows, const uint64_t *const *wanted,
                              phd_span keys, bool first_only, found_rows *found) {
    uint64_t firsts[PHD_BLOCK_TUPLES + WINDOW];
    uint64_t seconds[PHD_BLOCK_TUPLES + WINDOW];
    decode_rows(&columns[0], rows, firsts);
    decode_rows(&columns[1], rows, seconds);
    uint32_t count = 0;
    uint32_t row = rows.from;
    for (uint32_t key = keys.from; key < keys.to; key++) {
        const uint64_t first = wanted[0][key];
        const uint64_t second = wanted[1][key];
        row = skip_below(firsts, row, first);
        while ((firsts[row] == first) & (seconds[row] < second)) row++;
        for (; (firsts[row] == first) & (seconds[row] == second) & (row < rows.to); row++) {
            found->rows[count] = (uint16_t)row;
            found->keys[count++] = key;
            if (first_only) break;
        }
    }
    found->count = count;
}

/* Any keys that agree before column `lead`. */
static void search_columns(const phd_run_block *block, phd_span rows, const phd_prefixes *probe,
                           phd_span keys, uint32_t lead, found_rows *found) {
    phd_span group = {rows.from, rows.from};
    for (uint32_t key = keys.from; key < keys.to; key++) {
        const uint64_t value = value_of(probe, key, lead);
        if (key == keys.from || value != value_of(probe, key - 1, lead))
            group = phd_column_narrow(&block->columns[lead], (phd_span){group.to, rows.to}, value);
        phd_span match = group;
        for (uint32_t i = lead + 1; i < probe->size && match.from < match.to; i++)
            match = phd_column_narrow(&block->columns[i], match, value_of(probe, key, i));
        group.from = match.to;
        if (probe->first_only) match.to = PHD_MIN(match.to, match.from + 1);
        for (uint32_t row = match.from; row < match.to; row++, found->count++) {
            found->rows[found->count] = (uint16_t)row;
            found->keys[found->count] = key;
        }
    }
}

/* Whether a column has one value in the block and in all the keys, as the graph mostly does. */
static bool is_settled(const phd_packed_column *column, const phd_prefixes *probe, uint32_t at,
                       phd_span keys) {
    if (column->bits) return false;
    const uint64_t value = phd_column_get(column, 0);
    uint64_t differences = 0;
    for (uint32_t key = keys.from; key < keys.to; key++) differences |= value_of(probe, key, at) ^ value;
    return differences == 0;
}

static void search_block(const phd_run_cursor *run, const phd_prefixes *probe, phd_span keys,
                         found_rows *found) {
    const phd_packed_column *columns = run->block.columns;
    phd_span rows = {run->row, run->block.count};
    uint32_t lead = 0;
    uint32_t size = probe->size;
    for (; lead + 1 < size && value_of(probe, keys.from, lead) == value_of(probe, keys.to - 1, lead); lead++)
        rows = phd_column_narrow(&columns[lead], rows, value_of(probe, keys.from, lead));
    found->count = 0;
    if (rows.from == rows.to) return;
    while (size > lead + 1 && is_settled(&columns[size - 1], probe, size - 1, keys)) size--;
    const uint64_t *const *wanted = probe->columns + lead;
    const bool is_dense = wanted[0] && keys.to - keys.from - 1 > (rows.to - rows.from) / ROWS_PER_SEARCH;
    if (is_dense && size == lead + 1 && keys.to - keys.from <= (rows.to - rows.from) / 2 &&
        ascends(wanted[0], keys))
        search_last_column(&columns[lead], rows, wanted[0], keys, probe->first_only, found);
    else if (is_dense && size == lead + 1)
        merge_last_column(&columns[lead], rows, wanted[0], keys, probe->first_only, found);
    else if (is_dense && size == lead + 2 && wanted[1])
        merge_two_columns(&columns[lead], rows, wanted, keys, probe->first_only, found);
    else
        search_columns(&run->block, rows, probe, keys, lead, found);
}

static void gather(const phd_packed_column *column, const found_rows *found, uint64_t *restrict out) {
    const uint32_t first = found->rows[0];
    const uint32_t spanned = found->rows[found->count - 1] + 1u - first;
    if (spanned == found->count) {
        phd_column_decode(column, first, spanned, out);
    } else if (found->count * ROWS_PER_GET < spanned) {
        for (uint32_t i = 0; i < found->count; i++) out[i] = phd_column_get(column, found->rows[i]);
    } else {
        uint64_t values[PHD_BLOCK_TUPLES];
        phd_column_decode(column, first, spanned, values + first);
        for (uint32_t i = 0; i < found->count; i++) out[i] = values[found->rows[i]];
    }
}

/* Finishes keys from probe->next on, and stops at `end` or at one that must go the ordinary way. */
static phd_status probe_run(phd_run_cursor *run, phd_prefixes *probe, uint32_t end, phd_tuple_room *room,
                            uint32_t *keys) {
    while (probe->next < end) {
        uint64_t prefix[PHD_MAX_WIDTH];
        prefix_of(probe, probe->next, prefix);
        PHD_TRY(phd_run_cursor_approach(run, prefix, probe->size));
        phd_span within = {probe->next, end};
        if (!phd_run_cursor_in_last_block(run)) within.to = first_not_below(probe, within, run->last);
        if (within.to == within.from) break;
        if (within.to < end) {
            prefix_of(probe, within.to, prefix);
            phd_run_cursor_foresee(run, prefix, probe->size);
        }

        found_rows found;
        search_block(run, probe, within, &found);
        const bool overflows = found.count > room->capacity - room->count;
        if (overflows) {
            found.count = room->capacity - room->count;
            within.to = found.keys[found.count];
            while (found.count && found.keys[found.count - 1] == within.to) found.count--;
        }
        for (uint32_t i = 0; found.count && i < run->width; i++)
            if (room->at[i]) gather(&run->block.columns[i], &found, room->at[i] + room->count);
        memcpy(keys + room->count, found.keys, found.count * sizeof *keys);
        room->count += found.count;
        probe->next = within.to;
        if (overflows) break;
    }
    return PHD_OK;
}

/* The first key from probe->next on that a run other than the largest may have. */
static phd_status first_shared_key(phd_cursor *cursor, const phd_prefixes *probe, uint32_t *end) {
    uint64_t prefix[PHD_MAX_WIDTH];
    prefix_of(probe, probe->next, prefix);
    *end = cursor->sources[0].sign > 0 ? probe->count : probe->next;
    for (uint32_t i = 1; i<cursor->count && * end> probe->next; i++) {
        phd_run_cursor *run = &cursor->sources[i].run;
        PHD_TRY(phd_run_cursor_seek(run, prefix, probe->size));
        if (phd_run_cursor_at_end(run)) continue;
        uint64_t head[PHD_MAX_WIDTH];
        phd_block_tuple(&run->block, run->row, probe->size, head);
        *end = first_not_below(probe, (phd_span){probe->next, *end}, head);
    }
    return PHD_OK;
}

/* Reads on within the key that the cursor is inside. */
static phd_status read_key(phd_cursor *cursor, phd_prefixes *probe, phd_tuple_room *room, uint32_t *keys) {
    phd_tuple_room part = *room;
    if (probe->first_only) part.capacity = room->count + 1;
    const phd_status status = phd_cursor_read(cursor, &part);
    if (!phd_is_read(status)) return status;
    while (room->count < part.count) keys[room->count++] = probe->next;
    probe->inside = status == PHD_OK && !probe->first_only;
    probe->next += !probe->inside;
    return PHD_OK;
}

phd_status phd_cursor_probe(phd_cursor *cursor, phd_prefixes *probe, phd_tuple_room *room, uint32_t *keys) {
    if (cursor->count == 0) probe->next = probe->count;
    while (probe->next < probe->count) {
        if (room->count == room->capacity) return PHD_OK;
        if (probe->inside) {
            PHD_TRY(read_key(cursor, probe, room, keys));
            continue;
        }
        uint32_t end = probe->next;
        if (probe->size) PHD_TRY(first_shared_key(cursor, probe, &end));
        const bool is_shared = end == probe->next;
        PHD_TRY(probe_run(&cursor->sources[0].run, probe, end, room, keys));
        if (!is_shared && probe->next == end) continue;
        uint64_t prefix[PHD_MAX_WIDTH];
        prefix_of(probe, probe->next, prefix);
        PHD_TRY(phd_cursor_seek(cursor, prefix, probe->size));
        probe->inside = true;
    }
    return PHD_DONE;
}

/* The signs of the runs that have a whole tuple add up to whether the table does, so no run waits for
 * another. */
phd_status phd_cursor_find(phd_cursor *cursor, const phd_tuples *tuples, int8_t *held) {
    phd_prefixes probe = {.size = cursor->width, .count = tuples->count, .first_only = true};
    memcpy(probe.columns, tuples->at, sizeof probe.columns);
    memset(held, 0, tuples->count);
    for (phd_run_source *source = cursor->sources; source < cursor->sources + cursor->count; source++)
        for (probe.next = 0; probe.next < probe.count;) {
            uint32_t keys[4 * PHD_BLOCK_TUPLES];
            phd_tuple_room found = {.capacity = PHD_COUNT_OF(keys)};
            const uint32_t first = probe.next;
            PHD_TRY(probe_run(&source->run, &probe, probe.count, &found, keys));
            if (probe.next == first) keys[found.count++] = probe.next++; /* it is the last of its block */
            for (uint32_t i = 0; i < found.count; i++) held[keys[i]] = (int8_t)(held[keys[i]] + source->sign);
        }
    return PHD_OK;
}
