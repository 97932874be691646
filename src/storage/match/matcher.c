#include "storage/match/matcher.h"

#include "base/memory.h"

/* About a millisecond's work, counted in rows looked at. */
enum { EFFORT_PER_CALL = 1 << 17, EFFORT_PER_STEP = 32 };

phd_status phd_matcher_open(phd_snapshot *snapshot, const phd_access *access, phd_matcher **matcher) {
    phd_reduced pattern;
    PHD_TRY(phd_access_reduce(snapshot, access, &pattern));
    phd_matcher *fresh = phd_zalloc(1, sizeof *fresh);
    if (!fresh) return phd_fail_memory();
    fresh->snapshot = snapshot;
    fresh->pattern = pattern;
    fresh->pairs = fresh->few_pairs;
    fresh->pair_count = PHD_FEW_CURSORS;
    *matcher = fresh;
    return PHD_OK;
}

void phd_matcher_close(phd_matcher *matcher) {
    if (!matcher) return;
    for (size_t i = 0; i < matcher->pair_count; i++) phd_cursor_close(matcher->pairs[i]);
    if (matcher->pairs != matcher->few_pairs) phd_free(matcher->pairs);
    phd_cursor_close(matcher->graphs);
    phd_cursor_close(matcher->guide);
    phd_free(matcher->candidates);
    phd_free(matcher->heads);
    phd_free(matcher);
}

void phd_matcher_start(phd_matcher *matcher, const phd_keys *keys) {
    matcher->keys = matcher->pattern.keyed ? *keys : (phd_keys){.count = 1};
    matcher->next_key = 0;
    matcher->next_object = 0;
    matcher->cursor = NULL;
    matcher->is_guided = matcher->is_batch = matcher->has_match = false;
    memcpy(matcher->values, matcher->pattern.access.constant, sizeof matcher->values);
}

phd_status phd_matcher_next(phd_matcher *matcher, phd_matches *matches) {
    matches->count = 0;
    for (uint32_t effort = 0; effort < EFFORT_PER_CALL; effort += EFFORT_PER_STEP) {
        if (!matcher->cursor) {
            PHD_TRY(phd_matcher_next_range(matcher));
            if (!matcher->cursor) continue;
            PHD_TRY(phd_matcher_enter_range(matcher));
        }
        if (matches->count == matches->capacity) break;
        PHD_TRY(phd_matcher_read_range(matcher, matches, &effort));
    }
    return PHD_OK;
}

phd_status phd_matcher_skip(phd_matcher *matcher, uint64_t count) {
    if (count == 0) return PHD_OK;
    const uint8_t wanted = matcher->pattern.access.wanted;
    matcher->pattern.access.wanted = 0;
    const phd_status status =
        phd_matcher_next(matcher, &(phd_matches){.capacity = (uint32_t)PHD_MIN(count, UINT32_MAX)});
    matcher->pattern.access.wanted = wanted;
    return status;
}
