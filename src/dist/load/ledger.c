#include "dist/load/ledger.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"

struct phd_waiting_chunk {
    phd_waiting_chunk *next; /* in order of sequence */
    phd_chunk_outcome outcome;
};

static const char *name_of(const phd_ledger *ledger, uint32_t file) {
    const char *name = ledger->files->items[file].name;
    return strcmp(name, "-") == 0 ? PHD_STANDARD_INPUT : name;
}

void phd_ledger_report(const phd_ledger *ledger, const char *phase) {
    const phd_listener *listener = ledger->listener;
    if (listener && listener->progress)
        listener->progress(listener->context, phase, ledger->bytes,
                           ledger->files->has_stream ? 0 : ledger->files->bytes, ledger->statements);
}

static phd_place in_file(const phd_account *account, phd_place in_chunk) {
    return (phd_place){account->lines + in_chunk.line, in_chunk.column};
}

/* Gives whether these come before all that were known. */
static bool note(phd_finding *finding, const phd_account *account, uint64_t count, phd_place first) {
    const bool is_first = count && (!finding->count || account->file < finding->file);
    if (is_first) *finding = (phd_finding){finding->count, account->file, in_file(account, first)};
    finding->count += count;
    return is_first;
}

static void note_fault(phd_ledger *ledger, const phd_account *account, const phd_chunk_outcome *outcome) {
    if (account->file >= ledger->faulty_file) return;
    ledger->faulty_file = account->file;
    (void)phd_error_restore(outcome->error);
    if (outcome->verdict == PHD_CHUNK_FAULTY)
        (void)phd_error_place(name_of(ledger, account->file), in_file(account, outcome->report.error));
    phd_error_save(&ledger->fault);
}

static phd_status enter_next(phd_ledger *ledger, phd_account *account, const phd_chunk_outcome *outcome) {
    const phd_scan_report *report = &outcome->report;
    if (outcome->error) note_fault(ledger, account, outcome);
    for (size_t i = 0; i < PHD_LIBERTIES; i++)
        note(&ledger->liberties[i], account, report->liberties[i], report->first_liberty[i]);
    note(&ledger->liberties[PHD_LIBERTY_MISNAMED], account, outcome->origin.misnamed && !account->entered,
         (phd_place){0, 1});
    note(&ledger->liberties[PHD_LIBERTY_GARBLED], &(phd_account){.file = account->file},
         outcome->origin.garbled, (phd_place){0, 1});
    if (note(&ledger->skipped, account, report->skipped, report->first_skip))
        memcpy(ledger->skip_reason, report->skip_reason, sizeof ledger->skip_reason);
    account->entered++;
    account->lines += report->lines;
    ledger->bytes += outcome->origin.bytes;
    ledger->statements += outcome->statements;
    ledger->strange_labels += outcome->strange_labels;
    phd_ledger_report(ledger, "reading");
    const bool keeps = ledger->rejects && outcome->rejects.size;
    return keeps ? phd_rejects_add(ledger->rejects, account->file, &outcome->rejects) : PHD_OK;
}

static void drop_first(phd_account *account) {
    phd_waiting_chunk *first = account->waiting;
    account->waiting = first->next;
    account->waiting_count--;
    phd_chunk_outcome_free(&first->outcome);
    phd_free(first);
}

phd_status phd_ledger_enter(phd_ledger *ledger, phd_account *account, phd_chunk_outcome *outcome) {
    phd_waiting_chunk *chunk = phd_alloc(1, sizeof *chunk), **link = &account->waiting;
    if (!chunk) {
        phd_chunk_outcome_free(outcome);
        return phd_fail_memory();
    }
    while (*link && (*link)->outcome.origin.sequence < outcome->origin.sequence) link = &(*link)->next;
    *chunk = (phd_waiting_chunk){*link, *outcome};
    *link = chunk;
    *outcome = (phd_chunk_outcome){0};
    account->waiting_count++;
    for (; account->waiting && account->waiting->outcome.origin.sequence == account->entered;
         drop_first(account))
        PHD_TRY(enter_next(ledger, account, &account->waiting->outcome));
    return PHD_OK;
}

void phd_account_free(phd_account *account) {
    while (account->waiting) drop_first(account);
}

static void warn(const phd_ledger *ledger, const phd_finding *finding, const char *lead, const char *text,
                 const char *unit) {
    char others[64] = "";
    if (finding->count > 1) snprintf(others, sizeof others, " (%" PRIu64 " %s in all)", finding->count, unit);
    if (finding->count)
        phd_notify(ledger->listener, "%s:%" PRIu64 ":%" PRIu64 ": %s%s%s", name_of(ledger, finding->file),
                   finding->place.line + 1, finding->place.column, lead, text, others);
}

/* A failed export or download leaves one, and among many files nobody would miss its triples. */
static void warn_of_empty_files(const phd_ledger *ledger) {
    phd_finding empty = {.place.column = 1};
    for (uint32_t file = 0; file < ledger->files->count; file++)
        if (ledger->files->items[file].is_empty && !empty.count++) empty.file = file;
    warn(ledger, &empty, "", "the file is empty", "files");
}

phd_status phd_ledger_close(phd_ledger *ledger) {
    if (ledger->faulty_file != PHD_NO_FILE) return phd_never_ok(phd_error_restore(&ledger->fault));
    if (ledger->rejects) PHD_TRY(phd_rejects_write(ledger->rejects));
    for (size_t i = 0; i < PHD_LIBERTIES; i++)
        warn(ledger, &ledger->liberties[i], "", phd_liberty_text((phd_liberty)i), "times");
    warn(ledger, &ledger->skipped, "skipped: ", ledger->skip_reason, "skipped");
    phd_input_warn_of_others(ledger->listener, ledger->files->first_passed_over, ledger->files->passed_over);
    warn_of_empty_files(ledger);
    if (ledger->strange_labels)
        phd_notify(ledger->listener,
                   "%" PRIu64 " of the triples stay, as their blank node labels match nothing in the store; "
                   "use the labels that phd-admin dump shows",
                   ledger->strange_labels);
    return PHD_OK;
}
