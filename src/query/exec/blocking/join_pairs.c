#include "query/exec/blocking/join_pairs.h"

#include "base/memory.h"

enum { TRIES_IN_A_CALL = 1 << 16, AHEAD = 16 };

static bool keyed_on_loose(const phd_join_pairs *pairs) {
    return pairs->key_count == 0 && pairs->loose_count > 0;
}

phd_status phd_join_pairs_start(phd_join_pairs *pairs, phd_block left) {
    PHD_TRY(phd_row_list_reserve(&pairs->numbers, left.count));
    pairs->left = left;
    pairs->next_row = pairs->minus && pairs->key_count + pairs->loose_count == 0 ? left.count : 0;
    phd_key_table_find(&pairs->table->keys, left, pairs->numbers.items);
    if (keyed_on_loose(pairs)) {
        const phd_id unbound = 0, *column = &unbound;
        uint32_t number;
        phd_key_table_find(&pairs->table->keys, (phd_block){1, &column}, &number);
        pairs->wild = phd_join_table_range(pairs->table, number);
    }
    return PHD_OK;
}

/* The usual join: keys alone, and none twice in the table. */
static uint32_t pair_unique(phd_join_pairs *pairs) {
    uint32_t *left = pairs->left_rows.items, *right = pairs->right_rows.items, count = 0;
    const uint32_t *numbers = pairs->numbers.items, end = pairs->left.count;
    for (uint32_t row = pairs->next_row; row < end; row++) {
        left[count] = row;
        right[count] = numbers[row];
        count += numbers[row] != PHD_NO_KEY;
    }
    pairs->next_row = end;
    return count;
}

/* Finds more rows of the table to meet; false at the end of the block. */
static inline bool advance(phd_join_pairs *pairs) {
    while (pairs->range.from == pairs->range.to) {
        if (pairs->unbound_range.from < pairs->unbound_range.to) {
            pairs->range = pairs->unbound_range;
            pairs->unbound_range = (phd_row_range){0, 0};
            break;
        }
        if (pairs->next_row == pairs->left.count) return false;
        const uint32_t row = pairs->next_row++;
        const uint32_t ahead = pairs->numbers.items[PHD_MIN(row + AHEAD, pairs->left.count - 1)];
        if (pairs->table->starts && ahead != PHD_NO_KEY) __builtin_prefetch(&pairs->table->starts[ahead]);
        pairs->range = phd_join_table_range(pairs->table, pairs->numbers.items[row]);
        if (!keyed_on_loose(pairs)) continue;
        if (pairs->left.columns[0][row])
            pairs->unbound_range = pairs->wild;
        else
            pairs->range = (phd_row_range){0, pairs->table->count};
    }
    return true;
}

static bool compatible(const phd_join_pairs *pairs, uint32_t left_row, uint32_t right_row) {
    bool shares = !pairs->minus || (pairs->key_count > 0 && !pairs->keys_are_given);
    for (uint32_t i = pairs->key_count; i < pairs->key_count + pairs->loose_count; i++) {
        const phd_id left = pairs->left.columns[i][left_row],
                     right = pairs->table->rows.columns[i][right_row];
        if (left && right && left != right) return false;
        shares |= left && right;
    }
    return shares;
}

static uint32_t pair_ranges(phd_join_pairs *pairs, uint32_t most) {
    uint32_t *left = pairs->left_rows.items, *right = pairs->right_rows.items, count = 0;
    while (count < most && advance(pairs)) {
        const uint32_t row = pairs->next_row - 1, from = pairs->range.from;
        const uint32_t taken = PHD_MIN(pairs->range.to - from, most - count);
        for (uint32_t i = 0; i < taken; i++) {
            left[count + i] = row;
            right[count + i] = from + i;
        }
        count += taken;
        pairs->range.from += taken;
    }
    return count;
}

static uint32_t pair_by_trying(phd_join_pairs *pairs, uint32_t most) {
    uint32_t count = 0;
    for (uint32_t tries = 0; tries < TRIES_IN_A_CALL && count < most && advance(pairs); tries++) {
        const uint32_t row = pairs->next_row - 1, other = pairs->range.from++;
        if (!compatible(pairs, row, other)) continue;
        pairs->left_rows.items[count] = row;
        pairs->right_rows.items[count++] = other;
        if (pairs->minus) pairs->range = pairs->unbound_range = (phd_row_range){0, 0};
    }
    return count;
}

phd_status phd_join_pairs_next(phd_join_pairs *pairs, uint32_t most, uint32_t *count) {
    const bool unique = !pairs->table->starts && pairs->loose_count == 0 && pairs->left.count <= most;
    const uint64_t each = unique || pairs->minus ? 1 : pairs->table->count;
    most = (uint32_t)PHD_MIN(most, each * pairs->left.count + 1);
    PHD_TRY(phd_row_list_reserve(&pairs->left_rows, most));
    PHD_TRY(phd_row_list_reserve(&pairs->right_rows, most));
    if (unique)
        *count = pair_unique(pairs);
    else
        *count = pairs->loose_count || pairs->minus ? pair_by_trying(pairs, most) : pair_ranges(pairs, most);
    return PHD_OK;
}

void phd_join_pairs_free(phd_join_pairs *pairs) {
    phd_free(pairs->numbers.items);
    phd_free(pairs->left_rows.items);
    phd_free(pairs->right_rows.items);
}
