#include "dist/load/ledger.h"

#include <inttypes.h>
#include <stdio.h>

enum { POSITION_TEXT_SIZE = 48 };

static phd_file_place locate(const phd_ledger *ledger, const phd_input_facts *file, phd_place in_chunk) {
    if (ledger->next.file == file) in_chunk.line += ledger->next.place.line;
    return (phd_file_place){file, in_chunk};
}

/* ":LINE:COLUMN", or nothing where the chunks' lines are not the file's. */
static const char *position_text(phd_file_place at, char text[POSITION_TEXT_SIZE]) {
    if (at.file->rewritten) return "";
    snprintf(text, POSITION_TEXT_SIZE, ":%" PRIu64 ":%" PRIu64, at.place.line + 1, at.place.column);
    return text;
}

void phd_ledger_report(const phd_ledger *ledger, const char *phase) {
    const phd_listener *listener = ledger->listener;
    if (listener && listener->progress)
        listener->progress(listener->context, phase, ledger->bytes, ledger->total_bytes, ledger->statements);
}

void phd_ledger_enter(phd_ledger *ledger, const phd_input_facts *file, uint64_t bytes,
                      const phd_chunk_outcome *outcome) {
    const phd_scan_report *report = &outcome->report;
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        if (report->liberties[i] && !ledger->liberties[i])
            ledger->first_liberty[i] = locate(ledger, file, report->first_liberty[i]);
        ledger->liberties[i] += report->liberties[i];
    }
    ledger->next = locate(ledger, file, (phd_place){.line = report->lines});
    ledger->bytes += bytes;
    ledger->statements += outcome->statements;
    phd_ledger_report(ledger, "reading");
}

phd_status phd_ledger_fail(const phd_ledger *ledger, const phd_input_facts *file, phd_place place,
                           const phd_error *error) {
    char position[POSITION_TEXT_SIZE];
    phd_error_set(error->status, "%s%s: %s", file->name, position_text(locate(ledger, file, place), position),
                  error->message);
    phd_error placed;
    phd_error_save(&placed);
    memcpy(placed.hint, error->hint, sizeof placed.hint);
    memcpy(placed.excerpt, error->excerpt, sizeof placed.excerpt);
    return phd_error_restore(&placed);
}

void phd_ledger_warn(const phd_ledger *ledger) {
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        if (!ledger->liberties[i]) continue;
        const phd_file_place first = ledger->first_liberty[i];
        char position[POSITION_TEXT_SIZE];
        char others[POSITION_TEXT_SIZE] = "";
        if (ledger->liberties[i] > 1)
            snprintf(others, sizeof others, " (%" PRIu64 " times in all)", ledger->liberties[i]);
        phd_notify(ledger->listener, "%s%s: %s%s", first.file->name, position_text(first, position),
                   phd_liberty_text((phd_liberty)i), others);
    }
}
