#include "dist/load/cutter.h"

#include "base/memory.h"

static phd_status give_verdict(phd_chunk_verdict verdict, phd_chunk_outcome *outcome) {
    outcome->error = phd_alloc(1, sizeof *outcome->error);
    if (!outcome->error) return phd_fail_memory();
    phd_error_save(outcome->error);
    outcome->verdict = verdict;
    return PHD_OK;
}

static phd_status judge(phd_status status, phd_chunk_outcome *outcome) {
    if (status != PHD_ERR_SYNTAX && status != PHD_ERR_IO && status != PHD_ERR_LIMIT) return status;
    outcome->origin.ends_file = true;
    return give_verdict(PHD_CHUNK_UNREADABLE, outcome);
}

phd_status phd_cutter_open(phd_cutter *cutter, const char *path, const phd_input_options *options,
                           phd_chunk_outcome *outcome) {
    return judge(phd_input_open(path, options, &cutter->input), outcome);
}

phd_status phd_cutter_next(phd_cutter *cutter, size_t size, phd_buf *text, phd_chunk_outcome *outcome) {
    const phd_input_facts *facts = phd_input_describe(cutter->input);
    phd_chunk_origin *origin = &outcome->origin;
    *origin = (phd_chunk_origin){
        .sequence = cutter->sequence++, .misnamed = facts->misnamed, .rewritten = facts->rewritten};
    const phd_status status = phd_input_next(cutter->input, size, text, &origin->ends_file);
    if (status != PHD_OK) return judge(status, outcome);
    origin->garbled = origin->ends_file && phd_input_is_garbled(cutter->input);
    origin->bytes = phd_input_position(cutter->input) - cutter->position;
    cutter->position += origin->bytes;
    const phd_buf *rejects = phd_input_rejects(cutter->input);
    outcome->report = *phd_input_report(cutter->input);
    phd_buf_put(&outcome->rejects, rejects->data, rejects->size);
    return phd_buf_status(&outcome->rejects);
}

void phd_cutter_close(phd_cutter *cutter) {
    phd_input_close(cutter->input);
    *cutter = (phd_cutter){0};
}

phd_scan_options phd_chunk_scan_options(const phd_input_options *reading, phd_parser_choice parser,
                                        const phd_input_facts *facts, phd_chunk_outcome *outcome) {
    /* Only a file's last line can lack its end, and any range may turn out to hold that line. */
    return (phd_scan_options){.parser = parser,
                              .quads = facts->quads,
                              .strict = reading->strict && !facts->rewritten,
                              .lenient = reading->lenient && !facts->rewritten,
                              .recoded = facts->recoded,
                              .ends_file = true,
                              .rejects = reading->keeps_rejects ? &outcome->rejects : NULL,
                              .base = facts->base};
}

phd_status phd_chunk_scanned(const phd_scanner *scanner, phd_status scanned, const char *name,
                             phd_chunk_outcome *outcome) {
    if (!outcome->origin.rewritten) outcome->report = *phd_scanner_report(scanner);
    if (scanned != PHD_ERR_SYNTAX) return scanned == PHD_DONE ? PHD_OK : scanned;
    if (!outcome->origin.rewritten) return give_verdict(PHD_CHUNK_FAULTY, outcome);
    phd_error_set(PHD_ERR_SYNTAX, "%s: %s", name, phd_error_message());
    return give_verdict(PHD_CHUNK_UNREADABLE, outcome);
}
