/* GROUP BY. It works in passes. A pass takes groups until memory is full, and from then on spills the rows of
 * other groups, whose partitions later passes read. So a group is always whole within one pass. */
#include "base/memory.h"
#include "query/exec/blocking/aggregate.h"
#include "query/exec/blocking/sieve.h"

/* One aggregate. An input row is the keys, then the arguments of each in turn. */
typedef struct {
    phd_aggregator aggregator;
    uint32_t first_column, width;
    bool sifts;
    phd_sieve sieve; /* of its arguments and then, if there are keys, the group's number */
} aggregate_slot;

typedef struct {
    phd_op base;
    const phd_group_spec *spec;
    size_t budget;
    bool may_spill;
    aggregate_slot *slots;
    phd_var *input_vars;
    phd_aggregate_scratch scratch;

    phd_spill spill;
    phd_feed input;
    phd_scatter scatter;
    phd_key_table groups;
    bool full;
    bool input_ended;

    phd_row_list numbers, rows;
    phd_block_store resident; /* the rows of a block whose groups are in this pass */
    phd_block_store wide_numbers;
    const phd_id **sieve_columns;

    bool giving;
    uint32_t given;
    phd_block_store output; /* the keys, then a result and an extra for each aggregate */
} group_op;

static uint32_t group_count(const group_op *self) {
    return self->spec->keys.count ? self->groups.count : 1;
}

static phd_status add_sifted(group_op *self, aggregate_slot *slot, phd_block fresh) {
    if (fresh.count == 0) return PHD_OK;
    phd_aggregate_rows rows = {.count = fresh.count};
    if (slot->aggregator.spec->argument != PHD_NO_VAR) rows.values = fresh.columns[0];
    if (self->spec->keys.count) {
        PHD_TRY(phd_row_list_reserve(&self->rows, fresh.count));
        for (uint32_t i = 0; i < fresh.count; i++)
            self->rows.items[i] = (uint32_t)fresh.columns[slot->width][i];
        rows.groups = self->rows.items;
    }
    return phd_aggregator_add(&slot->aggregator, &rows);
}

static phd_status sift(group_op *self, aggregate_slot *slot, phd_block block, const uint32_t *groups) {
    for (uint32_t i = 0; i < slot->width; i++) self->sieve_columns[i] = block.columns[slot->first_column + i];
    if (groups) {
        PHD_TRY(phd_block_reserve(&self->wide_numbers, block.count, 0));
        phd_id *wide = self->wide_numbers.columns[0];
        for (uint32_t row = 0; row < block.count; row++) wide[row] = groups[row];
        self->sieve_columns[slot->width] = wide;
    }
    phd_block fresh;
    PHD_TRY(phd_sieve_put(&slot->sieve, (phd_block){block.count, self->sieve_columns}, &fresh));
    return add_sifted(self, slot, fresh);
}

/* Spills the rows of groups that this pass does not hold, and leaves the others. */
static phd_status keep_resident(group_op *self, phd_block *block) {
    uint32_t *numbers = self->numbers.items, kept = 0;
    phd_key_table_find(&self->groups, *block, numbers);
    PHD_TRY(phd_scatter_put(&self->scatter, *block, numbers));
    PHD_TRY(phd_row_list_reserve(&self->rows, block->count));
    for (uint32_t row = 0; row < block->count; row++) {
        self->rows.items[kept] = row;
        numbers[kept] = numbers[row];
        kept += numbers[row] != PHD_NO_KEY;
    }
    PHD_TRY(phd_block_gather(&self->resident, block->columns, self->rows.items, kept));
    *block = phd_block_of(&self->resident, kept);
    return PHD_OK;
}

static phd_status add_block(group_op *self, phd_block block) {
    const uint32_t *groups = NULL;
    if (self->spec->keys.count) {
        PHD_TRY(phd_row_list_reserve(&self->numbers, block.count));
        PHD_TRY(self->full ? keep_resident(self, &block)
                           : phd_key_table_add(&self->groups, block, self->numbers.items));
        groups = self->numbers.items;
    }
    size_t held = 0;
    for (uint32_t i = 0; i < self->spec->aggregate_count; i++) {
        aggregate_slot *slot = &self->slots[i];
        PHD_TRY(phd_aggregator_extend(&slot->aggregator, group_count(self)));
        const phd_aggregate_rows rows = {block.count, groups,
                                         slot->width > 0 ? block.columns[slot->first_column] : NULL,
                                         slot->width > 1 ? block.columns[slot->first_column + 1] : NULL};
        PHD_TRY(slot->sifts ? sift(self, slot, block, groups) : phd_aggregator_add(&slot->aggregator, &rows));
        held += phd_aggregator_size(&slot->aggregator);
    }
    if (groups) self->full |= held > self->budget || phd_key_table_fills(&self->groups, self->budget - held);
    return PHD_OK;
}

static phd_status drain_sieve(group_op *self, aggregate_slot *slot) {
    for (phd_block fresh;;) {
        const phd_status status = phd_sieve_drain(&slot->sieve, &fresh);
        if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
        PHD_TRY(add_sifted(self, slot, fresh));
    }
}

static phd_status run_pass(group_op *self) {
    while (!self->input_ended && (self->may_spill || !self->full)) {
        phd_block block;
        const phd_status status = phd_feed_next(&self->input, &block);
        self->input_ended = status == PHD_DONE;
        if (status != PHD_OK && status != PHD_DONE) return status;
        if (block.count) PHD_TRY(add_block(self, block));
    }
    for (uint32_t i = 0; i < self->spec->aggregate_count; i++) {
        PHD_TRY(phd_aggregator_extend(&self->slots[i].aggregator, group_count(self)));
        if (self->slots[i].sifts) PHD_TRY(drain_sieve(self, &self->slots[i]));
    }
    self->giving = true;
    return PHD_OK;
}

/* PHD_DONE if there is nothing left to read. */
static phd_status turn_to_next_pass(group_op *self) {
    for (uint32_t i = 0; i < self->spec->aggregate_count; i++)
        phd_aggregator_clear(&self->slots[i].aggregator);
    phd_key_table_free(&self->groups);
    self->giving = self->full = false;
    self->given = 0;
    if (!self->input_ended) return PHD_OK;
    phd_spill_run run = {0};
    PHD_TRY(phd_scatter_next(&self->scatter, &run));
    phd_feed_take(&self->input, &run);
    self->input_ended = false;
    return PHD_OK;
}

static phd_status give_groups(group_op *self, uint32_t count) {
    const phd_vars keys = self->spec->keys;
    PHD_TRY(phd_block_reserve(&self->output, count, 0));
    phd_id **column = self->output.columns;
    for (uint32_t key = 0; key < keys.count; key++, column++) {
        for (size_t i = 0; i < count; i++)
            (*column)[i] = self->groups.keys[(self->given + i) * keys.count + key];
        self->base.columns[keys.items[key]] = *column;
    }
    for (uint32_t i = 0; i < self->spec->aggregate_count; i++, column += 2) {
        const phd_group_aggregate *aggregate = &self->spec->aggregates[i];
        PHD_TRY(phd_aggregator_finish(&self->slots[i].aggregator, self->given, count, column[0], column[1]));
        self->base.columns[aggregate->result] = column[0];
        if (self->spec->phase == PHD_GROUP_PARTIAL && phd_aggregate_has_extra(aggregate->kind))
            self->base.columns[aggregate->extra] = column[1];
    }
    self->given += count;
    return PHD_OK;
}

static phd_status group_next(phd_op *op, uint32_t *count) {
    group_op *self = (group_op *)op;
    if (self->giving && self->given == group_count(self)) PHD_TRY(turn_to_next_pass(self));
    if (!self->giving) PHD_TRY(run_pass(self));
    *count = PHD_MIN(group_count(self) - self->given, op->exec->batch_rows);
    return *count ? give_groups(self, *count) : PHD_OK;
}

static void group_release(phd_op *op) {
    group_op *self = (group_op *)op;
    for (uint32_t i = 0; self->slots && i < self->spec->aggregate_count; i++) {
        phd_aggregator_clear(&self->slots[i].aggregator);
        phd_sieve_free(&self->slots[i].sieve);
    }
    phd_free(self->slots);
    phd_free(self->input_vars);
    phd_aggregate_scratch_free(&self->scratch);
    phd_feed_free(&self->input);
    phd_scatter_free(&self->scatter);
    phd_spill_close(&self->spill);
    phd_key_table_free(&self->groups);
    phd_free(self->numbers.items);
    phd_free(self->rows.items);
    phd_block_store_free(&self->resident);
    phd_block_store_free(&self->wide_numbers);
    phd_free(self->sieve_columns);
    phd_block_store_free(&self->output);
}

static bool needs_sieve(const phd_group_spec *spec, const phd_group_aggregate *aggregate) {
    return aggregate->distinct && spec->phase != PHD_GROUP_FINAL &&
           !phd_aggregate_ignores_repeats(aggregate->kind);
}

/* Lists the variables that an aggregate reads, and gives their number. */
static uint32_t list_arguments(const phd_group_spec *spec, const phd_group_aggregate *aggregate,
                               phd_var *vars) {
    if (spec->phase == PHD_GROUP_FINAL) {
        vars[0] = aggregate->result;
        vars[1] = aggregate->extra;
        return phd_aggregate_has_extra(aggregate->kind) ? 2 : 1;
    }
    vars[0] = aggregate->argument;
    if (aggregate->argument != PHD_NO_VAR) return 1;
    const uint32_t count = aggregate->distinct ? spec->scope.count : 0;
    for (uint32_t i = 0; i < count; i++) vars[i] = spec->scope.items[i];
    return count;
}

static phd_status prepare(group_op *self) {
    const phd_group_spec *spec = self->spec;
    const phd_exec *exec = self->base.exec;
    const uint32_t keys = spec->keys.count, widest = spec->scope.count + 2;
    self->slots = phd_zalloc(spec->aggregate_count, sizeof *self->slots);
    self->input_vars = phd_alloc(keys + (size_t)spec->aggregate_count * widest, sizeof *self->input_vars);
    self->sieve_columns = phd_alloc(widest, sizeof *self->sieve_columns);
    if (!self->slots || !self->input_vars || !self->sieve_columns) return phd_fail_memory();

    uint32_t sieves = 0, width = keys;
    for (uint32_t i = 0; i < spec->aggregate_count; i++) sieves += needs_sieve(spec, &spec->aggregates[i]);
    self->budget = exec->operator_budget / PHD_MAX(sieves + (keys > 0), 1);
    self->may_spill = spec->phase != PHD_GROUP_PARTIAL || sieves > 0;
    for (uint32_t i = 0; i < keys; i++) self->input_vars[i] = spec->keys.items[i];
    for (uint32_t i = 0; i < spec->aggregate_count; i++) {
        aggregate_slot *slot = &self->slots[i];
        slot->aggregator =
            (phd_aggregator){.spec = &spec->aggregates[i], .phase = spec->phase, .scratch = &self->scratch};
        slot->first_column = width;
        width += slot->width = list_arguments(spec, &spec->aggregates[i], self->input_vars + width);
        slot->sifts = needs_sieve(spec, &spec->aggregates[i]);
        if (slot->sifts)
            PHD_TRY(phd_sieve_init(&slot->sieve, slot->width + (keys > 0), self->budget, &self->spill));
    }
    self->scratch.source = &exec->expr.terms;
    self->scratch.rules =
        (phd_region_rules){self->budget / PHD_MAX(spec->aggregate_count, 1), exec->spill_folder};
    self->spill = (phd_spill){.exec = exec, .op = &self->base};
    self->scatter = (phd_scatter){.spill = &self->spill, .width = width, .key_width = keys};
    self->groups.width = keys;
    self->resident.width = width;
    self->wide_numbers.width = 1;
    self->output.width = keys + 2 * spec->aggregate_count;
    return phd_feed_init(&self->input, self->base.child, (phd_vars){width, self->input_vars}, &self->spill);
}

phd_status phd_op_group(const phd_exec *exec, phd_op *child, phd_vars out, const phd_group_spec *spec,
                        phd_op **op) {
    static const phd_op_type type = {group_next, group_release};
    *op = NULL;
    group_op *self = phd_op_new(sizeof *self, &type, exec, child, out);
    if (!self) return phd_fail_memory();
    self->spec = spec;
    const phd_status status = prepare(self);
    if (status == PHD_OK)
        *op = &self->base;
    else
        phd_op_close(&self->base);
    return status;
}
