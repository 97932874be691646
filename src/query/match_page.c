#include "query/match_page.h"

#include "base/memory.h"

phd_status phd_matches_reserve(phd_matches *matches, uint32_t wanted, uint32_t capacity) {
    if (capacity > matches->capacity) {
        phd_matches_free(matches);
        matches->key = phd_alloc(capacity, sizeof *matches->key);
        if (!matches->key) return phd_fail_memory();
        matches->capacity = capacity;
    }
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        if (!(wanted >> position & 1) || matches->at[position]) continue;
        matches->at[position] = phd_alloc(matches->capacity, sizeof(phd_id));
        if (!matches->at[position]) return phd_fail_memory();
    }
    return PHD_OK;
}

void phd_matches_free(phd_matches *matches) {
    phd_free(matches->key);
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) phd_free(matches->at[position]);
    *matches = (phd_matches){0};
}
