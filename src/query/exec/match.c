/* Joins rows with a triple pattern: sorts a batch's distinct keys, probes for them, and pairs each match with
 * the rows of its key. With no child it is a scan, and with rows already in key order a merge join.
 * After many rows it may go on with a copy of the pattern. */
#include "base/memory.h"
#include "query/exec/copy/copy_join.h"
#include "query/exec/key_groups.h"
#include "query/exec/walk.h"
#include "query/match_page.h"

enum {
    SHAPES = 1 << PHD_POSITIONS,
    FIRST_PAGE = 256,
    PAGE_GROWTH = 4,
    PAIR_SLACK = 4,
    FROM_ROW = PHD_POSITIONS
};

/* A row's shape says which positions it binds. Most operators see one; after OPTIONAL there can be more. */
typedef struct {
    phd_probe *probe;
    phd_access access;
    uint8_t twin[PHD_POSITIONS]; /* the first free position with the same variable */
    bool has_twins;
    bool ignores_rows; /* repeats do not count, and the rows of one key differ in nothing that is needed */
} shape;

typedef struct {
    phd_op base;
    const phd_match_spec *spec;
    phd_access plain;
    shape *shapes[SHAPES];

    phd_collector collector;
    phd_batch input;
    bool started;
    uint32_t shapes_left; /* as bits: those of the input's rows that have not been probed for */
    uint32_t *picks;
    size_t pick_capacity;
    phd_key_groups groups;

    const shape *current;
    bool probing;
    phd_matches matches;
    uint32_t page;
    uint32_t next_match;
    uint32_t next_row; /* within the next match's group */
    uint32_t *pairs;   /* rows, then matches */
    size_t pair_capacity;
    phd_rows result;
    phd_copy_join copy;
} match_op;

static void describe_shape(const match_op *self, uint32_t bound, shape *made) {
    const phd_match_spec *spec = self->spec;
    phd_access *access = &made->access;
    *access = self->plain;
    const uint8_t order[] = {PHD_P, spec->object_leads ? PHD_O : PHD_S, spec->object_leads ? PHD_S : PHD_O,
                             PHD_G};
    for (uint32_t i = 0; i < PHD_POSITIONS; i++)
        if (bound >> order[i] & 1) access->key_position[access->key_count++] = order[i];
    access->by_object = spec->object_leads;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const phd_var var = spec->at[position].var;
        made->twin[position] = (uint8_t)position;
        if (var == PHD_NO_VAR || bound >> position & 1) continue;
        uint8_t first = 0;
        while (spec->at[first].var != var) first++;
        made->twin[position] = first;
        made->has_twins |= first != position;
        if (first != position || phd_vars_has(self->base.out, var))
            access->wanted |= (uint8_t)(1u << position | 1u << first);
    }
    access->first_only = spec->access.first_only && access->wanted == 0;
    made->ignores_rows = spec->access.first_only;
    for (uint32_t i = 0; i < self->base.out.count; i++) {
        bool is_own = false;
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            is_own |= spec->at[position].var == self->base.out.items[i];
        made->ignores_rows &= is_own;
    }
}

static phd_status open_shape(match_op *self, uint32_t bound) {
    shape *made = self->shapes[bound] = phd_zalloc(1, sizeof *made);
    if (!made) return phd_fail_memory();
    describe_shape(self, bound, made);
    phd_source *source = self->base.exec->source;
    if (self->spec->path) return phd_walk_open(self->base.exec, self->spec, &made->access, &made->probe);
    return source->open_probe(source, &made->access, self->spec->reach, &made->probe);
}

static const phd_id *input_at(const match_op *self, uint32_t position) {
    const phd_var var = self->spec->at[position].var;
    const bool given = (self->spec->bound | self->spec->loose) >> position & 1;
    return given && var != PHD_NO_VAR && self->base.child ? self->input.columns[var] : NULL;
}

static uint32_t shape_of_row(const match_op *self, uint32_t row) {
    uint32_t bound = 0;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const phd_id *column = input_at(self, position);
        bound |= (uint32_t)(column && column[row]) << position;
    }
    return bound;
}

static phd_status take_input(match_op *self) {
    if (self->base.child)
        PHD_TRY(phd_collector_next(&self->collector, self->base.child, &self->input));
    else if (self->started)
        return PHD_DONE;
    else
        self->input.count = 1;
    self->started = true;
    for (uint32_t row = 0; row < (self->spec->loose ? self->input.count : 1); row++)
        self->shapes_left |= 1u << shape_of_row(self, row);
    return PHD_OK;
}

static phd_status start_probe(match_op *self) {
    if (!self->shapes_left) PHD_TRY(take_input(self));
    const uint32_t bound = (uint32_t)__builtin_ctz(self->shapes_left);
    self->shapes_left &= self->shapes_left - 1;
    if (!self->shapes[bound]) PHD_TRY(open_shape(self, bound));
    const shape *current = self->current = self->shapes[bound];

    bool taken = false;
    if (self->copy.kept && bound == self->spec->bound) /* a copy serves just the shape that was planned */
        PHD_TRY(phd_copy_join_offer(&self->copy, &self->base, &current->access, &self->input,
                                    current->ignores_rows, &taken));
    if (taken) {
        self->collector.target = 0; /* small batches are as good now */
        self->next_match = self->matches.count = 0;
        return PHD_OK;
    }
    uint32_t count = self->input.count;
    if (self->spec->loose) {
        if (!PHD_RESERVE(self->picks, self->pick_capacity, count)) return phd_fail_memory();
        count = 0;
        for (uint32_t row = 0; row < self->input.count; row++)
            if (shape_of_row(self, row) == bound) self->picks[count++] = row;
    }
    const phd_id *columns[PHD_POSITIONS];
    for (uint32_t key = 0; key < current->access.key_count; key++)
        columns[key] = input_at(self, current->access.key_position[key]);
    PHD_TRY(phd_key_groups_make(&self->groups, columns, current->access.key_count,
                                count < self->input.count ? self->picks : NULL, count));
    self->probing = true;
    self->page = PHD_MAX(self->page, PHD_MIN(PHD_MAX(count, FIRST_PAGE), self->base.exec->batch_rows));
    return current->probe->start(current->probe, &self->groups.keys);
}

static void keep_equal_twins(const shape *current, phd_matches *matches) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < matches->count; i++) {
        bool equal = true;
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            if (current->twin[position] != position)
                equal &= matches->at[position][i] == matches->at[current->twin[position]][i];
        if (!equal) continue;
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            if (current->access.wanted >> position & 1)
                matches->at[position][kept] = matches->at[position][i];
        if (current->access.key_count) matches->key[kept] = matches->key[i];
        kept++;
    }
    matches->count = kept;
}

static phd_status fetch_matches(match_op *self) {
    const shape *current = self->current;
    phd_matches *matches = &self->matches;
    PHD_TRY(phd_matches_reserve(matches, current->access.wanted, self->page));
    const phd_status status = current->probe->next(current->probe, matches);
    if (status != PHD_DONE) PHD_TRY(status);
    self->probing = status == PHD_OK;
    self->next_match = self->next_row = 0;
    if (matches->count > self->page / 2)
        self->page = PHD_MIN(self->page * PAGE_GROWTH, self->base.exec->batch_rows);
    if (current->has_twins) keep_equal_twins(current, matches);
    if (current->access.key_count == 0 && self->base.child)
        memset(matches->key, 0, matches->count * sizeof *matches->key);
    if (self->base.stats) {
        self->base.stats->bytes += current->probe->bytes;
        current->probe->bytes = 0;
    }
    return PHD_OK;
}

/* Pairs matches with every row of their key, up to `room` pairs. Most keys have few rows, so a few pairs are
 * written for every match, and only the true ones are counted. */
static uint32_t pair_up(match_op *self, uint32_t *restrict rows, uint32_t *restrict matched, uint32_t room) {
    const uint32_t *starts = self->groups.starts, *order = self->groups.rows, *keys = self->matches.key;
    const bool lists = self->base.out.count > 0;
    uint32_t count = 0, match = self->next_match, skip = self->next_row;
    for (const uint32_t end = self->matches.count; match < end; match++, skip = 0) {
        const uint32_t first = starts[keys[match]] + skip, size = starts[keys[match] + 1] - first;
        const uint32_t taken = PHD_MIN(size, room - count);
        for (size_t done = 0; lists && done < taken; done += PAIR_SLACK)
            for (uint32_t i = 0; i < PAIR_SLACK; i++) {
                rows[count + done + i] = first + (uint32_t)done + i;
                matched[count + done + i] = match;
            }
        count += taken;
        if (taken < size) {
            skip += taken;
            break;
        }
    }
    self->next_match = match;
    self->next_row = skip;
    for (uint32_t i = 0; lists && order && i < count; i++) rows[i] = order[rows[i]];
    return count;
}

/* Speed only: an index gives equal values one after another, and where repeats do not count one will do. */
static uint32_t drop_repeats(phd_id *values, uint32_t count) {
    uint32_t kept = 0;
    phd_id last = 0;
    for (uint32_t i = 0; i < count; i++) {
        const phd_id value = values[kept] = values[i];
        kept += value != last;
        last = value;
    }
    return kept;
}

static uint32_t source_of(const match_op *self, phd_var var) {
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        if (self->spec->at[position].var == var && self->current->access.wanted >> position & 1)
            return position;
    return FROM_ROW;
}

static phd_status give_pairs(match_op *self, uint32_t *count) {
    phd_op *op = &self->base;
    phd_matches *matches = &self->matches;
    uint32_t *rows = matches->key, *matched = NULL;
    if (self->groups.starts && !self->current->ignores_rows) {
        const uint64_t likely = (uint64_t)matches->count * (self->input.count / self->groups.keys.count + 1);
        const uint32_t room = (uint32_t)PHD_MIN(PHD_MAX(likely, FIRST_PAGE), op->exec->batch_rows);
        if (!PHD_RESERVE(self->pairs, self->pair_capacity, 2 * ((size_t)room + PAIR_SLACK)))
            return phd_fail_memory();
        rows = self->pairs;
        matched = rows + room + PAIR_SLACK;
        *count = pair_up(self, rows, matched, room);
    } else {
        *count = self->next_match = matches->count;
        const uint32_t *starts = self->groups.starts, *order = self->groups.rows, end = *count;
        for (uint32_t i = 0; starts && i < end; i++) rows[i] = starts[rows[i]];
        for (uint32_t i = 0; order && i < end; i++) rows[i] = order[rows[i]];
        const uint32_t sole = op->out.count == 1 ? source_of(self, op->out.items[0]) : FROM_ROW;
        if (self->current->ignores_rows && sole != FROM_ROW) *count = drop_repeats(matches->at[sole], end);
    }
    for (uint32_t i = 0; i < op->out.count; i++) {
        const phd_var var = op->out.items[i];
        const uint32_t source = source_of(self, var);
        const phd_id *from = source != FROM_ROW ? matches->at[source]
                             : op->child        ? self->input.columns[var]
                                                : NULL;
        const uint32_t *picks = source != FROM_ROW ? matched : rows;
        op->columns[var] = from;
        if (!from || !picks) continue;
        PHD_TRY(phd_rows_reserve(&self->result, *count));
        phd_gather(phd_rows_column(&self->result, i), from, picks, *count);
        op->columns[var] = phd_rows_column(&self->result, i);
    }
    return PHD_OK;
}

static phd_status match_next(phd_op *op, uint32_t *count) {
    match_op *self = (match_op *)op;
    if (self->next_match == self->matches.count) {
        if (!self->probing && phd_lookup_ended(&self->copy.lookup)) PHD_TRY(start_probe(self));
        if (!self->probing) return phd_copy_join_next(&self->copy, op, &self->result, count);
        PHD_TRY(fetch_matches(self));
    }
    return self->matches.count ? give_pairs(self, count) : PHD_OK;
}

static void match_release(phd_op *op) {
    match_op *self = (match_op *)op;
    for (uint32_t bound = 0; bound < SHAPES; bound++) {
        if (self->shapes[bound]) phd_probe_close(self->shapes[bound]->probe);
        phd_free(self->shapes[bound]);
    }
    phd_collector_free(&self->collector);
    phd_key_groups_free(&self->groups);
    phd_matches_free(&self->matches);
    phd_rows_free(&self->result);
    phd_copy_join_free(&self->copy);
    phd_free(self->picks);
    phd_free(self->pairs);
}

phd_status phd_op_match(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {match_next, match_release};
    match_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (!self) return phd_fail_memory();
    self->spec = &node->match;
    self->plain = phd_access_of(frame, &node->match);
    self->result.vars = node->out;
    if (node->fills_batches) self->collector.target = self->base.exec->batch_rows;
    phd_copy_join *below = child && child->type == &type ? &((match_op *)child)->copy : NULL;
    const phd_status status = child ? phd_copy_join_init(&self->copy, frame, self->spec, below) : PHD_OK;
    if (status == PHD_OK) return phd_op_made(self, op);
    phd_op_close(&self->base);
    return status;
}
