/* SERVICE: joins its child's rows with an endpoint's. The rows are sorted by endpoint and keys, and cut into
 * ranges; each range makes one request, with its distinct keys as VALUES. The values only narrow the answer:
 * the join itself is done here, on ids. */
#include <stdlib.h>

#include "base/memory.h"
#include "query/exec/rows.h"
#include "query/exec/service/call.h"
#include "query/scramble.h"
#include "query/syntax/service.h"

enum { KEYS_A_REQUEST = 500, TEXT_A_REQUEST = 128 * 1024 };
#define NO_COLUMN UINT32_MAX

typedef struct {
    phd_op base;
    const phd_service_spec *spec;
    phd_service_question question;
    phd_var *asked;
    uint32_t *column_of; /* by variable: its place in the answer's rows */

    phd_collector collector;
    const phd_id **own; /* the input's columns, by variable */
    uint32_t input_count;
    bool has_begun;
    uint32_t *order;
    size_t order_capacity;
    uint32_t from, to; /* the range of `order` that the call is for */

    phd_arena text;
    phd_buf values;
    phd_service_call *call;
    const phd_id *answers; /* those of the page that are left; the first is being paired */
    size_t answer_count;
    uint32_t candidate; /* the next place in `order` to pair it with */
    phd_rows result;
} service_op;

static phd_id own_id(const service_op *self, phd_var var, uint32_t row) {
    return var != PHD_NO_VAR && self->own[var] ? self->own[var][row] : 0;
}

static phd_id endpoint_of(const service_op *self, uint32_t place) {
    return own_id(self, self->spec->algebra->target.var, self->order[place]);
}

static int compare_rows(const void *left, const void *right, void *context) {
    const service_op *self = context;
    const phd_vars keys = self->spec->keys;
    for (uint32_t i = 0; i <= keys.count; i++) {
        const phd_var var = i == 0 ? self->spec->algebra->target.var : keys.items[i - 1];
        const phd_id a = own_id(self, var, *(const uint32_t *)left),
                     b = own_id(self, var, *(const uint32_t *)right);
        if (a != b) return a < b ? -1 : 1;
    }
    return 0;
}

static phd_status take_input(service_op *self) {
    phd_op *child = self->base.child;
    if (!child && self->has_begun) return PHD_DONE;
    self->has_begun = true;
    phd_batch batch = {.count = 1};
    self->collector.target =
        self->base.exec->batch_rows; /* a request costs more than any number of rows here */
    if (child) PHD_TRY(phd_collector_next(&self->collector, child, &batch));
    for (uint32_t i = 0; child && i < child->out.count; i++)
        self->own[child->out.items[i]] = batch.columns[child->out.items[i]];
    if (!PHD_RESERVE(self->order, self->order_capacity, batch.count)) return phd_fail_memory();
    for (uint32_t row = 0; row < batch.count; row++) self->order[row] = row;
    qsort_r(self->order, batch.count, sizeof *self->order, compare_rows, self);
    self->input_count = batch.count;
    self->to = 0;
    return PHD_OK;
}

/* The next place with other keys, or another endpoint. */
static uint32_t after_equals(service_op *self, uint32_t place) {
    const uint32_t *first = &self->order[place];
    while (++place < self->input_count && compare_rows(first, &self->order[place], self) == 0) continue;
    return place;
}

static bool is_at_endpoint(const service_op *self, uint32_t place) {
    return place < self->input_count && endpoint_of(self, place) == self->question.endpoint_id;
}

/* The endpoint's term, then those of the distinct keys that one request can take. */
static phd_status resolve_keys(service_op *self, bool all, phd_term **terms, size_t *key_count) {
    const phd_vars keys = self->spec->keys;
    const size_t most =
        PHD_MIN(all ? SIZE_MAX : phd_scrambled_size(KEYS_A_REQUEST, 4), self->input_count - self->from);
    phd_id *ids = phd_arena_alloc(&self->text, 1 + most * keys.count, sizeof *ids);
    *terms = phd_arena_alloc(&self->text, 1 + most * keys.count, sizeof **terms);
    if (!ids || !*terms) return phd_fail_memory();
    size_t count = 0;
    ids[count++] = self->question.endpoint_id;
    *key_count = 0;
    for (uint32_t place = self->from; *key_count < most && is_at_endpoint(self, place);
         place = after_equals(self, place)) {
        for (uint32_t i = 0; i < keys.count; i++)
            ids[count++] = own_id(self, keys.items[i], self->order[place]);
        ++*key_count;
    }
    const phd_term_source *source = &self->base.exec->source->terms;
    return source->resolve(source->context, ids, count, &self->text, *terms);
}

/* Leaves out keys with a blank node, which nothing there can match. PHD_DONE for any other that no query can
 * name: the endpoint may well hold that term. */
static phd_status put_keys(service_op *self, const phd_term *terms) {
    const phd_vars keys = self->spec->keys;
    const size_t start = self->values.size;
    bool is_named = true, has_blank = false;
    phd_buf_char(&self->values, '(');
    for (uint32_t i = 0; i < keys.count; i++) {
        if (i) phd_buf_char(&self->values, ' ');
        is_named &= phd_sparql_term(&self->values, &terms[i]);
        has_blank |= terms[i].kind == PHD_TERM_BLANK && !phd_vars_has(self->spec->tested, keys.items[i]);
    }
    phd_buf_text(&self->values, ")\n");
    if (has_blank) self->values.size = start;
    if (is_named || has_blank) return phd_buf_status(&self->values);
    if (self->spec->tested.count == 0) return PHD_DONE;
    return phd_fail(PHD_ERR_UNSUPPORTED,
                    "a FILTER inside SERVICE needs a blank node or an invalid IRI, which cannot be sent");
}

/* From `from` on: as many keys as suit one request, or `all` of this endpoint. */
static phd_status choose_range(service_op *self, bool all) {
    phd_service_question *question = &self->question;
    phd_arena_reset(&self->text);
    phd_buf_clear(&self->values);
    self->to = self->from;
    question->endpoint_id = endpoint_of(self, self->from);
    phd_term *terms;
    size_t count;
    PHD_TRY(resolve_keys(self, all, &terms, &count));
    const phd_operand *target = &self->spec->algebra->target;
    question->endpoint = target->var == PHD_NO_VAR ? target->term : terms[0];
    phd_status status = self->spec->keys.count ? PHD_OK : PHD_DONE;
    for (size_t i = 0; i < count && status == PHD_OK && (all || self->values.size < TEXT_A_REQUEST); i++) {
        status = put_keys(self, terms + 1 + i * self->spec->keys.count);
        self->to = after_equals(self, self->to);
    }
    question->values = status == PHD_OK ? &self->values : NULL;
    while (status == PHD_DONE && is_at_endpoint(self, self->to)) self->to++;
    question->is_tentative = is_at_endpoint(self, self->to);
    return status == PHD_DONE ? PHD_OK : status;
}

/* `answer` may be NULL, for the one empty row. */
static void give_pair(service_op *self, uint32_t row, const phd_id *answer) {
    const phd_vars out = self->base.out;
    for (uint32_t i = 0; i < out.count; i++) {
        const uint32_t column = self->column_of[out.items[i]];
        phd_rows_column(&self->result, i)[self->result.count] =
            own_id(self, out.items[i], row) | (answer && column != NO_COLUMN ? answer[column] : 0);
    }
    self->result.count++;
}

static void end_call(service_op *self) {
    phd_service_call_close(self->call);
    self->call = NULL;
}

static phd_status begin_call(service_op *self) {
    if (self->to == self->input_count) PHD_TRY(take_input(self));
    self->from = self->to;
    PHD_TRY(choose_range(self, false));
    /* With SILENT even rows that can match nothing depend on whether the endpoint answers. */
    if (self->question.values && self->values.size == 0 && !self->spec->algebra->silent) return PHD_OK;
    phd_status status = phd_service_call_start(&self->question, &self->call);
    /* A blank node can be recognised only within one response, so the rest must all come in the same one. */
    if (status == PHD_OK && self->question.is_tentative && phd_service_call_has_blanks(self->call)) {
        end_call(self);
        PHD_TRY(choose_range(self, true));
        status = phd_service_call_start(&self->question, &self->call);
    }
    if (status != PHD_DONE) return status;
    end_call(self);
    PHD_TRY(phd_rows_reserve(&self->result, self->to - self->from));
    for (uint32_t place = self->from; place < self->to; place++) give_pair(self, self->order[place], NULL);
    return PHD_OK;
}

static int compare_with_answer(const service_op *self, uint32_t place) {
    const phd_vars keys = self->spec->keys;
    for (uint32_t i = 0; i < keys.count; i++) {
        const phd_id a = own_id(self, keys.items[i], self->order[place]),
                     b = self->answers[self->column_of[keys.items[i]]];
        if (a != b) return a < b ? -1 : 1;
    }
    return 0;
}

static void find_candidates(service_op *self) {
    self->candidate = self->from;
    for (uint32_t end = self->to; self->candidate < end;) {
        const uint32_t middle = self->candidate + (end - self->candidate) / 2;
        if (compare_with_answer(self, middle) < 0)
            self->candidate = middle + 1;
        else
            end = middle;
    }
}

static bool is_compatible(const service_op *self, uint32_t row) {
    for (uint32_t i = 0; i < self->question.columns.count; i++) {
        const phd_id own = own_id(self, self->asked[i], row);
        if (own && self->answers[i] && own != self->answers[i]) return false;
    }
    return true;
}

/* It tries no more pairs than a batch has rows, so that a stop is soon seen. */
static phd_status pair_answers(service_op *self) {
    if (self->answer_count == 0) {
        const phd_status status = phd_service_call_next(self->call, &self->answers, &self->answer_count);
        if (status == PHD_DONE) end_call(self);
        if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
        find_candidates(self);
    }
    const uint32_t most =
        (uint32_t)PHD_MIN(self->base.exec->batch_rows, self->answer_count * (self->to - self->from));
    PHD_TRY(phd_rows_reserve(&self->result, most));
    for (uint32_t tried = 0; tried < most && self->answer_count;) {
        if (self->candidate < self->to && compare_with_answer(self, self->candidate) == 0) {
            const uint32_t row = self->order[self->candidate++];
            if (is_compatible(self, row)) give_pair(self, row, self->answers);
            tried++;
        } else if (--self->answer_count) {
            self->answers += self->question.columns.count;
            find_candidates(self);
        }
    }
    return PHD_OK;
}

/* The endpoint is asked only for the variables that are joined on or given. */
static phd_status choose_columns(service_op *self) {
    const phd_op *op = &self->base;
    const phd_algebra *algebra = self->spec->algebra;
    const phd_vars tested = self->spec->tested;
    self->own = phd_zalloc(op->exec->var_count, sizeof *self->own);
    self->column_of = phd_alloc(op->exec->var_count, sizeof *self->column_of);
    self->asked = phd_alloc(algebra->var_count + tested.count, sizeof *self->asked);
    if (!self->own || !self->column_of || !self->asked) return phd_fail_memory();
    for (phd_var var = 0; var < op->exec->var_count; var++) self->column_of[var] = NO_COLUMN;
    uint32_t count = 0;
    for (uint32_t i = 0; i < algebra->var_count + tested.count; i++) {
        const phd_var var = i < algebra->var_count ? algebra->vars[i] : tested.items[i - algebra->var_count];
        const bool is_wanted = phd_vars_has(op->out, var) || (op->child && phd_vars_has(op->child->out, var));
        if (!is_wanted || self->column_of[var] != NO_COLUMN) continue;
        self->column_of[var] = count;
        self->asked[count++] = var;
    }
    self->question.columns = (phd_vars){count, self->asked};
    return PHD_OK;
}

static phd_status service_next(phd_op *op, uint32_t *count) {
    service_op *self = (service_op *)op;
    if (!self->question.runtime->federation)
        return phd_fail(PHD_ERR_PEER, "a worker was asked to run SERVICE");
    if (!self->own) PHD_TRY(choose_columns(self));
    self->result.count = 0;
    PHD_TRY(self->call ? pair_answers(self) : begin_call(self));
    *count = self->result.count;
    if (*count) phd_rows_show(&self->result, op->columns);
    return PHD_OK;
}

static void service_release(phd_op *op) {
    service_op *self = (service_op *)op;
    end_call(self);
    phd_collector_free(&self->collector);
    phd_arena_free(&self->text);
    phd_buf_free(&self->values);
    phd_rows_free(&self->result);
    phd_free(self->asked);
    phd_free(self->column_of);
    phd_free(self->own);
    phd_free(self->order);
}

phd_status phd_op_service(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {service_next, service_release};
    service_op *self = phd_op_new(sizeof *self, &type, &frame->runtime->exec, child, node->out);
    if (self) {
        self->spec = &node->service;
        self->question = (phd_service_question){.runtime = frame->runtime, .node = node};
        self->result.vars = node->out;
    }
    return phd_op_made(self, op);
}
