#include "support/tables.h"

#include "base/memory.h"

enum { TERM_SLOTS = 1 << 18 };

/* A hash table of terms, whose slots are their numbers. It uses malloc, to stay clear of injected faults. */
static phd_term known_terms[TERM_SLOTS];

phd_id test_table_id(phd_term term) {
    static size_t count;
    if (term.kind == PHD_TERM_NONE || phd_id_inline(&term)) return term.kind ? phd_id_inline(&term) : 0;
    size_t slot = phd_term_hash(&term) % TERM_SLOTS;
    while (known_terms[slot].kind && !phd_term_equal(&known_terms[slot], &term))
        slot = (slot + 1) % TERM_SLOTS;
    if (!known_terms[slot].kind) {
        char *copy = malloc((size_t)term.size + term.suffix_size + 1);
        if (!copy || ++count == TERM_SLOTS) fail_now("too many terms");
        memcpy(copy, term.text, term.size);
        if (term.suffix_size) memcpy(copy + term.size, term.suffix, term.suffix_size);
        known_terms[slot] = (phd_term){copy, copy + term.size, term.size, term.suffix_size, term.kind};
    }
    return phd_id_of_number(term.kind, slot + 1, 0, 1);
}

phd_term test_table_term(phd_id id) {
    static char text[PHD_INLINE_TEXT_SIZE];
    if (id == 0) return (phd_term){.text = "", .suffix = ""};
    return phd_id_is_inline(id) ? phd_id_inline_term(id, text) : known_terms[phd_id_number(id, 1) - 1];
}

static phd_status resolve(void *context, const phd_id *ids, size_t count, phd_arena *arena, phd_term *terms) {
    for (size_t i = 0; i < count; i++) {
        terms[i] = test_table_term(ids[i]);
        if (!phd_term_copy(arena, &terms[i], &terms[i])) return phd_fail_memory();
    }
    return PHD_OK;
}

static phd_status intern(void *context, const phd_term *terms, size_t count, phd_id *ids) {
    for (size_t i = 0; i < count; i++) ids[i] = test_table_id(terms[i]);
    return PHD_OK;
}

phd_exec test_table_exec(uint64_t *seed) {
    static const uint32_t batches[] = {1, 7, 64, 1024};
    static const size_t budgets[] = {0, 700, 5000, 40000, (size_t)1 << 30};
    const uint32_t batch_rows = batches[test_below(seed, PHD_COUNT_OF(batches))];
    return (phd_exec){.expr = {.terms = {resolve, intern, NULL}},
                      .var_count = TEST_TABLE_VARS,
                      .batch_rows = batch_rows,
                      .operator_budget = budgets[test_below(seed, PHD_COUNT_OF(budgets))]};
}

phd_id test_table_value(uint64_t *seed, uint32_t choices, bool mixed) {
    /* Halves add exactly as doubles, in any order. */
    static const struct {
        phd_term_kind kind;
        const char *before, *after, *suffix;
    } forms[] = {{PHD_TERM_TYPED, "-", "", PHD_XSD "integer"},
                 {PHD_TERM_TYPED, "0", "", PHD_XSD "integer"},
                 {PHD_TERM_TYPED, "", ".5", PHD_XSD "decimal"},
                 {PHD_TERM_TYPED, "", ".0", PHD_XSD "decimal"},
                 {PHD_TERM_TYPED, "", "e0", PHD_XSD "double"},
                 {PHD_TERM_IRI, "http://example.org/a/long/way/", "", ""},
                 {PHD_TERM_STRING, "", "", ""},
                 {PHD_TERM_TYPED, "200", "-01-01", PHD_XSD "date"},
                 {PHD_TERM_TYPED, "200", "-01-01T03:00:00+05:00", PHD_XSD "dateTime"},
                 {PHD_TERM_TYPED, "200", "-01-01T00:00:00.5Z", PHD_XSD "dateTime"},
                 {PHD_TERM_LANG, "", "", "en"},
                 {PHD_TERM_BLANK, "b", "", ""},
                 {PHD_TERM_NONE, "", "", ""}};
    const uint32_t choice = test_below(seed, choices), number = choice / 3;
    if (choice % 3 == 0) return phd_id_of_integer(number);
    const size_t form = phd_mix(choice) % (mixed ? PHD_COUNT_OF(forms) : 5);
    char text[64];
    const int size = snprintf(text, sizeof text, "%s%u%s", forms[form].before, number, forms[form].after);
    return test_table_id((phd_term){text, forms[form].suffix, (uint32_t)size,
                                    (uint32_t)strlen(forms[form].suffix), forms[form].kind});
}

void test_table_add(test_table *table, test_table_row row) {
    if ((table->count & (table->count - 1)) == 0) {
        test_table_row *grown = realloc(table->rows, (2 * table->count + 1) * sizeof row);
        if (!grown) fail_now("out of memory");
        table->rows = grown;
    }
    table->rows[table->count++] = row;
}

typedef struct {
    phd_op base;
    const test_table *table;
    size_t given;
    uint64_t seed;
    phd_id *ids;
} table_op;

static phd_status table_next(phd_op *op, uint32_t *count) {
    table_op *self = (table_op *)op;
    const uint32_t most = op->exec->batch_rows;
    const uint32_t wanted = test_below(&self->seed, 2) ? most : test_below(&self->seed, most);
    if (self->given == self->table->count) return PHD_DONE;
    *count = (uint32_t)PHD_MIN(wanted, self->table->count - self->given);
    free(self->ids); /* so that a sanitizer sees any use of an old batch */
    self->ids = malloc((size_t)*count * op->out.count * sizeof(phd_id) + 1);
    if (!self->ids) fail_now("out of memory");
    for (size_t i = 0; i < op->out.count; i++) {
        phd_id *column = self->ids + i * *count, any = 0;
        for (size_t row = 0; row < *count; row++)
            any |= column[row] = self->table->rows[self->given + row].at[op->out.items[i]];
        op->columns[op->out.items[i]] = any ? column : NULL;
    }
    self->given += *count;
    return PHD_OK;
}

static void table_release(phd_op *op) {
    free(((table_op *)op)->ids);
}

phd_op *test_table_op(const phd_exec *exec, const test_table *table, phd_vars out) {
    static const phd_op_type type = {table_next, table_release};
    table_op *self = phd_op_new(sizeof *self, &type, exec, NULL, out);
    if (!self) return NULL;
    self->table = table;
    self->seed = table->count;
    return &self->base;
}

phd_status test_table_collect(phd_op *op, test_table *table) {
    phd_batch batch;
    phd_status status;
    while ((status = phd_op_next(op, &batch)) == PHD_OK) {
        assert_true(batch.count <= op->exec->batch_rows);
        for (uint32_t row = 0; row < batch.count; row++) {
            test_table_row copy = {0};
            for (uint32_t i = 0; i < op->out.count; i++)
                if (batch.columns[op->out.items[i]])
                    copy.at[op->out.items[i]] = batch.columns[op->out.items[i]][row];
            test_table_add(table, copy);
        }
    }
    phd_op_close(op);
    return status == PHD_DONE ? PHD_OK : status;
}

test_table_row test_table_project(const test_table_row *row, phd_vars vars) {
    test_table_row projected = {0};
    for (uint32_t i = 0; i < vars.count; i++) projected.at[vars.items[i]] = row->at[vars.items[i]];
    return projected;
}

static int compare_rows(const void *a, const void *b) {
    return memcmp(a, b, sizeof(test_table_row));
}

void test_table_sort(test_table *table) {
    if (table->count) qsort(table->rows, table->count, sizeof *table->rows, compare_rows);
}

void test_table_assert_equal(test_table *got, test_table *want) {
    assert_int_equal(got->count, want->count);
    for (size_t i = 0; i < got->count && i < want->count; i++)
        if (!test_table_same(got->rows[i], want->rows[i])) fail_now("row %zu differs", i);
    free(got->rows);
    free(want->rows);
    *got = *want = (test_table){0};
}

void test_table_faults(phd_status (*open)(const phd_exec *exec, const test_table *input, phd_op **op)) {
    uint64_t seed = 1;
    test_table input = {0};
    for (int i = 0; i < 40; i++) {
        const phd_id key = phd_id_of_integer(test_below(&seed, 20));
        test_table_add(&input, (test_table_row){{key, test_table_value(&seed, 30, i % 2)}});
    }
    phd_stop stop = {0};
    phd_exec exec = test_table_exec(&seed);
    exec.batch_rows = 8;
    exec.operator_budget = 300;
    exec.expr.stop = &stop;
    const size_t used = phd_memory_used();
    for (uint64_t nth = 1;; nth++) {
        phd_op *op = NULL;
        test_table output = {0};
        phd_memory_fail_nth(stop.cancelled ? 0 : nth);
        phd_status status = open(&exec, &input, &op);
        if (status == PHD_OK) status = test_table_collect(op, &output);
        const bool fired = !phd_memory_fail_nth(0);
        free(output.rows);
        assert_int_equal(phd_memory_used(), used);
        assert_int_equal(status, stop.cancelled ? PHD_ERR_CANCELLED : fired ? PHD_ERR_MEMORY : PHD_OK);
        if (stop.cancelled) break;
        stop.cancelled = !fired;
    }
    free(input.rows);
}
