/* Tables for people. The first rows are held back to choose the widths of the columns. Nothing is cut off: a
 * cell that is too wide goes on in further lines, and if the columns do not fit side by side at all, each row
 * is written as a list. */
#include <inttypes.h>

#include "base/memory.h"
#include "query/results/display.h"
#include "query/results/format.h"

enum { SAMPLE_ROWS = 500, SAMPLE_SIZE = 1 << 20, GAP = 3, NARROWEST = 10, SPARE = 8 };

typedef struct {
    const char *text;
    size_t size;
} cell;

typedef struct {
    uint32_t columns;
    size_t *widths;
    cell *cells;     /* one line's worth, for put_cells */
    phd_buf held;    /* rows not yet written, the header first: each cell ends in NUL, which no cell holds */
    phd_buf spelled; /* scratch */
    bool laid_out;
    bool as_list;
    size_t name_width;
    uint64_t written;
} table;

static void table_release(void *state) {
    table *self = state;
    phd_free(self->widths);
    phd_free(self->cells);
    phd_buf_free(&self->held);
    phd_buf_free(&self->spelled);
    phd_free(self);
}

static size_t width_of(const char *text, size_t size) {
    size_t width;
    phd_display_fit(text, size, SIZE_MAX, &width);
    return width;
}

static void hold_cell(table *self, uint32_t column, const char *text, size_t size) {
    const size_t start = self->held.size;
    phd_display_put(&self->held, text, size);
    if (!self->laid_out && self->held.size > start) {
        const size_t width = width_of(self->held.data + start, self->held.size - start);
        self->widths[column] = PHD_MAX(self->widths[column], width);
    }
    phd_buf_char(&self->held, 0);
}

static phd_status table_begin(phd_printer *printer) {
    table *self = printer->state = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->columns = printer->options.columns;
    self->widths = phd_zalloc(self->columns + 2, sizeof *self->widths);
    self->cells = phd_zalloc(self->columns + 2, sizeof *self->cells);
    if (!self->widths || !self->cells) return phd_fail_memory();
    phd_namespaces_add(&printer->prefixes, "xsd", PHD_XSD);
    for (uint32_t i = 0; i < self->columns; i++) {
        hold_cell(self, i, printer->options.names[i], strlen(printer->options.names[i]));
        self->name_width = PHD_MAX(self->name_width, self->widths[i]);
    }
    return PHD_OK;
}

static size_t total_width(const table *self, size_t widest) {
    size_t total = 0;
    for (uint32_t i = 0; i < self->columns; i++)
        total += PHD_MIN(self->widths[i], widest) + (i > 0 ? GAP : 0);
    return total;
}

/* Narrows the widest columns until all fit; or leaves some room for rows that are still to come. */
static void fit_columns(table *self, size_t screen, bool more_rows) {
    if (total_width(self, NARROWEST) > screen) {
        self->as_list = true;
        self->widths[0] = PHD_MIN(self->name_width, screen / 3);
        self->widths[1] = screen - self->widths[0] - GAP;
        return;
    }
    size_t widest = screen;
    while (total_width(self, widest) > screen) widest--;
    const size_t spare = more_rows ? (screen - total_width(self, widest)) / self->columns : 0;
    for (uint32_t i = 0; i < self->columns; i++) {
        self->widths[i] = PHD_MIN(self->widths[i], widest) + PHD_MIN(spare, SPARE);
    }
}

static void put_repeated(phd_buf *out, const char *text, size_t count) {
    for (size_t i = 0; i < count; i++) phd_buf_text(out, text);
}

static void put_rule(phd_buf *out, const size_t *widths, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (i > 0) phd_buf_text(out, "─┼─");
        put_repeated(out, "─", widths[i]);
    }
    phd_buf_char(out, '\n');
}

/* Uses up the first `count` of the table's cells. */
static void put_cells(phd_printer *printer, uint32_t count) {
    table *self = printer->state;
    for (bool more = true; more;) {
        more = false;
        for (uint32_t i = 0; i < count; i++) {
            cell *next = &self->cells[i];
            const size_t room = printer->options.width ? self->widths[i] : SIZE_MAX;
            size_t width;
            const size_t size = phd_display_fit(next->text, next->size, room, &width);
            if (i > 0) phd_buf_text(&printer->out, size > 0 || i + 1 < count ? " │ " : " │");
            phd_buf_put(&printer->out, next->text, size);
            if (i + 1 < count && width < self->widths[i])
                put_repeated(&printer->out, " ", self->widths[i] - width);
            *next = (cell){next->text + size, next->size - size};
            more |= next->size > 0;
        }
        phd_buf_char(&printer->out, '\n');
    }
}

static cell take_cell(const table *self, size_t *at) {
    const cell taken = {self->held.data + *at, strlen(self->held.data + *at)};
    *at += taken.size + 1;
    return taken;
}

static void put_row(phd_printer *printer, size_t *at) {
    table *self = printer->state;
    const bool is_header = self->written == 0;
    if (self->as_list && self->written > 1) put_rule(&printer->out, self->widths, 2);
    for (uint32_t i = 0; i < self->columns; i++) {
        self->cells[self->as_list ? 1 : i] = take_cell(self, at);
        if (!self->as_list || is_header) continue;
        self->cells[0] = (cell){printer->options.names[i], strlen(printer->options.names[i])};
        put_cells(printer, 2);
    }
    if (!self->as_list) put_cells(printer, self->columns);
    if (!self->as_list && is_header) put_rule(&printer->out, self->widths, self->columns);
    self->written++;
}

static phd_status put_held_rows(phd_printer *printer, bool more_rows) {
    table *self = printer->state;
    PHD_TRY(phd_buf_status(&self->held));
    if (!self->laid_out && printer->options.width && self->columns) {
        fit_columns(self, PHD_MAX(printer->options.width, NARROWEST), more_rows);
    }
    self->laid_out = true;
    for (size_t at = 0; at < self->held.size;) put_row(printer, &at);
    phd_buf_clear(&self->held);
    return PHD_OK;
}

static phd_status table_row(phd_printer *printer, const phd_term *row) {
    table *self = printer->state;
    for (uint32_t i = 0; i < self->columns; i++) {
        phd_buf_clear(&self->spelled);
        phd_spell_term(&self->spelled, &printer->prefixes, &row[i]);
        PHD_TRY(phd_buf_status(&self->spelled));
        hold_cell(self, i, self->spelled.data, self->spelled.size);
    }
    const bool sampling = printer->rows < SAMPLE_ROWS && self->held.size < SAMPLE_SIZE;
    return !self->laid_out && sampling ? PHD_OK : put_held_rows(printer, true);
}

static phd_status table_end(phd_printer *printer) {
    PHD_TRY(put_held_rows(printer, false));
    const char *unit = printer->options.shape == PHD_SHAPE_GRAPH ? "triple" : "row";
    phd_buf_printf(&printer->out, "(%" PRIu64 " %s%s)\n", printer->rows, unit, printer->rows == 1 ? "" : "s");
    return PHD_OK;
}

const phd_format phd_format_table = {
    .name = "table",
    .media_type = "text/plain",
    .holds_rows = true,
    .holds_graphs = true,
    .boolean = {"false\n", "true\n"},
    .begin = table_begin,
    .row = table_row,
    .end = table_end,
    .release = table_release,
};
