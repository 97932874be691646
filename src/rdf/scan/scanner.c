#include "base/memory.h"
#include "rdf/scan/state.h"

phd_status phd_scanner_new(phd_scanner **scanner) {
    *scanner = phd_zalloc(1, sizeof **scanner);
    return *scanner ? PHD_OK : phd_fail_memory();
}

void phd_scanner_free(phd_scanner *scanner) {
    if (!scanner) return;
    phd_raptor_lines_free(scanner->raptor);
    phd_buf_free(&scanner->decoded);
    phd_buf_free(&scanner->resolved);
    phd_arena_free(&scanner->arena);
    phd_free(scanner);
}

phd_status phd_scanner_start(phd_scanner *scanner, char *text, size_t size, const phd_scan_options *options) {
    if (options->parser == PHD_PARSER_RAPTOR && !scanner->raptor)
        PHD_TRY(phd_raptor_lines_new(&scanner->raptor));
    memset(text + size, '\n', PHD_SCAN_PADDING);
    scanner->at = text;
    scanner->end = text + size;
    scanner->kernel = phd_scan_kernel_for(options->parser);
    scanner->options = *options;
    scanner->report = (phd_scan_report){0};
    scanner->status = PHD_OK;
    scanner->liberal_line = NULL;
    phd_scan_forget_previous(scanner);
    phd_arena_reset(&scanner->arena);
    return PHD_OK;
}

static void skip_line(phd_scanner *scanner) {
    phd_buf *rejects = scanner->options.rejects;
    const char *end = scanner->at;
    while (!phd_is_line_end(*end)) end++;
    phd_scan_report_skip(&scanner->report);
    if (scanner->liberal_line == scanner->at)
        memcpy(scanner->report.liberties, scanner->earlier_liberties, sizeof scanner->earlier_liberties);
    if (rejects) {
        phd_buf_put(rejects, scanner->at, (size_t)(end - scanner->at));
        phd_buf_char(rejects, '\n');
    }
    scanner->status = rejects ? phd_buf_status(rejects) : PHD_OK;
    phd_scan_forget_previous(scanner);
    phd_scan_end_line(scanner, end);
}

phd_status phd_scanner_next(phd_scanner *scanner, phd_statement *statements, size_t capacity, size_t *count) {
    size_t read = *count = 0;
    while (scanner->status == PHD_OK && read < capacity && scanner->at < scanner->end) {
        read += scanner->options.parser == PHD_PARSER_RAPTOR
                    ? phd_raptor_lines_read(scanner, statements + read, capacity - read)
                    : scanner->kernel->read(scanner, statements + read, capacity - read);
        if (scanner->status == PHD_ERR_SYNTAX && scanner->options.lenient)
            skip_line(scanner);
        else if (scanner->status == PHD_ERR_SYNTAX)
            phd_error_suggest_lenient();
    }
    PHD_TRY(scanner->status);
    *count = read;
    return read ? PHD_OK : PHD_DONE;
}

const phd_scan_report *phd_scanner_report(const phd_scanner *scanner) {
    return &scanner->report;
}
