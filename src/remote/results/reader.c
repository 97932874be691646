#include "remote/results/reader.h"

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/characters.h"

enum { PAGE_CELLS = 8192, PAGE_TEXT = 512 * 1024, PAGE_SLACK = 16 };

phd_status phd_results_fetch(phd_results *results) {
    if (results->since_row > PHD_MAX_RESULT_ROW)
        return phd_results_fail(results, "a row is larger than 64 MiB");
    size_t size = 0;
    const char *bytes = NULL;
    while (size == 0) PHD_TRY(results->options.read(results->options.context, &bytes, &size));
    results->at = bytes;
    results->end = bytes + size;
    results->since_row += size;
    return PHD_OK;
}

/* Near enough to the grammar's VARNAME that a name cannot upset the formats that it is written in. */
static bool is_name(const char *name, size_t size) {
    for (size_t i = 0; i < size; i++)
        if ((uint8_t)name[i] < 0x80 && !phd_is_letter(name[i]) && !phd_is_digit(name[i]) && name[i] != '_' &&
            name[i] != '-' && name[i] != '.')
            return false;
    return size > 0 && phd_utf8_valid_size(name, size) == size;
}

phd_status phd_results_add_column(phd_results *results, const char *name, size_t size) {
    phd_results_head *head = &results->head;
    if (results->options.columns) return PHD_OK;
    if (!is_name(name, size)) return phd_results_fail(results, "a variable's name is not valid");
    if (head->column_count == PHD_MAX_RESULT_COLUMNS)
        return phd_results_fail(results, "there are too many variables");
    const char *kept = phd_arena_copy(&results->name_text, name, size);
    if (!kept || !PHD_RESERVE(results->names, results->name_capacity, head->column_count + 1))
        return phd_fail_memory();
    results->names[head->column_count++] = kept;
    head->columns = results->names;
    return PHD_OK;
}

static phd_term *open_row(const phd_results *results) {
    return results->terms + results->row_count * results->head.column_count;
}

phd_status phd_results_begin_row(phd_results *results) {
    const size_t width = results->head.column_count;
    if (!PHD_RESERVE(results->terms, results->term_capacity, (results->row_count + 1) * width + 1))
        return phd_fail_memory();
    for (size_t i = 0; i < width; i++) open_row(results)[i] = (phd_term){.text = "", .suffix = ""};
    results->in_row = true;
    results->next_column = 0;
    return PHD_OK;
}

void phd_results_end_row(phd_results *results) {
    results->row_count++;
    results->in_row = false;
    results->since_row = 0;
}

void phd_results_set_boolean(phd_results *results, bool value) {
    results->head = (phd_results_head){.is_boolean = true};
    results->row_count = value;
}

/* A label that is plain stays as it is. Any other becomes x_ and its bytes in hexadecimal. */
static void put_label(phd_buf *out, const char *label, size_t size) {
    bool plain = size > 0 && !(size >= 2 && memcmp(label, "x_", 2) == 0);
    for (size_t i = 0; i < size; i++)
        plain &= phd_is_letter(label[i]) || phd_is_digit(label[i]) || label[i] == '_' ||
                 (i > 0 && label[i] == '-');
    phd_buf_put(out, plain ? label : "x_", plain ? size : 2);
    for (size_t i = 0; !plain && i < size; i++) phd_buf_printf(out, "%02x", (uint8_t)label[i]);
}

static phd_status keep_term(phd_results *results, phd_term term, phd_term *cell) {
    if (phd_utf8_valid_size(term.text, term.size) < term.size ||
        phd_utf8_valid_size(term.suffix, term.suffix_size) < term.suffix_size)
        return phd_results_fail(results, "a term is not valid UTF-8");
    if (term.kind == PHD_TERM_LANG && !phd_is_language_tag(term.suffix, term.suffix_size))
        return phd_results_fail(results, "a language tag is not valid");
    if (term.kind == PHD_TERM_TYPED && term.suffix_size == 0)
        return phd_results_fail(results, "a datatype is empty");
    if (term.kind == PHD_TERM_BLANK) {
        phd_buf_clear(&results->label);
        phd_buf_text(&results->label, results->options.label_prefix ? results->options.label_prefix : "");
        put_label(&results->label, term.text, term.size);
        PHD_TRY(phd_buf_status(&results->label));
        term.text = results->label.data;
        term.size = (uint32_t)results->label.size;
    }
    if (!phd_term_copy(&results->text, &term, cell)) return phd_fail_memory();
    for (uint32_t i = 0; term.kind == PHD_TERM_LANG && i < term.suffix_size; i++)
        ((char *)cell->suffix)[i] |= 0x20;
    return PHD_OK;
}

phd_status phd_results_bind(phd_results *results, const phd_buf *name, phd_term_kind kind,
                            const phd_buf *text, const phd_buf *suffix) {
    if (name->failed || text->failed || suffix->failed) return phd_fail_memory();
    if (kind == PHD_TERM_TYPED && phd_buf_is(suffix, PHD_XSD "string")) kind = PHD_TERM_STRING;
    const size_t suffix_size = kind == PHD_TERM_LANG || kind == PHD_TERM_TYPED ? suffix->size : 0;
    const phd_term term = {text->size ? text->data : "", suffix_size ? suffix->data : "",
                           (uint32_t)text->size, (uint32_t)suffix_size, kind};
    const uint32_t width = results->head.column_count;
    for (uint32_t tried = 0; tried < width; tried++) {
        const uint32_t column = results->next_column++ % width;
        if (!phd_buf_is(name, results->head.columns[column])) continue;
        phd_term *cell = &open_row(results)[column];
        if (cell->kind != PHD_TERM_NONE) return phd_results_fail(results, "a row binds a variable twice");
        return keep_term(results, term, cell);
    }
    if (results->options.columns) return PHD_OK;
    return phd_results_fail(results, "a row binds a variable that the head does not name");
}

/* Endpoints label their results in many ways, so the first character decides. */
static phd_status choose_format(phd_results *results) {
    for (;; results->at++) {
        const phd_status status = results->at == results->end ? phd_results_fetch(results) : PHD_OK;
        if (status != PHD_OK)
            return status == PHD_DONE ? phd_results_fail(results, "the response is empty") : status;
        const char byte = *results->at;
        if (phd_results_is_space(byte) || (byte && strchr(PHD_BYTE_ORDER_MARK, byte))) continue;
        if (byte != '{' && byte != '<') return phd_results_fail(results, "they are neither JSON nor XML");
        results->format = byte == '{' ? &phd_results_json : &phd_results_xml;
        return results->format->open(results);
    }
}

phd_status phd_results_open(const phd_results_options *options, phd_results **results) {
    phd_results *self = *results = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->options = *options;
    self->head = (phd_results_head){.column_count = options->column_count, .columns = options->columns};
    PHD_TRY(choose_format(self));
    while (!self->has_head) PHD_TRY(self->format->advance(self));
    return PHD_OK;
}

const phd_results_head *phd_results_describe(const phd_results *results) {
    return &results->head;
}

/* Drops the page that was given, but not the start of the row after it. */
static phd_status turn_page(phd_results *self) {
    const phd_arena old = self->text;
    self->text = self->spare_text;
    self->spare_text = old;
    for (uint32_t i = 0; self->in_row && i < self->head.column_count; i++)
        if (!phd_term_copy(&self->text, &open_row(self)[i], &self->terms[i])) return phd_fail_memory();
    phd_arena_reset(&self->spare_text);
    self->row_count = 0;
    self->was_given = false;
    return PHD_OK;
}

/* Rows that have come are not held back for a sender that pauses. */
static bool has_page(const phd_results *self) {
    return self->row_count > 0 && !self->head.is_boolean &&
           (self->end - self->at < PAGE_SLACK ||
            self->row_count * (self->head.column_count + 1) >= PAGE_CELLS ||
            self->text.reserved - self->text.left >= PAGE_TEXT);
}

phd_status phd_results_next(phd_results *results, const phd_term **terms, size_t *count) {
    if (results->was_given) PHD_TRY(turn_page(results));
    while (!results->has_ended && !has_page(results)) PHD_TRY(results->format->advance(results));
    results->was_given = true;
    *terms = results->terms;
    *count = results->row_count;
    return *count ? PHD_OK : PHD_DONE;
}

void phd_results_close(phd_results *results) {
    if (!results) return;
    if (results->state) results->format->close(results);
    phd_free(results->names);
    phd_free(results->terms);
    phd_arena_free(&results->name_text);
    phd_arena_free(&results->text);
    phd_arena_free(&results->spare_text);
    phd_buf_free(&results->label);
    phd_free(results);
}
