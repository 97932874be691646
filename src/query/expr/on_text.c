#include "query/expr/on_text.h"

#include "base/memory.h"

enum { FIRST_SLICE = 256, LARGEST_SLICE = 8192, TUPLES_BETWEEN_CHECKS = 64 };
#define SLICE_BYTES (4 * PHD_MIB)
#define NO_PLACE UINT32_MAX

typedef struct {
    const phd_id *column;
    uint32_t slot;
} input;

/* A later occurrence of a tuple, which copies the result of the first. */
typedef struct {
    uint32_t place;
    uint32_t first;
} repeat;

typedef struct {
    phd_on_text *state;
    phd_program *program;
    phd_expr_node *node;
    const phd_row_set *rows;
    const phd_answers *answers;
    phd_term *row; /* by slot */
    input *inputs; /* the variables that the node uses and the batch binds */
    uint32_t input_count;
    uint32_t *firsts; /* for each distinct tuple, the place in `rows` where it first occurs */
    uint32_t tuple_count;
    repeat *repeats;
    uint32_t repeat_count;
} job;

/* The results of a slice that need the dictionary. */
typedef struct {
    phd_term *terms;
    uint32_t *places;
    uint32_t count;
} pending;

/* Neither zeroed nor released. */
static void *take(phd_arena *arena, size_t count, size_t size) {
    enum { ALIGNMENT = _Alignof(phd_term) };
    char *bytes = phd_arena_bytes(arena, count * size + ALIGNMENT);
    return bytes ? bytes + (-(uintptr_t)bytes & (ALIGNMENT - 1)) : NULL;
}

static void find_inputs(job *self, const phd_expr_node *node) {
    for (uint32_t i = 0; i < node->arg_count; i++) find_inputs(self, &node->args[i]);
    if (node->kind != PHD_EXPR_VAR || self->row[node->slot].text) return;
    self->row[node->slot] = (phd_term){.text = "", .suffix = ""};
    const phd_id *column = self->rows->batch->columns[self->program->vars[node->slot]];
    if (column) self->inputs[self->input_count++] = (input){column, node->slot};
}

static inline bool same_tuple(const job *self, uint32_t a, uint32_t b) {
    for (uint32_t i = 0; i < self->input_count; i++)
        if (self->inputs[i].column[a] != self->inputs[i].column[b]) return false;
    return true;
}

static inline uint32_t hash_tuple(const job *self, uint32_t row, uint32_t bits) {
    uint64_t hash = 0;
    for (uint32_t i = 0; i < self->input_count; i++)
        hash = ((hash >> 29) ^ hash ^ self->inputs[i].column[row]) * 0x9e3779b97f4a7c15u;
    return (uint32_t)(hash >> (64 - bits));
}

/* Speed only: where the one input ascends, equal values are neighbours. False if it does not. */
static bool find_neighbours(job *self) {
    const phd_row_set rows = *self->rows;
    const phd_id *column = self->inputs[0].column;
    phd_id last = 0;
    for (uint32_t place = 0; place < rows.count; place++) {
        if (self->answers->ids[place] != PHD_UNDECIDED) continue;
        const phd_id id = column[phd_row_at(&rows, place)];
        if (id < last) {
            self->tuple_count = self->repeat_count = 0;
            return false;
        }
        if (id == last && self->tuple_count)
            self->repeats[self->repeat_count++] = (repeat){place, self->firsts[self->tuple_count - 1]};
        else
            self->firsts[self->tuple_count++] = place;
        last = id;
    }
    return true;
}

static phd_status find_tuples(job *self, uint32_t undecided) {
    if (self->input_count == 1 && !self->node->varies && find_neighbours(self)) return PHD_OK;
    const phd_row_set rows = *self->rows;
    const uint32_t bits = PHD_MIN(34 - (uint32_t)__builtin_clz(undecided), 31), mask = (1u << bits) - 1;
    phd_buf_clear(&self->state->table);
    uint32_t *table = (uint32_t *)phd_buf_room(&self->state->table, sizeof *table << bits);
    if (!table) return phd_fail_memory();
    memset(table, 0xff, sizeof *table << bits);
    const bool varies = self->node->varies;
    for (uint32_t place = 0; place < rows.count; place++) {
        if (self->answers->ids[place] != PHD_UNDECIDED) continue;
        const uint32_t row = phd_row_at(&rows, place);
        uint32_t at = hash_tuple(self, row, bits);
        while (table[at] != NO_PLACE && !same_tuple(self, phd_row_at(&rows, table[at]), row))
            at = (at + 1) & mask;
        if (table[at] != NO_PLACE) {
            self->repeats[self->repeat_count++] = (repeat){place, table[at]};
            continue;
        }
        self->firsts[self->tuple_count++] = place;
        if (!varies) table[at] = place;
    }
    return PHD_OK;
}

/* Gives the terms of `count` tuples, input by input. */
static phd_status resolve(const job *self, const uint32_t *places, uint32_t count, phd_term **terms) {
    const size_t total = (size_t)count * self->input_count;
    phd_id *ids = take(&self->state->text, total, sizeof *ids), *next = ids;
    *terms = take(&self->state->text, total, sizeof **terms);
    if (!ids || !*terms) return phd_fail_memory();
    for (uint32_t i = 0; i < self->input_count; i++)
        for (uint32_t at = 0; at < count; at++)
            *next++ = self->inputs[i].column[phd_row_at(self->rows, places[at])];
    const phd_term_source *source = &self->program->context->terms;
    return total ? source->resolve(source->context, ids, total, &self->state->text, *terms) : PHD_OK;
}

/* The id of a value that is inline, or is one of the row's own terms; else 0. */
static phd_id known_id(const job *self, const phd_value *value, uint32_t place) {
    const phd_term *term = &value->term;
    if (term->kind == PHD_TERM_NONE) {
        if (value->type == PHD_VALUE_BOOLEAN) return phd_id_of_boolean(value->truth);
        return value->type == PHD_VALUE_NUMBER ? phd_number_id(&value->number) : 0;
    }
    for (uint32_t i = 0; i < self->input_count; i++)
        if (phd_term_equal(term, &self->row[self->inputs[i].slot]))
            return self->inputs[i].column[phd_row_at(self->rows, place)];
    return phd_id_inline(term);
}

static phd_status record(const job *self, phd_value *value, uint32_t place, pending *unknown) {
    const phd_answers *answers = self->answers;
    if (answers->wanted == PHD_WANT_TRUTHS) {
        const phd_truth truth =
            value->type == PHD_VALUE_BOOLEAN ? (phd_truth)value->truth : phd_value_truth(value);
        answers->ids[place] = truth == PHD_TRUTH_ERROR ? 0 : phd_id_of_boolean(truth == PHD_TRUE);
        return PHD_OK;
    }
    if (answers->wanted == PHD_WANT_IDS) {
        answers->ids[place] = known_id(self, value, place);
        if (answers->ids[place] || value->type == PHD_VALUE_ERROR) return PHD_OK;
    }
    PHD_TRY(phd_value_print(value, &self->program->scratch));
    if (answers->wanted == PHD_WANT_TERMS)
        return phd_term_copy(answers->arena, &value->term, &answers->terms[place]) ? PHD_OK
                                                                                   : phd_fail_memory();
    if (!phd_term_copy(&self->state->text, &value->term, &unknown->terms[unknown->count]))
        return phd_fail_memory();
    unknown->places[unknown->count++] = place;
    return PHD_OK;
}

static phd_status intern(const job *self, const pending *unknown) {
    if (unknown->count == 0) return PHD_OK;
    phd_id *ids = take(&self->state->text, unknown->count, sizeof *ids);
    if (!ids) return phd_fail_memory();
    const phd_term_source *source = &self->program->context->terms;
    PHD_TRY(source->intern(source->context, unknown->terms, unknown->count, ids));
    for (uint32_t i = 0; i < unknown->count; i++) self->answers->ids[unknown->places[i]] = ids[i];
    return PHD_OK;
}

static phd_status run_slice(const job *self, const uint32_t *places, uint32_t count) {
    phd_program *program = self->program;
    const size_t room = self->answers->wanted == PHD_WANT_IDS ? count : 0;
    pending unknown = {take(&self->state->text, room, sizeof(phd_term)),
                       take(&self->state->text, room, sizeof(uint32_t)), 0};
    if (!unknown.terms || !unknown.places) return phd_fail_memory();
    phd_term *terms;
    PHD_TRY(resolve(self, places, count, &terms));
    for (uint32_t at = 0; at < count; at++) {
        if (at % TUPLES_BETWEEN_CHECKS == 0 || program->scratch.reserved > SLICE_BYTES) {
            phd_arena_reset(&program->scratch);
            PHD_TRY(phd_stop_check(program->context->stop));
        }
        for (uint32_t i = 0; i < self->input_count; i++)
            self->row[self->inputs[i].slot] = terms[(size_t)i * count + at];
        phd_value *value;
        PHD_TRY(phd_program_run(program, self->node, &value));
        PHD_TRY(record(self, value, places[at], &unknown));
    }
    return intern(self, &unknown);
}

static phd_status run_slices(const job *self) {
    phd_on_text *state = self->state;
    if (state->slice_size == 0) state->slice_size = FIRST_SLICE;
    for (uint32_t done = 0, count; done < self->tuple_count; done += count) {
        count = PHD_MIN(state->slice_size, self->tuple_count - done);
        const size_t kept = state->text.reserved;
        const phd_status status = run_slice(self, self->firsts + done, count);
        const size_t fitting = SLICE_BYTES * count / (state->text.reserved - kept + 1);
        state->slice_size = (uint32_t)PHD_MIN(fitting + 1, LARGEST_SLICE);
        phd_arena_reset(&state->text);
        PHD_TRY(status);
    }
    return PHD_OK;
}

static void copy_repeats(const job *self) {
    const phd_answers *answers = self->answers;
    for (const repeat *at = self->repeats; at < self->repeats + self->repeat_count; at++) {
        if (answers->wanted == PHD_WANT_TERMS)
            answers->terms[at->place] = answers->terms[at->first];
        else
            answers->ids[at->place] = answers->ids[at->first];
    }
}

phd_status phd_on_text_run(phd_on_text *state, phd_program *program, phd_expr_node *node,
                           const phd_row_set *rows, const phd_answers *answers) {
    uint32_t undecided = 0;
    for (uint32_t place = 0; place < rows->count; place++) undecided += answers->ids[place] == PHD_UNDECIDED;
    if (undecided == 0) return PHD_OK;
    phd_arena_reset(&state->lists);
    job self = {.state = state, .program = program, .node = node, .rows = rows, .answers = answers};
    self.row = phd_arena_alloc(&state->lists, program->slot_count, sizeof *self.row);
    self.inputs = take(&state->lists, program->slot_count, sizeof *self.inputs);
    self.firsts = take(&state->lists, undecided, sizeof *self.firsts);
    self.repeats = take(&state->lists, undecided, sizeof *self.repeats);
    if (!self.row || !self.inputs || !self.firsts || !self.repeats) return phd_fail_memory();
    program->row = self.row;
    find_inputs(&self, node);
    PHD_TRY(find_tuples(&self, undecided));
    PHD_TRY(run_slices(&self));
    copy_repeats(&self);
    return PHD_OK;
}

void phd_on_text_free(phd_on_text *state) {
    phd_arena_free(&state->lists);
    phd_arena_free(&state->text);
    phd_buf_free(&state->table);
}
