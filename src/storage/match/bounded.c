/* A scan of a predicate's objects between bounds: one range for each form of value that the predicate has. */
#include "storage/match/matcher.h"

phd_status phd_bounded_next_range(phd_matcher *matcher) {
    phd_cursor *cursor = matcher->cursor;
    const phd_id predicate = matcher->values[PHD_P];
    uint64_t tuple[PHD_MAX_WIDTH] = {predicate, matcher->next_object};
    matcher->cursor = NULL;
    PHD_TRY(phd_cursor_seek_from(cursor, tuple, 2));
    PHD_TRY(phd_cursor_next(cursor, tuple));
    if (tuple[0] != predicate || tuple[1] < matcher->next_object) return PHD_DONE;

    matcher->next_object = phd_id_form(tuple[1]).last + 1;
    if (matcher->next_object == 0) matcher->next_key = matcher->keys.count;
    const phd_id_span span = phd_bounds_in_form(matcher->pattern.access.bounds, tuple[1]);
    if (span.first > span.last) return PHD_OK;
    const uint64_t first[] = {predicate, span.first}, last[] = {predicate, span.last};
    PHD_TRY(phd_cursor_count_between(cursor, first, last, 2, &matcher->left_in_bounds));
    if (matcher->left_in_bounds == 0) return PHD_OK;
    matcher->cursor = cursor;
    return phd_cursor_seek_from(cursor, first, 2);
}
