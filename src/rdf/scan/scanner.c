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
    phd_scan_forget_previous(scanner);
    phd_arena_reset(&scanner->arena);
    return PHD_OK;
}

phd_status phd_scanner_next(phd_scanner *scanner, phd_statement *statements, size_t capacity, size_t *count) {
    *count = 0;
    PHD_TRY(scanner->status);
    if (scanner->at == scanner->end) return PHD_DONE;
    const size_t read = scanner->options.parser == PHD_PARSER_RAPTOR
                            ? phd_raptor_lines_read(scanner, statements, capacity)
                            : scanner->kernel->read(scanner, statements, capacity);
    PHD_TRY(scanner->status);
    *count = read;
    return read ? PHD_OK : PHD_DONE;
}

const phd_scan_report *phd_scanner_report(const phd_scanner *scanner) {
    return &scanner->report;
}
