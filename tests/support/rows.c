#include "support/rows.h"

#include <ctype.h>

#include "query/syntax/parser.h"
#include "rdf/ntriples.h"
#include "support/testing.h"

enum { PRINTED_ROWS = 40 };

void *test_alloc(phd_arena *arena, size_t count, size_t size) {
    void *memory = phd_arena_alloc(arena, count, size);
    if (!memory) fail_now("out of memory");
    return memory;
}

static void *grown(phd_arena *arena, const void *old, size_t old_size, size_t size) {
    void *memory = test_alloc(arena, size, 1);
    return old && old_size ? memcpy(memory, old, old_size) : memory;
}

phd_term test_literal(phd_arena *arena, const char *text, const char *datatype, const char *language) {
    phd_term term = phd_term_of(PHD_TERM_STRING, text);
    if (language && *language) {
        char *lower = test_alloc(arena, strlen(language) + 1, 1);
        for (size_t i = 0; language[i]; i++) lower[i] = (char)tolower(language[i]);
        return (phd_term){text, lower, term.size, strlen(lower), PHD_TERM_LANG};
    }
    if (!datatype || !strcmp(datatype, PHD_XSD "string")) return term;
    return (phd_term){text, datatype, term.size, strlen(datatype), PHD_TERM_TYPED};
}

phd_term test_term(phd_arena *arena, const char *text) {
    phd_buf source = {0};
    phd_buf_printf(&source, TEST_PREFIXES "CONSTRUCT { ?s ?p %s } {}", text);
    phd_parsed_query *query;
    assert_ok(phd_parse_query(source.data, source.size, text, 1, NULL, &query));
    phd_term term = strncmp(text, "_:", 2) ? query->template_triples[0].at[PHD_O].term
                                           : phd_term_of(PHD_TERM_BLANK, text + 2);
    assert_true(phd_term_copy(arena, &term, &term));
    phd_parsed_query_free(query);
    phd_buf_free(&source);
    return term;
}

void test_rows_add_column(test_rows *rows, const char *name) {
    rows->names =
        grown(&rows->arena, rows->names, rows->width * sizeof name, (rows->width + 1) * sizeof name);
    rows->names[rows->width++] = grown(&rows->arena, name, strlen(name), strlen(name) + 1);
}

test_rows test_rows_of_graph(void) {
    test_rows rows = {0};
    test_rows_add_column(&rows, "subject");
    test_rows_add_column(&rows, "predicate");
    test_rows_add_column(&rows, "object");
    return rows;
}

test_rows test_rows_of_quads(void) {
    test_rows rows = test_rows_of_graph();
    test_rows_add_column(&rows, "graph");
    return rows;
}

size_t test_rows_column(const test_rows *rows, const char *name) {
    size_t column = 0;
    while (column < rows->width && strcmp(rows->names[column], name) != 0) column++;
    return column;
}

phd_term *test_rows_add(test_rows *rows, const phd_term *row) {
    if (rows->count == rows->capacity) {
        const size_t row_size = rows->width * sizeof *row, rank_size = sizeof *rows->ranks;
        rows->capacity = 2 * rows->capacity + 16;
        rows->cells = grown(&rows->arena, rows->cells, rows->count * row_size, rows->capacity * row_size);
        rows->ranks = grown(&rows->arena, rows->ranks, rows->count * rank_size, rows->capacity * rank_size);
    }
    phd_term *added = test_rows_at(rows, rows->count++);
    for (size_t i = 0; i < rows->width; i++)
        assert_true(phd_term_copy(&rows->arena, row ? &row[i] : &(phd_term){0}, &added[i]));
    return added;
}

bool test_terms_equal(const phd_term *a, const phd_term *b, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!phd_term_equal(&a[i], &b[i])) return false;
    return true;
}

void test_rows_drop_repeats(test_rows *rows) {
    size_t kept = 0;
    for (size_t i = 0; i < rows->count; i++) {
        size_t twin = 0;
        while (twin < kept && !test_terms_equal(test_rows_at(rows, twin), test_rows_at(rows, i), rows->width))
            twin++;
        if (twin == kept)
            memmove(test_rows_at(rows, kept++), test_rows_at(rows, i), rows->width * sizeof(phd_term));
    }
    rows->count = kept;
}

/* A row with its rank and terms as text. Blank nodes are left out of the text, and listed beside it. */
typedef struct {
    const char *text;
    const phd_term **blanks;
    size_t blank_count;
    bool taken;
} outline;

static int compare_outlines(const void *a, const void *b) {
    return strcmp(((const outline *)a)->text, ((const outline *)b)->text);
}

static outline *sorted_outlines(phd_arena *arena, const test_rows *rows, const test_rows *want) {
    outline *outlines = test_alloc(arena, rows->count, sizeof *outlines);
    phd_buf text = {0};
    for (size_t i = 0; i < rows->count; i++) {
        phd_buf_clear(&text);
        phd_buf_printf(&text, "%u", want->ranks[i]);
        outlines[i].blanks = test_alloc(arena, want->width, sizeof(phd_term *));
        for (size_t column = 0; column < want->width; column++) {
            const phd_term *term = &test_rows_at(rows, i)[test_rows_column(rows, want->names[column])];
            phd_buf_text(&text, term->kind == PHD_TERM_BLANK ? "\t_" : "\t");
            if (term->kind == PHD_TERM_BLANK)
                outlines[i].blanks[outlines[i].blank_count++] = term;
            else
                phd_ntriples_term(&text, term);
        }
        outlines[i].text = grown(arena, text.data, text.size, text.size + 1);
    }
    phd_buf_free(&text);
    qsort(outlines, rows->count, sizeof *outlines, compare_outlines);
    return outlines;
}

typedef struct {
    outline *want, *got;
    size_t count;
    const phd_term *(*pairs)[2];
} matching;

/* Extends a one-to-one map of blank nodes, which has `*size` pairs. */
static bool pair_blanks(matching *self, size_t *size, const outline *want, const outline *got) {
    for (size_t i = 0; i < want->blank_count; i++) {
        for (size_t j = 0; j < *size; j++)
            if (phd_term_equal(self->pairs[j][0], want->blanks[i]) !=
                phd_term_equal(self->pairs[j][1], got->blanks[i]))
                return false;
        self->pairs[*size][0] = want->blanks[i];
        self->pairs[(*size)++][1] = got->blanks[i];
    }
    return true;
}

static bool match_from(matching *self, size_t row, size_t pair_count) {
    while (row < self->count && self->want[row].blank_count == 0) row++;
    if (row == self->count) return true;
    for (outline *got = self->got; got < self->got + self->count; got++) {
        size_t size = pair_count;
        if (got->taken || compare_outlines(got, &self->want[row]) ||
            !pair_blanks(self, &size, &self->want[row], got))
            continue;
        got->taken = true;
        if (match_from(self, row + 1, size)) return true;
        got->taken = false;
    }
    return false;
}

bool test_rows_match(const test_rows *want, const test_rows *got) {
    if (want->count != got->count || want->width != got->width) return false;
    for (size_t column = 0; column < want->width; column++)
        if (test_rows_column(got, want->names[column]) == got->width) return false;
    phd_arena arena = {0};
    matching self = {sorted_outlines(&arena, want, want), sorted_outlines(&arena, got, want), want->count,
                     test_alloc(&arena, want->count * want->width, sizeof *self.pairs)};
    bool same = true;
    for (size_t i = 0; i < want->count && same; i++) same = !compare_outlines(&self.want[i], &self.got[i]);
    same = same && match_from(&self, 0, 0);
    phd_arena_free(&arena);
    return same;
}

void test_rows_print(const char *title, const test_rows *rows) {
    phd_buf text = {0};
    phd_buf_printf(&text, "%s, %zu rows:\n", title, rows->count);
    for (size_t i = 0; i < rows->count && i < PRINTED_ROWS; i++) {
        phd_buf_text(&text, "  -");
        for (size_t column = 0; column < rows->width; column++) {
            if (test_rows_at(rows, i)[column].kind == PHD_TERM_NONE) continue;
            phd_buf_printf(&text, " %s=", rows->names[column]);
            phd_ntriples_term(&text, &test_rows_at(rows, i)[column]);
        }
        phd_buf_char(&text, '\n');
    }
    fwrite(text.data, 1, text.size, stderr);
    phd_buf_free(&text);
}

void test_rows_free(test_rows *rows) {
    phd_arena_free(&rows->arena);
    *rows = (test_rows){0};
}
