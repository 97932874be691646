/* Reading a range: straight into the caller's arrays if its route settles everything, else through checks. */
#include "base/memory.h"
#include "storage/match/matcher.h"

enum { ROWS_FOR_FIRST = 32, RANGE_EFFORT = 32 };

#define TRIPLE (PHD_BIT(PHD_S) | PHD_BIT(PHD_P) | PHD_BIT(PHD_O))

/* `keys` may be NULL unless the range is a batch. */
static phd_status fill(phd_matcher *matcher, phd_tuple_room *room, uint32_t *keys) {
    const uint32_t from = room->count;
    const bool is_bounded = matcher->pattern.is_bounded;
    if (is_bounded && matcher->left_in_bounds < room->capacity - from)
        room->capacity = from + (uint32_t)matcher->left_in_bounds;
    const phd_status status = matcher->is_batch
                                  ? phd_cursor_probe(matcher->cursor, &matcher->prefixes, room, keys)
                                  : phd_cursor_read(matcher->cursor, room);
    if (!phd_is_read(status)) return status;
    if (is_bounded) matcher->left_in_bounds -= room->count - from;
    if (status == PHD_DONE || (is_bounded && matcher->left_in_bounds == 0)) matcher->cursor = NULL;
    if (keys && !matcher->is_batch)
        for (uint32_t i = from, to = room->count, key = matcher->key; i < to; i++) keys[i] = key;
    return PHD_OK;
}

static void skip_rest_of_key(phd_matcher *matcher, uint32_t key) {
    if (!matcher->is_batch) {
        matcher->cursor = NULL;
        matcher->is_guided = false;
    } else if (matcher->prefixes.next == key) {
        matcher->prefixes.inside = false;
        matcher->prefixes.next++;
    }
}

static phd_status read_exactly(phd_matcher *matcher, phd_matches *matches) {
    const phd_access *access = &matcher->pattern.access;
    const bool wants_one = access->first_only && !matcher->is_batch;
    phd_tuple_room room = {wants_one ? matches->count + 1 : matches->capacity, matches->count, {0}};
    for (uint32_t i = 0; i < PHD_POSITIONS; i++)
        if (access->wanted & PHD_BIT(matcher->route.positions[i]))
            room.at[i] = matches->at[matcher->route.positions[i]];
    PHD_TRY(fill(matcher, &room, access->key_count ? matches->key : NULL));
    if (wants_one && room.count > matches->count) skip_rest_of_key(matcher, matcher->key);
    matches->count = room.count;
    return PHD_OK;
}

/* Each check keeps, of the rows listed, those that pass. */
typedef struct {
    uint32_t count;
    uint16_t rows[PHD_SIFT_ROWS];
} selection;

static void keep_equal(const phd_id *column, phd_id value, bool equal, selection *kept) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < kept->count; i++) {
        const uint16_t row = kept->rows[count] = kept->rows[i];
        count += (column[row] == value) == equal;
    }
    kept->count = count;
}

static void keep_listed(const phd_access *access, const phd_id *graphs, selection *kept) {
    uint32_t count = 0;
    phd_id graph = 0;
    bool is_listed = phd_access_lists(access, graph);
    for (uint32_t i = 0; i < kept->count; i++) {
        const uint16_t row = kept->rows[count] = kept->rows[i];
        if (graphs[row] != graph) is_listed = phd_access_lists(access, graph = graphs[row]);
        count += is_listed;
    }
    kept->count = count;
}

/* Drops a row that has the key of the match before it, and its values at `positions`. */
static void keep_new(phd_matcher *matcher, unsigned positions, selection *kept) {
    const phd_candidates *rows = matcher->candidates;
    uint32_t count = 0;
    for (uint32_t i = 0; i < kept->count; i++) {
        const uint16_t row = kept->rows[count] = kept->rows[i];
        bool is_new = !matcher->has_match | (rows->keys[row] != matcher->match_key);
        for (unsigned position = 0; position < PHD_G; position++) {
            if (!(positions & PHD_BIT(position))) continue;
            is_new |= rows->at[position][row] != matcher->match[position];
            matcher->match[position] = rows->at[position][row];
        }
        matcher->has_match = true;
        matcher->match_key = rows->keys[row];
        count += is_new;
    }
    kept->count = count;
}

/* Keys are always in a batch's prefix, so what is unsettled has one value for the whole range. */
static void check(phd_matcher *matcher, selection *kept) {
    const phd_reduced *pattern = &matcher->pattern;
    const phd_route *route = &matcher->route;
    const phd_candidates *rows = matcher->candidates;
    for (unsigned position = 0; position < PHD_POSITIONS; position++)
        if (route->unsettled & PHD_BIT(position))
            keep_equal(rows->at[position], matcher->values[position], true, kept);
    if (route->checks_named) keep_equal(rows->at[PHD_G], 0, false, kept);
    if (route->checks_list) keep_listed(&pattern->access, rows->at[PHD_G], kept);
    if (route->merges) keep_new(matcher, TRIPLE & ~pattern->bound, kept);
    if (pattern->access.first_only) keep_new(matcher, 0, kept);
}

static void append(const phd_matcher *matcher, const selection *kept, phd_matches *matches) {
    const phd_access *access = &matcher->pattern.access;
    const phd_candidates *rows = matcher->candidates;
    const uint32_t count = kept->count;
    for (unsigned position = 0; position < PHD_POSITIONS; position++) {
        if (!(access->wanted & PHD_BIT(position))) continue;
        phd_id *out = matches->at[position] + matches->count;
        for (uint32_t i = 0; i < count; i++) out[i] = rows->at[position][kept->rows[i]];
    }
    for (uint32_t i = 0; access->key_count && i < count; i++)
        matches->key[matches->count + i] = rows->keys[kept->rows[i]];
    matches->count += count;
}

static phd_status read_and_check(phd_matcher *matcher, phd_matches *matches, uint32_t *effort) {
    const phd_access *access = &matcher->pattern.access;
    const phd_route *route = &matcher->route;
    if (!matcher->candidates) matcher->candidates = phd_alloc(1, sizeof *matcher->candidates);
    if (!matcher->candidates) return phd_fail_memory();
    const unsigned needed = access->wanted | route->unsettled |
                            (route->checks_list || route->checks_named ? PHD_BIT(PHD_G) : 0) |
                            (route->merges ? TRIPLE & ~matcher->pattern.bound : 0);
    const uint32_t most = access->first_only && !matcher->is_batch ? ROWS_FOR_FIRST : PHD_SIFT_ROWS;
    phd_tuple_room room = {.capacity = PHD_MIN(most, matches->capacity - matches->count)};
    for (uint32_t i = 0; i < PHD_POSITIONS; i++)
        if (needed & PHD_BIT(route->positions[i])) room.at[i] = matcher->candidates->at[route->positions[i]];
    PHD_TRY(fill(matcher, &room, matcher->candidates->keys));
    *effort += room.count;

    selection kept;
    for (kept.count = 0; kept.count < room.count; kept.count++) kept.rows[kept.count] = (uint16_t)kept.count;
    check(matcher, &kept);
    append(matcher, &kept, matches);
    if (access->first_only && kept.count) skip_rest_of_key(matcher, matcher->match_key);
    return PHD_OK;
}

static phd_status give_counted(phd_matcher *matcher, phd_matches *matches) {
    const phd_access *access = &matcher->pattern.access;
    const uint32_t from = matches->count,
                   count = (uint32_t)PHD_MIN(matcher->left_counted, matches->capacity - from);
    for (uint32_t i = 0; access->key_count && i < count; i++) matches->key[from + i] = matcher->key;
    for (uint32_t i = 0; access->wanted && i < count; i++)
        matches->at[PHD_P][from + i] = matcher->values[PHD_P];
    matches->count += count;
    matcher->left_counted -= count;
    if (matcher->left_counted == 0) matcher->cursor = NULL;
    return PHD_OK;
}

phd_status phd_matcher_read_range(phd_matcher *matcher, phd_matches *matches, uint32_t *effort) {
    *effort += RANGE_EFFORT;
    if (matcher->left_counted) return give_counted(matcher, matches);
    return phd_route_is_exact(&matcher->route) ? read_exactly(matcher, matches)
                                               : read_and_check(matcher, matches, effort);
}
