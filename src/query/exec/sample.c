#include "query/sample.h"

#include "base/memory.h"
#include "query/exec/key_groups.h"
#include "query/match_page.h"

/* Each bounds the time that a sample takes, and beyond it the sample leans towards the lowest ids. */
enum { MOST_SCANNED = 1 << 20, MOST_PAIRS = 8192 };
enum { PAGE = 1024 };

typedef struct {
    uint32_t count;
    phd_id cells[PHD_SAMPLE_SLOTS][PHD_SAMPLE_ROWS];
} sample;

typedef struct {
    phd_source *source;
    uint32_t size;
    uint64_t bound; /* the slots that have values, as bits */
    sample *rows, *next;
    phd_key_groups groups;
    phd_matches matches;
} follower;

_Static_assert(PHD_SAMPLE_SLOTS <= 64, "the slots fit a word");

/* A variable that stands twice in a link is taken for two, which can only overestimate. */
static phd_access access_of(const follower *self, const phd_sample_link *link) {
    static const uint8_t key_order[] = {PHD_P, PHD_S, PHD_O, PHD_G};
    phd_access access = link->access;
    access.key_count = access.wanted = 0;
    access.first_only = false;
    for (uint32_t i = 0; i < PHD_POSITIONS; i++) {
        const uint8_t position = key_order[i], slot = link->slots[position];
        if (slot >= PHD_SAMPLE_SLOTS) continue;
        if (self->bound >> slot & 1)
            access.key_position[access.key_count++] = position;
        else
            access.wanted |= (uint8_t)(1u << position);
    }
    return access;
}

static void put_row(follower *self, const phd_sample_link *link, uint32_t wanted, uint32_t row,
                    uint32_t match, uint32_t place) {
    for (uint64_t slots = self->bound; slots; slots &= slots - 1)
        self->next->cells[__builtin_ctzll(slots)][place] = self->rows->cells[__builtin_ctzll(slots)][row];
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        if (wanted >> position & 1)
            self->next->cells[link->slots[position]][place] = self->matches.at[position][match];
    self->next->count = PHD_MAX(self->next->count, place + 1);
}

static phd_status take_evenly(follower *self, const phd_sample_link *link, phd_matcher *matcher,
                              uint32_t wanted, uint64_t stride) {
    phd_matcher_start(matcher, &(phd_keys){.count = 1});
    phd_status status = phd_matches_reserve(&self->matches, wanted, 1);
    for (uint64_t taken = 0; status == PHD_OK && taken < self->size; taken++) {
        /* An even stride could keep time with a period in the data. */
        const uint64_t before = phd_mix(taken + 1) % stride;
        status = phd_matcher_skip(matcher, before);
        if (status != PHD_OK) break;
        phd_matches one = self->matches;
        one.capacity = 1;
        status = phd_matcher_next(matcher, &one);
        if (one.count) put_row(self, link, wanted, 0, 0, self->next->count);
        if (status == PHD_OK) status = phd_matcher_skip(matcher, stride - 1 - before);
    }
    return status == PHD_DONE ? PHD_OK : status;
}

static phd_status scan(follower *self, const phd_sample_link *link, double *rows) {
    const phd_access access = access_of(self, link);
    uint64_t matches;
    PHD_TRY(phd_snapshot_estimate(self->source->snapshot, &access, &matches));
    *rows = (double)matches;
    if (matches == 0) return PHD_OK;
    phd_matcher *matcher;
    PHD_TRY(phd_matcher_open(self->source->snapshot, &access, &matcher));
    const uint64_t stride = (PHD_MIN(matches, MOST_SCANNED) + self->size - 1) / self->size;
    const phd_status status = take_evenly(self, link, matcher, access.wanted, stride);
    phd_matcher_close(matcher);
    return status;
}

/* Keeps each pair of a row and a match with the same chance. Gives how many there are. */
static phd_status draw_pairs(follower *self, const phd_sample_link *link, const phd_access *access,
                             phd_probe *probe, double *pairs) {
    const phd_key_groups *groups = &self->groups;
    uint32_t seen = 0, keys_seen = 0;
    phd_status status = probe->start(probe, &groups->keys);
    while (status == PHD_OK && seen < MOST_PAIRS) {
        PHD_TRY(phd_stop_check(self->source->stop));
        PHD_TRY(phd_matches_reserve(&self->matches, access->wanted, PAGE));
        status = probe->next(probe, &self->matches);
        if (status != PHD_OK && status != PHD_DONE) return status;
        for (uint32_t match = 0; match < self->matches.count; match++) {
            const uint32_t key = access->key_count ? self->matches.key[match] : 0;
            const uint32_t end = groups->starts ? groups->starts[key + 1] : key + 1;
            for (uint32_t at = groups->starts ? groups->starts[key] : key; at < end; at++, seen++) {
                const uint32_t place = seen < self->size ? seen : phd_hash_below(phd_mix(seen), seen + 1);
                if (place < self->size)
                    put_row(self, link, access->wanted, groups->rows ? groups->rows[at] : at, match, place);
            }
            keys_seen = PHD_MAX(keys_seen, key + 1);
        }
    }
    if (status != PHD_OK && status != PHD_DONE) return status;
    *pairs = status == PHD_DONE ? seen : (double)seen * groups->keys.count / keys_seen;
    return PHD_OK;
}

static phd_status join(follower *self, const phd_sample_link *link, phd_reach reach, double *fan_out) {
    const phd_access access = access_of(self, link);
    const phd_id *columns[PHD_POSITIONS];
    for (uint32_t key = 0; key < access.key_count; key++)
        columns[key] = self->rows->cells[link->slots[access.key_position[key]]];
    PHD_TRY(phd_key_groups_make(&self->groups, columns, access.key_count, NULL, self->rows->count));
    phd_probe *probe;
    PHD_TRY(self->source->open_probe(self->source, &access, reach, &probe));
    double pairs = 0;
    const phd_status status = draw_pairs(self, link, &access, probe, &pairs);
    phd_probe_close(probe);
    *fan_out = pairs / self->rows->count;
    return status;
}

static phd_status follow(follower *self, const phd_sample_chain *chain, double *rows) {
    for (uint32_t i = 0; i < chain->count && (i == 0 || self->rows->count); i++) {
        const phd_sample_link *link = &chain->links[i];
        self->next->count = 0;
        PHD_TRY(i == 0 ? scan(self, link, rows) : join(self, link, chain->reach, &rows[i]));
        if (i > 0) rows[i] *= rows[i - 1];
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            if (link->slots[position] < PHD_SAMPLE_SLOTS) self->bound |= (uint64_t)1 << link->slots[position];
        sample *used = self->rows;
        self->rows = self->next;
        self->next = used;
    }
    return PHD_OK;
}

phd_status phd_sample_follow(phd_source *source, const phd_sample_chain *chain, uint32_t size,
                             double rows[PHD_SAMPLE_LINKS]) {
    memset(rows, 0, PHD_SAMPLE_LINKS * sizeof *rows);
    sample *both = phd_alloc(2, sizeof *both);
    if (!both) return phd_fail_memory();
    follower self = {.source = source, .size = size, .rows = both, .next = both + 1};
    const phd_status status = follow(&self, chain, rows);
    phd_key_groups_free(&self.groups);
    phd_matches_free(&self.matches);
    phd_free(both);
    return status;
}
