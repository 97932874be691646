#include "dist/load/checker.h"

#include "base/memory.h"
#include "dist/load/cutter.h"

/* It stays in the processor's cache from the reading to the scanning. */
#define USUAL_CHUNK (256 * PHD_KIB)

enum { BATCH = 64 };

typedef struct {
    const phd_input_options *reading;
    phd_parser_choice parser;
    size_t chunk_size;
    phd_scanner *scanner;
    phd_buf text;
    phd_cutter cutter;
} checker;

static phd_status check_chunk(checker *self, const char *path, phd_chunk_outcome *outcome) {
    if (!self->cutter.input) PHD_TRY(phd_cutter_open(&self->cutter, path, self->reading, outcome));
    phd_buf_clear(&self->text);
    if (!outcome->error) PHD_TRY(phd_cutter_next(&self->cutter, self->chunk_size, &self->text, outcome));
    if (outcome->error) return PHD_OK;
    const phd_input_facts *facts = phd_input_describe(self->cutter.input);
    const phd_scan_options options = phd_chunk_scan_options(self->reading, self->parser, facts, outcome);
    phd_status status = phd_scanner_start(self->scanner, self->text.data, self->text.size, &options);
    phd_statement batch[BATCH];
    for (size_t count = 0; status == PHD_OK; outcome->statements += count)
        status = phd_scanner_next(self->scanner, batch, BATCH, &count);
    return phd_chunk_scanned(self->scanner, status, facts->name, outcome);
}

static phd_status check_file(checker *self, uint32_t file, phd_ledger *ledger) {
    phd_account account = {.file = file};
    phd_status status = PHD_OK;
    for (bool more = true; more && status == PHD_OK;) {
        phd_chunk_outcome outcome = {0};
        status = check_chunk(self, ledger->files->items[file].name, &outcome);
        more = !outcome.origin.ends_file && !outcome.error;
        if (status == PHD_OK) status = phd_ledger_enter(ledger, &account, &outcome);
        phd_chunk_outcome_free(&outcome);
    }
    phd_cutter_close(&self->cutter);
    phd_account_free(&account);
    return status;
}

phd_status phd_checker_run(const phd_input_options *reading, phd_parser_choice parser, size_t chunk_size,
                           phd_ledger *ledger) {
    checker self = {reading, parser, .chunk_size = chunk_size ? chunk_size : USUAL_CHUNK};
    phd_status status = phd_scanner_new(&self.scanner);
    for (uint32_t file = 0; status == PHD_OK && file < PHD_MIN(ledger->files->count, ledger->faulty_file);
         file++)
        status = check_file(&self, file, ledger);
    phd_scanner_free(self.scanner);
    phd_buf_free(&self.text);
    return status;
}
