#include "query/exec/walk.h"

#include "base/memory.h"
#include "query/exec/copy/lookup.h"
#include "query/exec/key_groups.h"
#include "query/exec/reached.h"
#include "query/match_page.h"
#include "query/scramble.h"

/* Walks set out in parties. A party's size adapts, so that what it reaches stays near PARTY_REACH pairs. */
enum { FIRST_PARTY = 64, PARTY_REACH = 1 << 18, SMALLEST_PAGE = 128 };

enum { TRIPLES_A_TRIP = 256, TRIPLES_A_KEY = 2, TRIPLES_A_READ = 32768 };

/* What one step of the path needs while it runs; the tree mirrors the path's. */
typedef struct stage {
    const phd_step *step;
    struct stage *parts;
    phd_access access;
    phd_probe *probe;
    phd_pattern_copy copy;
    uint64_t credit; /* what its probes have cost, in triples that it could have copied */
    phd_reached between[2];
    phd_reached frontier;
} stage;

typedef struct {
    phd_probe base;
    const phd_exec *exec;
    const phd_match_spec *spec;
    phd_access access;
    phd_region_rules rules;
    stage root;
    stage node_tests[2]; /* one step by any predicate, each way */
    phd_key_groups groups;
    phd_matches page;
    phd_lookup lookup;

    const phd_id *starts;
    uint32_t start_count;
    uint32_t next_start;
    uint32_t party;
    phd_reached reached; /* by the current party */
    uint32_t given;
    uint32_t expanded;
} walker;

static const phd_step any_link[] = {{.kind = PHD_PATH_NEGATED}, {.kind = PHD_PATH_NEGATED, .backward = true}};

static phd_status build_stage(stage *built, const phd_step *step, const phd_region_rules *rules) {
    built->step = step;
    built->between[0].rules = built->between[1].rules = built->frontier.rules = rules;
    if (step->kind == PHD_PATH_LINK || step->kind == PHD_PATH_NEGATED) return PHD_OK;
    built->parts = phd_zalloc(step->count, sizeof *built->parts);
    if (!built->parts) return phd_fail_memory();
    for (uint32_t i = 0; i < step->count; i++) PHD_TRY(build_stage(&built->parts[i], &step->parts[i], rules));
    return PHD_OK;
}

static void free_stage(stage *built) {
    for (uint32_t i = 0; built->parts && i < built->step->count; i++) free_stage(&built->parts[i]);
    phd_free(built->parts);
    phd_probe_close(built->probe);
    phd_pattern_copy_free(&built->copy);
    phd_reached_free(&built->between[0]);
    phd_reached_free(&built->between[1]);
    phd_reached_free(&built->frontier);
}

static phd_status open_link(walker *self, stage *link, bool only_tests) {
    const phd_step *step = link->step;
    phd_access access = self->access;
    access.constant[PHD_S] = access.constant[PHD_O] = 0;
    access.constant[PHD_P] = step->kind == PHD_PATH_LINK ? step->predicates[0] : 0;
    access.key_count = 1;
    access.key_position[0] = step->backward ? PHD_O : PHD_S;
    access.first_only = only_tests;
    access.wanted = only_tests ? 0 : step->backward ? 1 << PHD_S : 1 << PHD_O;
    if (step->kind == PHD_PATH_NEGATED && !only_tests) access.wanted |= 1 << PHD_P;
    link->access = access;
    return self->exec->source->open_probe(self->exec->source, &access, self->spec->reach, &link->probe);
}

static bool is_excluded(const phd_step *step, phd_id predicate, phd_id end) {
    for (uint32_t i = 0; i < step->count; i++)
        if (step->predicates[i] == predicate) return true;
    return step->to_blanks && phd_id_kind(end) != PHD_TERM_BLANK;
}

static phd_status add_ends(walker *self, const phd_step *step, const uint32_t *walks, bool only_tests,
                           phd_reached *to) {
    const phd_key_groups *groups = &self->groups;
    const phd_matches *page = &self->page;
    for (uint32_t i = 0; i < page->count; i++) {
        const uint32_t key = page->key[i];
        const phd_id end =
            only_tests ? groups->keys.columns[0][key] : page->at[step->backward ? PHD_S : PHD_O][i];
        if (!only_tests && step->kind == PHD_PATH_NEGATED && is_excluded(step, page->at[PHD_P][i], end))
            continue;
        const uint32_t last = groups->starts ? groups->starts[key + 1] : key + 1;
        for (uint32_t at = groups->starts ? groups->starts[key] : key; at < last; at++)
            PHD_TRY(phd_reached_add(to, walks[groups->rows ? groups->rows[at] : at], end));
    }
    return PHD_OK;
}

static phd_status follow_copy(walker *self, const phd_pattern_copy *copy, const phd_reached *from,
                              phd_reached *to) {
    phd_lookup *lookup = &self->lookup;
    PHD_TRY(phd_lookup_start(lookup, copy, &(phd_lookup_rows){.count = from->count, .keys = from->nodes}));
    for (uint32_t count; !phd_lookup_ended(lookup);) {
        PHD_TRY(phd_stop_check(self->exec->expr.stop));
        PHD_TRY(phd_lookup_next(lookup, self->exec->batch_rows, true, &count));
        for (uint32_t i = 0; i < count; i++)
            PHD_TRY(phd_reached_add(to, from->walks[lookup->rows[i]], copy->ends[lookup->places[i]]));
    }
    return PHD_OK;
}

/* Speed only: along a chain each step is a round trip for a single node. So a long walk also reads the whole
 * predicate, at about the cost of the probes that it has made, and needs no more of them once it has all. */
static phd_status copy_on(const walker *self, stage *link, uint32_t keys) {
    link->credit +=
        (uint64_t)keys * TRIPLES_A_KEY + (self->spec->reach == PHD_REACH_CLUSTER ? TRIPLES_A_TRIP : 0);
    if (link->credit < phd_scrambled_size(TRIPLES_A_READ, 8 * TRIPLES_A_TRIP)) return PHD_OK;
    const phd_copy_request request = {.access = link->access, .reach = self->spec->reach};
    PHD_TRY(phd_pattern_copy_read(&link->copy, self->exec, &request, link->credit));
    link->credit = 0;
    if (link->copy.complete) phd_scramble_note(PHD_SEEN_LINK_COPY);
    return PHD_OK;
}

/* With `only_tests`, a node that has such a link reaches itself. */
static phd_status follow_link(walker *self, stage *link, const phd_reached *from, bool only_tests,
                              phd_reached *to) {
    if (link->copy.complete) return follow_copy(self, &link->copy, from, to);
    if (!link->probe) PHD_TRY(open_link(self, link, only_tests));
    const uint32_t batch = self->exec->batch_rows;
    for (uint32_t first = 0; first < from->count; first += batch) {
        const uint32_t count = PHD_MIN(from->count - first, batch);
        const phd_id *nodes = from->nodes + first;
        PHD_TRY(phd_key_groups_make(&self->groups, &nodes, 1, NULL, count));
        PHD_TRY(link->probe->start(link->probe, &self->groups.keys));
        uint32_t page = PHD_MIN(PHD_MAX(count, SMALLEST_PAGE), batch);
        for (phd_status status = PHD_OK; status == PHD_OK; page = PHD_MIN(page + self->page.count, batch)) {
            PHD_TRY(phd_stop_check(self->exec->expr.stop));
            PHD_TRY(phd_matches_reserve(&self->page, 1 << PHD_S | 1 << PHD_P | 1 << PHD_O, page));
            status = link->probe->next(link->probe, &self->page);
            if (status != PHD_DONE) PHD_TRY(status);
            PHD_TRY(add_ends(self, link->step, from->walks + first, only_tests, to));
        }
    }
    if (link->step->kind == PHD_PATH_LINK) PHD_TRY(copy_on(self, link, from->count));
    self->base.bytes += link->probe->bytes + link->copy.bytes;
    link->probe->bytes = link->copy.bytes = 0;
    return PHD_OK;
}

static phd_status add_range(phd_reached *to, const phd_reached *from, uint32_t first, uint32_t end) {
    for (uint32_t i = first; i < end; i++) PHD_TRY(phd_reached_add(to, from->walks[i], from->nodes[i]));
    return PHD_OK;
}

static phd_status advance(walker *self, stage *at, const phd_reached *from, phd_reached *to);

/* Takes one more step from the pairs of `all` that have not had theirs. */
static phd_status expand(walker *self, stage *closure, phd_reached *all, uint32_t *expanded) {
    const uint32_t end = *expanded + PHD_MIN(all->count - *expanded, self->exec->batch_rows);
    phd_reached_clear(&closure->frontier);
    PHD_TRY(add_range(&closure->frontier, all, *expanded, end));
    *expanded = end;
    return advance(self, closure->parts, &closure->frontier, all);
}

/* The pairs that *, + or ? has before any is expanded. */
static phd_status set_out(walker *self, stage *closure, const phd_reached *from, phd_reached *all) {
    if (closure->step->kind != PHD_PATH_ONE_OR_MORE) PHD_TRY(add_range(all, from, 0, from->count));
    return closure->step->kind == PHD_PATH_ZERO_OR_MORE ? PHD_OK : advance(self, closure->parts, from, all);
}

static phd_status advance(walker *self, stage *at, const phd_reached *from, phd_reached *to) {
    const phd_step *step = at->step;
    if (from->count == 0) return PHD_OK;
    switch (step->kind) {
    case PHD_PATH_LINK:
    case PHD_PATH_NEGATED: return follow_link(self, at, from, false, to);
    case PHD_PATH_ALTERNATIVE:
        for (uint32_t i = 0; i < step->count; i++) PHD_TRY(advance(self, &at->parts[i], from, to));
        return PHD_OK;
    case PHD_PATH_SEQUENCE:
        for (uint32_t i = 0; i + 1 < step->count; from = &at->between[i++ % 2]) {
            phd_reached_clear(&at->between[i % 2]);
            PHD_TRY(advance(self, &at->parts[i], from, &at->between[i % 2]));
        }
        return advance(self, &at->parts[step->count - 1], from, to);
    case PHD_PATH_ZERO_OR_ONE: return set_out(self, at, from, to);
    default: break;
    }
    phd_reached *all = &at->between[0];
    phd_reached_clear(all);
    PHD_TRY(set_out(self, at, from, all));
    for (uint32_t expanded = 0; expanded < all->count;) PHD_TRY(expand(self, at, all, &expanded));
    return add_range(to, all, 0, all->count);
}

static phd_status start_party(walker *self) {
    if (self->reached.count > PARTY_REACH) self->party = PHD_MAX(self->party / 4, 1);
    if (self->next_start && self->reached.count < PARTY_REACH / 8)
        self->party = PHD_MIN(self->party * 4, self->exec->batch_rows);
    phd_reached *starts = &self->root.between[0], *nodes = &self->root.between[1];
    phd_reached_clear(starts);
    phd_reached_clear(nodes);
    phd_reached_clear(&self->reached);
    for (; self->next_start < self->start_count && starts->count < self->party; self->next_start++)
        PHD_TRY(phd_reached_add(starts, self->next_start, self->starts[self->next_start]));
    for (uint32_t way = 0; self->spec->starts_at_node && way < 2 && nodes->count < starts->count; way++)
        PHD_TRY(follow_link(self, &self->node_tests[way], starts, true, nodes));
    self->given = self->expanded = 0;
    PHD_TRY(set_out(self, &self->root, self->spec->starts_at_node ? nodes : starts, &self->reached));
    if (self->root.step->kind == PHD_PATH_ZERO_OR_ONE) self->expanded = self->reached.count;
    return PHD_OK;
}

static phd_status start(phd_probe *probe, const phd_keys *keys) {
    walker *self = (walker *)probe;
    self->starts = self->access.key_count ? keys->columns[0] : &self->access.constant[PHD_S];
    self->start_count = keys->count;
    self->next_start = 0;
    self->given = self->expanded = self->reached.count;
    return PHD_OK;
}

static phd_status next(phd_probe *probe, phd_matches *matches) {
    enum { STEPS_A_CALL = 256 }; /* along a chain each step reaches one node, which is too few for a batch */
    walker *self = (walker *)probe;
    phd_reached *reached = &self->reached;
    matches->count = 0;
    if (self->given == reached->count && self->expanded == reached->count) {
        if (self->next_start == self->start_count) return PHD_DONE;
        PHD_TRY(start_party(self));
    }
    for (uint32_t steps = 0; steps < STEPS_A_CALL && reached->count - self->given < matches->capacity &&
                             self->expanded < reached->count;
         steps++)
        PHD_TRY(expand(self, &self->root, reached, &self->expanded));
    matches->count = PHD_MIN(reached->count - self->given, matches->capacity);
    if (matches->count == 0) return PHD_OK;
    memcpy(matches->key, reached->walks + self->given, matches->count * sizeof *matches->key);
    if (self->access.wanted >> PHD_O & 1)
        memcpy(matches->at[PHD_O], reached->nodes + self->given, matches->count * sizeof(phd_id));
    self->given += matches->count;
    return PHD_OK;
}

static void close_walker(phd_probe *probe) {
    walker *self = (walker *)probe;
    free_stage(&self->root);
    free_stage(&self->node_tests[0]);
    free_stage(&self->node_tests[1]);
    phd_key_groups_free(&self->groups);
    phd_matches_free(&self->page);
    phd_lookup_free(&self->lookup);
    phd_reached_free(&self->reached);
    phd_free(self);
}

phd_status phd_walk_open(const phd_exec *exec, const phd_match_spec *spec, const phd_access *access,
                         phd_probe **probe) {
    if (spec->path->kind < PHD_PATH_ZERO_OR_ONE || access->wanted & ~(1u << PHD_O))
        return phd_fail(PHD_ERR_PEER, "a plan has a path that cannot be walked");
    walker *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    *self = (walker){.base = {start, next, close_walker, 0},
                     .exec = exec,
                     .spec = spec,
                     .access = *access,
                     .rules = {exec->operator_budget / 4, exec->spill_folder},
                     .reached.rules = &self->rules,
                     .node_tests = {{.step = &any_link[0]}, {.step = &any_link[1]}},
                     .party = (uint32_t)phd_scrambled_size(FIRST_PARTY, 5)};
    const phd_status status = build_stage(&self->root, spec->path, &self->rules);
    if (status == PHD_OK)
        *probe = &self->base;
    else
        close_walker(&self->base);
    return status;
}
