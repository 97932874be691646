#include "support/reading.h"

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/ntriples.h"

static void check_statement(const phd_statement *statement, const phd_statement *previous) {
    for (int i = 0; i < PHD_POSITIONS; i++) {
        const phd_term *term = &statement->at[i];
        assert_int_equal(phd_utf8_valid_size(term->text, term->size), term->size);
        if (statement->repeated >> i & 1) assert_true(previous && phd_term_equal(term, &previous->at[i]));
    }
}

phd_status test_scan(const char *text, size_t size, phd_scan_options options, phd_buf *out,
                     phd_scan_report *report) {
    char *copy = malloc(size + PHD_SCAN_PADDING);
    if (!copy) fail_now("out of memory");
    memcpy(copy, text, size);
    phd_scanner *scanner = NULL;
    phd_status status = phd_scanner_new(&scanner);
    if (status == PHD_OK) status = phd_scanner_start(scanner, copy, size, &options);
    phd_statement statements[7], previous;
    for (size_t count, seen = 0; status == PHD_OK;) {
        status = phd_scanner_next(scanner, statements, PHD_COUNT_OF(statements), &count);
        for (size_t i = 0; i < count; previous = statements[i++]) {
            check_statement(&statements[i], seen++ ? &previous : NULL);
            phd_ntriples_statement(out, statements[i].at);
        }
    }
    if (report) *report = scanner ? *phd_scanner_report(scanner) : (phd_scan_report){0};
    phd_scanner_free(scanner);
    free(copy);
    return status == PHD_DONE ? phd_buf_status(out) : status;
}

static void add_report(phd_scan_report *all, const phd_scan_report *part) {
    if (part->skipped && !all->skipped)
        all->first_skip = (phd_place){all->lines + part->first_skip.line, part->first_skip.column};
    all->skipped += part->skipped;
    all->lines += part->lines;
    for (size_t i = 0; i < PHD_LIBERTIES; i++) all->liberties[i] += part->liberties[i];
}

phd_status test_read_all(const char *path, phd_input_options options, size_t chunk_size,
                         test_reading *reading) {
    phd_input *input = NULL;
    PHD_TRY(phd_input_open(path, &options, &input));
    const phd_input_facts *facts = phd_input_describe(input);
    phd_scan_options scan = {.quads = facts->quads,
                             .strict = options.strict,
                             .lenient = options.lenient && !facts->rewritten,
                             .recoded = facts->recoded,
                             .rejects = &reading->rejects,
                             .base = facts->base};
    phd_buf chunk = {0};
    phd_status status;
    while ((status = phd_input_next(input, chunk_size, &chunk, &scan.ends_file)) == PHD_OK) {
        phd_scan_report report;
        status = test_scan(chunk.data, chunk.size, scan, &reading->statements, &report);
        add_report(&reading->report, facts->rewritten ? phd_input_report(input) : &report);
        phd_buf_put(&reading->rejects, phd_input_rejects(input)->data, phd_input_rejects(input)->size);
        if (status != PHD_OK) break;
        phd_buf_clear(&chunk);
    }
    phd_buf_free(&chunk);
    phd_input_close(input);
    return status == PHD_DONE ? phd_buf_status(&reading->rejects) : status;
}

void test_reading_free(test_reading *reading) {
    phd_buf_free(&reading->statements);
    phd_buf_free(&reading->rejects);
    *reading = (test_reading){0};
}

phd_status test_read_rdf(const char *path, phd_input_options options, size_t chunk_size, phd_buf *out,
                         uint64_t *lines) {
    test_reading reading = {.statements = *out};
    const phd_status status = test_read_all(path, options, chunk_size, &reading);
    *out = reading.statements;
    if (lines) *lines += reading.report.lines;
    phd_buf_free(&reading.rejects);
    return status;
}

int test_feed(void *wire, char *bytes, size_t capacity, size_t *size) {
    *size = PHD_MIN(PHD_MIN(capacity, ((phd_wire *)wire)->left), 4999);
    phd_wire_get(wire, bytes, *size);
    return 0;
}

typedef struct {
    char *text;
    phd_scanner *scanner;
    phd_statement *statements;
    size_t count;
} statement_set;

static bool same_statement(const phd_statement *a, const phd_statement *b) {
    for (int i = 0; i < PHD_POSITIONS; i++)
        if (!phd_term_equal(&a->at[i], &b->at[i])) return false;
    return true;
}

static statement_set set_of(const phd_buf *text) {
    statement_set set = {.text = malloc(text->size + PHD_SCAN_PADDING),
                         .statements = calloc(text->size / 8 + 1, sizeof(phd_statement))};
    if (!set.text || !set.statements) fail_now("out of memory");
    if (text->size) memcpy(set.text, text->data, text->size);
    assert_ok(phd_scanner_new(&set.scanner));
    assert_ok(phd_scanner_start(set.scanner, set.text, text->size, &(phd_scan_options){.quads = true}));
    phd_status status;
    for (size_t count;
         (status = phd_scanner_next(set.scanner, &set.statements[set.count], 1, &count)) == PHD_OK;) {
        size_t first = 0;
        while (!same_statement(&set.statements[first], &set.statements[set.count])) first++;
        set.count += first == set.count;
    }
    assert_int_equal(status, PHD_DONE);
    return set;
}

typedef struct {
    const phd_term *from, *to;
} renaming;

static bool rename_to(const phd_term *from, const phd_term *to, renaming *renamings, size_t *count) {
    if (from->kind != PHD_TERM_BLANK || to->kind != PHD_TERM_BLANK) return phd_term_equal(from, to);
    for (size_t i = 0; i < *count; i++) {
        const bool same_from = phd_term_equal(renamings[i].from, from),
                   same_to = phd_term_equal(renamings[i].to, to);
        if (same_from || same_to) return same_from && same_to;
    }
    renamings[(*count)++] = (renaming){from, to};
    return true;
}

static bool embeds(const statement_set *a, size_t next, const statement_set *b, renaming *renamings,
                   size_t known) {
    if (next == a->count) return true;
    for (size_t other = 0; other < b->count; other++) {
        size_t count = known;
        int i = 0;
        while (i < PHD_POSITIONS &&
               rename_to(&a->statements[next].at[i], &b->statements[other].at[i], renamings, &count))
            i++;
        if (i == PHD_POSITIONS && embeds(a, next + 1, b, renamings, count)) return true;
    }
    return false;
}

bool test_same_statements(const phd_buf *a, const phd_buf *b) {
    statement_set sets[] = {set_of(a), set_of(b)};
    renaming *renamings = calloc(PHD_POSITIONS * sets[0].count + 1, sizeof *renamings);
    if (!renamings) fail_now("out of memory");
    const bool same = sets[0].count == sets[1].count && embeds(&sets[0], 0, &sets[1], renamings, 0);
    free(renamings);
    for (int i = 0; i < 2; i++) {
        phd_scanner_free(sets[i].scanner);
        free(sets[i].statements);
        free(sets[i].text);
    }
    return same;
}
