/* Reading lines with raptor2, one at a time. A line that it refuses, or is known to misread, is handed back
 * to the scanner: so the liberties and the messages are the same under every parser. */
#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/iri.h"
#include "rdf/raptor_module.h"
#include "rdf/scan/state.h"

struct phd_raptor_lines {
    const phd_raptor_api *api;
    phd_raptor_parser *parser;
    phd_scanner *scanner;
    phd_statement *statement;
    uint32_t taken; /* from the present line */
};

static bool is_plain_iri(const char *iri, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (phd_is_odd_in_iri(iri[i])) return false;
    return phd_iri_is_absolute(iri, size);
}

static bool is_sound(const phd_term *term) {
    if (term->kind == PHD_TERM_IRI && !is_plain_iri(term->text, term->size)) return false;
    if (term->kind == PHD_TERM_TYPED && !is_plain_iri(term->suffix, term->suffix_size)) return false;
    if (term->kind == PHD_TERM_LANG && !phd_is_language_tag(term->suffix, term->suffix_size)) return false;
    if (term->kind == PHD_TERM_BLANK && (term->size == 0 || term->text[term->size - 1] == '.')) return false;
    return phd_utf8_valid_size(term->text, term->size) == term->size &&
           phd_utf8_valid_size(term->suffix, term->suffix_size) == term->suffix_size;
}

static bool take_statement(void *context, const phd_term quad[PHD_POSITIONS]) {
    phd_raptor_lines *lines = context;
    if (quad[PHD_G].kind != PHD_TERM_NONE && !lines->scanner->options.quads) return false;
    for (uint32_t i = 0; i < PHD_POSITIONS; i++) {
        phd_term *term = &lines->statement->at[i];
        if (!is_sound(&quad[i])) return false;
        if (!phd_term_copy(&lines->scanner->arena, &quad[i], term))
            return phd_scan_fail_memory(lines->scanner);
        if (term->kind == PHD_TERM_TYPED) phd_term_drop_string_type(term);
    }
    lines->statement->repeated = 0;
    lines->taken++;
    return true;
}

phd_status phd_raptor_lines_new(phd_raptor_lines **lines) {
    const phd_raptor_api *api;
    PHD_TRY(phd_raptor_load(&api));
    phd_raptor_lines *made = phd_zalloc(1, sizeof *made);
    if (!made) return phd_fail_memory();
    made->api = api;
    made->parser = api->open("nquads", "", &(phd_raptor_sink){.statement = take_statement, .context = made});
    if (!made->parser) {
        phd_free(made);
        return phd_fail_memory();
    }
    *lines = made;
    return PHD_OK;
}

void phd_raptor_lines_free(phd_raptor_lines *lines) {
    if (lines) lines->api->close(lines->parser);
    phd_free(lines);
}

/* raptor2 cuts a term short at U+0000, and does not miss a final dot. */
static bool raptor_can_read(const char *line, size_t size) {
    return size > 0 && size <= PHD_MAX_TERM_SIZE && line[size - 1] == '.' && !memchr(line, 0, size) &&
           !memmem(line, size, "\\u0000", 6) && !memmem(line, size, "\\U00000000", 10);
}

static bool read_line(phd_scanner *scanner, phd_statement *statement) {
    phd_raptor_lines *lines = scanner->raptor;
    const char *end = scanner->at;
    while (!phd_is_line_end(*end)) end++;
    const size_t size = (size_t)(end - scanner->at);
    *lines = (phd_raptor_lines){lines->api, lines->parser, scanner, statement, 0};
    if (!raptor_can_read(scanner->at, size) || !lines->api->start(lines->parser, NULL, false) ||
        !lines->api->feed(lines->parser, scanner->at, size + 1, true) || lines->taken != 1)
        return false;
    phd_scan_end_line(scanner, end);
    return true;
}

size_t phd_raptor_lines_read(phd_scanner *scanner, phd_statement *statements, size_t capacity) {
    size_t count = 0;
    while (count < capacity && scanner->at < scanner->end && scanner->status == PHD_OK) {
        if (read_line(scanner, &statements[count])) {
            count++;
        } else if (scanner->status == PHD_OK) {
            phd_scan_forget_previous(scanner);
            const size_t read = scanner->kernel->read(scanner, &statements[count], 1);
            scanner->report.handed_back += read;
            count += read;
        }
    }
    return count;
}
