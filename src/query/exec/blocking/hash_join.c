/* Joins, OPTIONAL and MINUS by hashing. The left side is read to its end even if the right is empty, since
 * other workers may be waiting for rows that it sends. */
#include "base/memory.h"
#include "query/exec/blocking.h"
#include "query/exec/blocking/join_pairs.h"
#include "query/exec/blocking/join_rounds.h"

#define NO_COLUMN UINT32_MAX

/* Where a variable of the merged row comes from. A loose one comes from both sides. */
typedef struct {
    phd_var var;
    uint32_t left, right;
} origin;

typedef struct {
    phd_op base; /* its child is the left side */
    phd_op *right;
    const phd_join_spec *spec;
    phd_evaluator *condition;
    phd_var *left_vars, *right_vars;
    origin *origins;
    phd_block_store output; /* by origin */

    phd_join_rounds rounds;
    phd_join_pairs pairs;
    bool owes_unmatched;
    phd_buf matched;    /* a bit for each left row of the block, or of the round where there are several */
    uint64_t first_bit; /* of the block */
    phd_row_list rows;
} join_op;

static phd_status merge_pairs(join_op *self, uint32_t count) {
    const phd_join_pairs *pairs = &self->pairs;
    const uint32_t *left_rows = pairs->left_rows.items, *right_rows = pairs->right_rows.items;
    PHD_TRY(phd_block_reserve(&self->output, count, 0));
    for (uint32_t i = 0; i < self->output.width; i++) {
        const origin *from = &self->origins[i];
        phd_id *column = self->output.columns[i];
        const phd_id *right = from->right == NO_COLUMN ? NULL : pairs->table->rows.columns[from->right];
        self->base.columns[from->var] = column;
        if (from->left == NO_COLUMN) {
            phd_ids_gather(column, pairs->table->rows.columns[from->right], right_rows, count);
            continue;
        }
        phd_ids_gather(column, pairs->left.columns[from->left], left_rows, count);
        /* The two are equal, or one is 0. */
        for (uint32_t row = 0; right && row < count; row++) column[row] |= right[right_rows[row]];
    }
    return PHD_OK;
}

static phd_status apply_condition(join_op *self, uint32_t *count) {
    PHD_TRY(phd_row_list_reserve(&self->rows, *count));
    uint32_t *kept = self->rows.items, *left_rows = self->pairs.left_rows.items;
    PHD_TRY(phd_evaluator_select(self->condition, &(phd_batch){*count, self->base.columns}, kept, count));
    for (uint32_t i = 0; i < self->output.width; i++)
        phd_ids_gather(self->output.columns[i], self->output.columns[i], kept, *count);
    for (uint32_t i = 0; i < *count; i++) left_rows[i] = left_rows[kept[i]];
    return PHD_OK;
}

static phd_status give_pairs(join_op *self, uint32_t *count) {
    const phd_join_kind kind = self->spec->kind;
    PHD_TRY(phd_join_pairs_next(&self->pairs, self->base.exec->batch_rows, count));
    if (*count && kind != PHD_JOIN_MINUS) PHD_TRY(merge_pairs(self, *count));
    if (*count && self->condition) PHD_TRY(apply_condition(self, count));
    uint8_t *matched = (uint8_t *)self->matched.data;
    for (uint32_t i = 0; kind != PHD_JOIN_INNER && i < *count; i++) {
        const uint64_t bit = self->first_bit + self->pairs.left_rows.items[i];
        matched[bit / 8] |= (uint8_t)(1 << bit % 8);
    }
    if (kind == PHD_JOIN_MINUS) *count = 0;
    return PHD_OK;
}

static phd_status give_unmatched(join_op *self, uint32_t *count) {
    const phd_block left = self->pairs.left;
    const uint8_t *matched = (const uint8_t *)self->matched.data;
    self->owes_unmatched = false;
    PHD_TRY(phd_row_list_reserve(&self->rows, left.count));
    uint32_t found = 0;
    for (uint32_t row = 0; row < left.count; row++) {
        const uint64_t bit = self->first_bit + row;
        self->rows.items[found] = row;
        found += !(matched[bit / 8] >> bit % 8 & 1);
    }
    PHD_TRY(phd_block_reserve(&self->output, found, 0));
    for (uint32_t i = 0; i < self->output.width; i++) {
        const origin *from = &self->origins[i];
        self->base.columns[from->var] = from->left == NO_COLUMN ? NULL : self->output.columns[i];
        if (from->left != NO_COLUMN)
            phd_ids_gather(self->output.columns[i], left.columns[from->left], self->rows.items, found);
    }
    *count = found;
    return PHD_OK;
}

static phd_status extend_bits(join_op *self, uint32_t rows) {
    if (self->rounds.first && self->rounds.last) self->first_bit = self->matched.size = 0;
    const size_t size = (self->first_bit + rows) / 8 + 1;
    if (size <= self->matched.size) return PHD_OK;
    char *room = phd_buf_room(&self->matched, size - self->matched.size);
    if (!room) return phd_fail_memory();
    memset(room, 0, size - self->matched.size);
    self->matched.size = size;
    return PHD_OK;
}

static phd_status take_left_block(join_op *self) {
    phd_join_rounds *rounds = &self->rounds;
    phd_block block = {0};
    self->first_bit += self->pairs.left.count;
    const phd_status status = rounds->started ? phd_feed_next(&rounds->left, &block) : PHD_DONE;
    if (status != PHD_OK && status != PHD_DONE) return status;
    if (status == PHD_DONE) {
        PHD_TRY(phd_join_rounds_next(rounds));
        self->first_bit = 0;
        if (rounds->first) self->matched.size = 0;
    }
    if (self->spec->kind != PHD_JOIN_INNER && block.count) {
        PHD_TRY(extend_bits(self, block.count));
        self->owes_unmatched = rounds->last;
    }
    return phd_join_pairs_start(&self->pairs, block);
}

static phd_status join_next(phd_op *op, uint32_t *count) {
    join_op *self = (join_op *)op;
    *count = 0;
    if (phd_join_pairs_ended(&self->pairs)) {
        if (self->owes_unmatched) return give_unmatched(self, count);
        PHD_TRY(take_left_block(self));
    }
    return phd_join_pairs_ended(&self->pairs) ? PHD_OK : give_pairs(self, count);
}

static void join_release(phd_op *op) {
    join_op *self = (join_op *)op;
    phd_join_rounds_free(&self->rounds);
    phd_join_pairs_free(&self->pairs);
    phd_op_close(self->right);
    phd_evaluator_free(self->condition);
    phd_free(self->left_vars);
    phd_free(self->right_vars);
    phd_free(self->origins);
    phd_block_store_free(&self->output);
    phd_buf_free(&self->matched);
    phd_free(self->rows.items);
}

static uint32_t place_of(phd_vars vars, phd_var var) {
    for (uint32_t i = 0; i < vars.count; i++)
        if (vars.items[i] == var) return i;
    return NO_COLUMN;
}

/* Lists the keys, the loose variables, and those of `own` that are wanted and not `taken`. */
static phd_vars list_side(const join_op *self, phd_vars own, phd_vars taken, phd_var *items) {
    const phd_join_spec *spec = self->spec;
    phd_vars listed = {0, items};
    for (uint32_t i = 0; i < spec->keys.count; i++) items[listed.count++] = spec->keys.items[i];
    for (uint32_t i = 0; i < spec->loose.count; i++) items[listed.count++] = spec->loose.items[i];
    for (uint32_t i = 0; i < own.count; i++) {
        const phd_var var = own.items[i];
        if ((spec->condition || place_of(self->base.out, var) != NO_COLUMN) &&
            place_of(listed, var) == NO_COLUMN && place_of(taken, var) == NO_COLUMN)
            items[listed.count++] = var;
    }
    return listed;
}

static void list_origins(join_op *self, phd_vars left, phd_vars right) {
    const uint32_t keys = self->spec->keys.count, shared = keys + self->spec->loose.count;
    for (uint32_t i = 0; i < left.count; i++)
        if (self->spec->condition || place_of(self->base.out, left.items[i]) != NO_COLUMN)
            self->origins[self->output.width++] =
                (origin){left.items[i], i, i >= keys && i < shared ? i : NO_COLUMN};
    for (uint32_t i = shared; i < right.count; i++)
        self->origins[self->output.width++] = (origin){right.items[i], NO_COLUMN, i};
}

static phd_status prepare(join_op *self) {
    const phd_join_spec *spec = self->spec;
    const phd_exec *exec = self->base.exec;
    const bool minus = spec->kind == PHD_JOIN_MINUS;
    const phd_vars none = {0}, left_own = self->base.child->out, right_own = minus ? none : self->right->out;
    const size_t shared = (size_t)spec->keys.count + spec->loose.count;
    self->left_vars = phd_alloc(shared + left_own.count, sizeof *self->left_vars);
    self->right_vars = phd_alloc(shared + right_own.count, sizeof *self->right_vars);
    self->origins = phd_alloc(shared + left_own.count + right_own.count, sizeof *self->origins);
    if (!self->left_vars || !self->right_vars || !self->origins) return phd_fail_memory();

    const phd_vars left = list_side(self, left_own, none, self->left_vars);
    const phd_vars right = list_side(self, right_own, left, self->right_vars);
    list_origins(self, left, right);
    self->pairs = (phd_join_pairs){.table = &self->rounds.table,
                                   .key_count = spec->keys.count,
                                   .loose_count = spec->loose.count,
                                   .keys_are_given = spec->keys_are_given,
                                   .minus = minus};
    if (spec->condition && !minus) PHD_TRY(phd_evaluator_new(spec->condition, &exec->expr, &self->condition));
    return phd_join_rounds_init(&self->rounds, exec,
                                &(phd_join_sides){self->base.child, self->right, left, right,
                                                  spec->keys.count,
                                                  spec->keys.count ? spec->keys.count : spec->loose.count > 0,
                                                  spec->kind == PHD_JOIN_INNER});
}

phd_status phd_op_hash_join(const phd_exec *exec, phd_op *left, phd_op *right, phd_vars out,
                            const phd_join_spec *spec, phd_op **op) {
    static const phd_op_type type = {join_next, join_release};
    *op = NULL;
    join_op *self = phd_op_new(sizeof *self, &type, exec, left, out);
    if (!self) {
        phd_op_close(right);
        return phd_fail_memory();
    }
    self->right = right;
    self->spec = spec;
    const phd_status status = prepare(self);
    self->rounds.spill.op = &self->base;
    if (status == PHD_OK)
        *op = &self->base;
    else
        phd_op_close(&self->base);
    return status;
}
