/* Whether a file is one of a user's data files, which must not be overwritten. */
#include "base/memory.h"
#include "rdf/input/detect.h"

static bool scans_soundly(phd_buf *chunk, const phd_input_facts *facts) {
    phd_scanner *scanner = NULL;
    phd_status status = phd_scanner_new(&scanner);
    if (status == PHD_OK)
        status = phd_scanner_start(scanner, chunk->data, chunk->size,
                                   &(phd_scan_options){.quads = facts->quads, .base = facts->base});
    bool found = false;
    for (phd_statement statement; status == PHD_OK;) {
        size_t count = 0;
        status = phd_scanner_next(scanner, &statement, 1, &count);
        found |= count > 0;
    }
    phd_scanner_free(scanner);
    return found && status == PHD_DONE;
}

bool phd_input_begins_soundly(const char *path) {
    const phd_input_options options = {.syntax = phd_syntax_of_name(path), .lenient = true};
    phd_input *input = NULL;
    if (options.syntax == PHD_SYNTAX_DETECT || phd_input_open(path, &options, &input) != PHD_OK) return false;
    phd_buf chunk = {0};
    bool ends_file;
    const bool is_sound = phd_input_next(input, PHD_DETECT_SIZE, &chunk, &ends_file) == PHD_OK &&
                          !phd_input_report(input)->skipped &&
                          scans_soundly(&chunk, phd_input_describe(input));
    phd_buf_free(&chunk);
    phd_input_close(input);
    return is_sound;
}
