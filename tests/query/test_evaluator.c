/* The batch evaluator against the plain one, and what it asks of the dictionary. */
#include "base/memory.h"
#include "support/expressions.h"
#include "support/testing.h"

enum { MOST_TERMS = 1 << 15, MOST_ROWS = 1200 };

/* A dictionary that counts its use. A term's number is its place in a hash table. */
static struct {
    phd_arena arena;
    phd_term terms[MOST_TERMS];
    size_t count;
    size_t fetched;       /* ids other than 0 */
    size_t largest_fetch; /* in bytes */
    size_t intern_calls;
} dictionary;

static phd_status intern(void *context, const phd_term *terms, size_t count, phd_id *ids) {
    (void)context;
    dictionary.intern_calls++;
    for (size_t i = 0; i < count; i++) {
        ids[i] = phd_id_inline(&terms[i]);
        if (ids[i] || terms[i].kind == PHD_TERM_NONE) continue;
        size_t at = phd_term_hash(&terms[i]) % MOST_TERMS;
        while (dictionary.terms[at].kind && !phd_term_equal(&dictionary.terms[at], &terms[i]))
            at = (at + 1) % MOST_TERMS;
        if (!dictionary.terms[at].kind) {
            assert_true(++dictionary.count < MOST_TERMS);
            if (!phd_term_copy(&dictionary.arena, &terms[i], &dictionary.terms[at])) return phd_fail_memory();
        }
        ids[i] = phd_id_of_number(terms[i].kind, at + 1, 0, 1);
    }
    return PHD_OK;
}

static phd_status resolve(void *context, const phd_id *ids, size_t count, phd_arena *arena, phd_term *terms) {
    (void)context;
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        char text[PHD_INLINE_TEXT_SIZE];
        const bool stored = ids[i] && !phd_id_is_inline(ids[i]);
        const phd_term term =
            stored ? dictionary.terms[phd_id_number(ids[i], 1) - 1] : phd_id_inline_term(ids[i], text);
        assert_int_equal(term.kind, phd_id_kind(ids[i]));
        if (!phd_term_copy(arena, &term, &terms[i])) return phd_fail_memory();
        dictionary.fetched += ids[i] != 0;
        bytes += term.size;
    }
    dictionary.largest_fetch = PHD_MAX(dictionary.largest_fetch, bytes);
    return PHD_OK;
}

static const phd_expr_context context = {
    .terms = {resolve, intern, NULL}, .base = "http://e/", .query_id = 7};
static phd_id cells[TEST_EXPRESSION_VARS][MOST_ROWS];
static phd_id samples[256];

static int clear_dictionary(void **state) {
    (void)state;
    phd_arena_free(&dictionary.arena);
    memset(&dictionary, 0, sizeof dictionary);
    return 0;
}

static phd_id id_of(const char *text) {
    phd_term term;
    phd_id id;
    assert_ok(test_expression_value(text, NULL, &dictionary.arena, &term));
    assert_ok(intern(NULL, &term, 1, &id));
    return id;
}

static int load_samples(void **state) {
    clear_dictionary(state);
    for (size_t i = 0; i < test_sample_term_count; i++) samples[i] = id_of(test_sample_terms[i]);
    return 0;
}

typedef struct {
    test_expression parsed;
    const phd_id *columns[TEST_EXPRESSION_VARS + 1];
    phd_evaluator *evaluator;
} subject;

static subject open_subject(const char *text) {
    subject self = {.parsed = test_expression_parse(text)};
    for (int i = 0; i < TEST_EXPRESSION_VARS; i++) self.columns[self.parsed.query->columns[i]] = cells[i];
    assert_ok(phd_evaluator_new(self.parsed.expr, &context, &self.evaluator));
    return self;
}

static void close_subject(subject *self) {
    phd_evaluator_free(self->evaluator);
    phd_parsed_query_free(self->parsed.query);
}

static void check_batch(const subject *self, const char *text, uint32_t count) {
    static phd_id ids[MOST_ROWS];
    static phd_term terms[MOST_ROWS];
    static uint32_t rows[MOST_ROWS];
    const phd_batch batch = {count, self->columns};
    phd_arena arena = {0};
    uint32_t selected, seen = 0;
    assert_ok(phd_evaluator_select(self->evaluator, &batch, rows, &selected));
    assert_ok(phd_evaluator_ids(self->evaluator, &batch, ids));
    assert_ok(phd_evaluator_terms(self->evaluator, &batch, &arena, terms));
    for (uint32_t at = 0; at < count; at++) {
        phd_term row[TEST_EXPRESSION_VARS + 1] = {0}, want;
        phd_id want_id;
        for (size_t var = 0; var < PHD_COUNT_OF(row); var++)
            if (self->columns[var]) assert_ok(resolve(NULL, &self->columns[var][at], 1, &arena, &row[var]));
        assert_ok(phd_expr_evaluate(self->parsed.expr, &context, row, &arena, &want));
        assert_ok(intern(NULL, &want, 1, &want_id));
        const bool kept = seen < selected && rows[seen] == at;
        seen += kept;
        if (ids[at] != want_id || !phd_term_equal(&terms[at], &want) || kept != phd_term_is_true(&want))
            fail_now("%s on %s, %s, %s: got %s, not %s", text, test_term_text(&row[0], &arena),
                     test_term_text(&row[1], &arena), test_term_text(&row[2], &arena),
                     test_term_text(&terms[at], &arena), test_term_text(&want, &arena));
    }
    assert_int_equal(seen, selected);
    phd_arena_free(&arena);
}

/* Each # is an operand. */
static const char *const shapes[] = {"(# = #)",
                                     "(# != #)",
                                     "(# < #)",
                                     "(# <= #)",
                                     "(# > #)",
                                     "(# >= #)",
                                     "(# + #)",
                                     "(# - #)",
                                     "(# * #)",
                                     "(# / #)",
                                     "(-(#))",
                                     "(+(#))",
                                     "(!(#))",
                                     "(# && #)",
                                     "(# || #)",
                                     "(# || # || #)",
                                     "(# && # || #)",
                                     "(# IN (#, #))",
                                     "(# NOT IN (1, 2, :x, 'a', 'a'@en))",
                                     "(# IN (1.0, true, '2020-02-29Z'^^xsd:date))",
                                     "(# IN (1e0, 'a', 7))",
                                     "(# IN ('a'^^:type, 'NaN'^^xsd:double))",
                                     "(# IN ())",
                                     "BOUND(?a)",
                                     "IF(#, #, #)",
                                     "COALESCE(#, #)",
                                     "sameTerm(#, #)",
                                     "isIRI(#)",
                                     "isBlank(#)",
                                     "isLiteral(#)",
                                     "isNumeric(#)",
                                     "ABS(#)",
                                     "ROUND(#)",
                                     "YEAR(#)",
                                     "DAY(#)",
                                     "HOURS(#)",
                                     "MINUTES(#)",
                                     "STR(#)",
                                     "LANG(#)",
                                     "DATATYPE(#)",
                                     "xsd:decimal(#)",
                                     "xsd:date(#)",
                                     "CONCAT(STR(#), #)",
                                     "REGEX(STR(#), STR(#))",
                                     "STRSTARTS(#, #)",
                                     "SUBSTR(STR(#), #)",
                                     "STRDT(#, xsd:integer)"};

static void put_expression(phd_buf *out, uint64_t *seed, uint32_t depth) {
    if (depth == 0 && test_below(seed, 3) == 0) {
        const char *term = test_sample_terms[test_below(seed, test_sample_term_count)];
        phd_buf_text(out, term);
    } else if (depth == 0) {
        phd_buf_printf(out, "?%c", 'a' + test_below(seed, TEST_EXPRESSION_VARS));
    } else {
        for (const char *at = shapes[test_below(seed, PHD_COUNT_OF(shapes))]; *at; at++) {
            if (*at == '#')
                put_expression(out, seed, test_below(seed, depth));
            else
                phd_buf_char(out, *at);
        }
    }
}

static void test_every_shape_on_every_pair(void **state) {
    const size_t count = test_sample_term_count;
    for (size_t shape = 0; shape < PHD_COUNT_OF(shapes); shape++) {
        phd_buf text = {0};
        int operands = 0;
        for (const char *at = shapes[shape]; *at; at++)
            phd_buf_printf(&text, *at == '#' ? "?%c" : "%c", *at == '#' ? 'a' + operands++ : *at);
        load_samples(state);
        subject self = open_subject(phd_buf_terminated(&text));
        for (size_t b = 0; b < (operands > 1 ? count : 1); b++) {
            for (size_t a = 0; a < count; a++) {
                cells[0][a] = samples[a];
                cells[1][a] = samples[b];
                cells[2][a] = samples[(a * 7 + b) % count];
            }
            check_batch(&self, text.data, count);
        }
        close_subject(&self);
        phd_buf_free(&text);
    }
}

static void fill_cells(uint64_t *seed, uint32_t rows) {
    for (int var = 0; var < TEST_EXPRESSION_VARS; var++) {
        const uint32_t first = test_below(seed, test_sample_term_count), span = 1 + test_below(seed, 60);
        for (uint32_t row = 0; row < rows; row++)
            cells[var][row] = samples[(first + test_below(seed, span)) % test_sample_term_count];
    }
}

static void test_random_expressions(void **state) {
    uint64_t seed = 1;
    for (int round = 0; round < 3000; round++) {
        phd_buf text = {0};
        put_expression(&text, &seed, round % 5);
        if (dictionary.count > MOST_TERMS / 2) load_samples(state);
        subject self = open_subject(phd_buf_terminated(&text));
        if (round % 7 == 0) self.columns[self.parsed.query->columns[1]] = NULL;
        for (int batch = 0; batch < 2; batch++) {
            const uint32_t rows = round % 101 == 0 ? MOST_ROWS : test_below(&seed, 40);
            fill_cells(&seed, rows);
            check_batch(&self, text.data, rows);
        }
        close_subject(&self);
        phd_buf_free(&text);
    }
}

static void test_text_is_fetched_only_where_needed(void **state) {
    (void)state;
    static const struct {
        const char *text;
        size_t fetched;
    } cases[] = {
        {"?a", 0},
        {"BOUND(?a) && !isBlank(?a) && isLiteral(?b)", 0},
        {"?a = :x || ?a != ?b || sameTerm(?a, ?c)", 0},
        {"?b IN ('s1', 's2', :x, 3)", 0},
        {"?b = CONCAT('s', '1')", 0},
        {"IF(?c * 2 + 1 > 7.5, ?a, COALESCE(?b, 'none'))", 0},
        {"?a < ?b", 0},
        {"?c+1 > '5'^^xsd:int", 0},
        {"REGEX(?b, '1')", 10},
        {"REGEX(?b, '1') || STRLEN(?b) > 5", 10},
        {"REGEX(?b, '1') && ?c < 3", 3},
        {"?c >= 3 || CONTAINS(?b, '1')", 3},
        {"REGEX(?b, 's') || STR(?a) = ''", 10},
    };
    static const char *const strings[] = {"'s0'", "'s1'", "'s2'", "'s3'", "'s4'",
                                          "'s5'", "'s6'", "'s7'", "'s8'", "'s9'"};
    for (uint32_t row = 0; row < MOST_ROWS; row++) {
        cells[0][row] = row < 2 ? id_of(row ? ":x" : ":y") : cells[0][row % 2];
        cells[1][row] = row < 10 ? id_of(strings[row]) : cells[1][row % 10];
        cells[2][row] = phd_id_of_integer(row % 10);
    }
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        subject self = open_subject(cases[i].text);
        static phd_id ids[MOST_ROWS];
        dictionary.fetched = dictionary.intern_calls = 0;
        assert_ok(phd_evaluator_ids(self.evaluator, &(phd_batch){MOST_ROWS, self.columns}, ids));
        if (dictionary.fetched != cases[i].fetched)
            fail_now("%s fetched %zu", cases[i].text, dictionary.fetched);
        assert_ok(phd_evaluator_ids(self.evaluator, &(phd_batch){MOST_ROWS, self.columns}, ids));
        assert_in_range(dictionary.intern_calls, 0, 1);
        close_subject(&self);
    }
}

static void test_fresh_values_are_not_shared(void **state) {
    (void)state;
    static const char *const cases[] = {"RAND()", "UUID()", "CONCAT(?a, STRUUID())", "BNODE()"};
    enum { ROWS = 50 };
    for (uint32_t row = 0; row < ROWS; row++) cells[0][row] = id_of("'a'");
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        subject self = open_subject(cases[i]);
        phd_id ids[ROWS];
        const size_t before = dictionary.count;
        assert_ok(phd_evaluator_ids(self.evaluator, &(phd_batch){ROWS, self.columns}, ids));
        assert_int_equal(dictionary.count - before, ROWS);
        close_subject(&self);
    }
}

static void test_labelled_blank_node_follows_its_solution(void **state) {
    (void)state;
    const phd_expr label = {.kind = PHD_EXPR_TERM, .term = phd_term_of(PHD_TERM_STRING, "x")};
    const phd_expr solution = {.kind = PHD_EXPR_VAR}, *args[] = {&label, &solution};
    const phd_expr bnode = {.kind = PHD_EXPR_BNODE, .arg_count = 2, .args = args};
    const phd_id solutions[] = {phd_id_of_integer(1), phd_id_of_integer(2), phd_id_of_integer(1)},
                 *column = solutions;
    phd_evaluator *evaluator;
    phd_id ids[3];
    assert_ok(phd_evaluator_new(&bnode, &context, &evaluator));
    assert_ok(phd_evaluator_ids(evaluator, &(phd_batch){3, &column}, ids));
    assert_true(phd_id_tag(ids[0]) == PHD_TAG_BLANK && ids[0] == ids[2] && ids[0] != ids[1]);
    phd_evaluator_free(evaluator);
}

static void test_long_terms_are_fetched_in_slices(void **state) {
    (void)state;
    enum { SIZE = 20000 };
    static char text[SIZE];
    static uint32_t rows[MOST_ROWS];
    for (uint32_t row = 0; row < MOST_ROWS; row++) {
        snprintf(text, sizeof text, "%u", row);
        assert_ok(intern(NULL, &(phd_term){.text = text, .size = SIZE, .kind = PHD_TERM_STRING}, 1,
                         &cells[0][row]));
    }
    subject self = open_subject("STRSTARTS(?a, '11')");
    uint32_t count;
    assert_ok(phd_evaluator_select(self.evaluator, &(phd_batch){MOST_ROWS, self.columns}, rows, &count));
    assert_int_equal(count, 1 + 10 + 100);
    assert_true(dictionary.largest_fetch < 6 * PHD_MIB);
    close_subject(&self);
}

static void test_every_allocation_may_fail(void **state) {
    (void)state;
    enum { ROWS = 100 };
    subject self = open_subject("?a IN (:x, 2) || REGEX(STR(?b), '[a\\\\s]{9} x', 'ix') || "
                                "REPLACE(UCASE(STR(?a)), STR(?c), '') = SHA1('') || "
                                "?b * 100000000000000000000000000000000000000001 > 1 / 3");
    uint64_t seed = 5, nth = 0;
    fill_cells(&seed, ROWS);
    for (bool fired = true; fired;) {
        const size_t before = phd_memory_used();
        phd_evaluator *evaluator;
        uint32_t rows[ROWS], count;
        phd_memory_fail_nth(++nth);
        phd_status status = phd_evaluator_new(self.parsed.expr, &context, &evaluator);
        if (status == PHD_OK)
            status = phd_evaluator_select(evaluator, &(phd_batch){ROWS, self.columns}, rows, &count);
        fired = !phd_memory_fail_nth(0);
        assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
        phd_evaluator_free(evaluator);
        assert_int_equal(phd_memory_used(), before);
    }
    assert_true(nth > 30);
    close_subject(&self);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(test_every_shape_on_every_pair, load_samples),
        cmocka_unit_test_setup(test_random_expressions, load_samples),
        cmocka_unit_test_setup(test_text_is_fetched_only_where_needed, load_samples),
        cmocka_unit_test_setup(test_fresh_values_are_not_shared, load_samples),
        cmocka_unit_test_setup(test_labelled_blank_node_follows_its_solution, load_samples),
        cmocka_unit_test_setup(test_long_terms_are_fetched_in_slices, load_samples),
        cmocka_unit_test_setup(test_every_allocation_may_fail, load_samples),
    };
    return cmocka_run_group_tests(tests, NULL, clear_dictionary);
}
