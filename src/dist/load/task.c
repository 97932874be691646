#include "dist/load/task.h"

#include <stdio.h>

#include "base/memory.h"

#define LARGEST_NOTED_BLOCK (30 * PHD_MIB) /* glibc ignores those past 32 MiB */

void phd_buf_chunk_task(phd_buf *buf, const phd_chunk_task *task) {
    const phd_input_facts *facts = &task->facts;
    const uint64_t numbers[] = {task->kind,  task->file,   facts->quads, facts->rewritten, facts->recoded,
                                facts->size, facts->stamp, facts->start, task->from,       task->to};
    for (size_t i = 0; i < PHD_COUNT_OF(numbers); i++) phd_buf_varint(buf, numbers[i]);
    phd_buf_string(buf, facts->name);
    phd_buf_string(buf, facts->base);
    phd_buf_string(buf, task->kind == PHD_CHUNK_TEXT ? NULL : facts->path);
}

static const char *optional_string(phd_wire *wire) {
    const char *text = phd_wire_string(wire);
    return *text ? text : NULL;
}

phd_chunk_task phd_wire_chunk_task(phd_wire *wire) {
    phd_chunk_task task = {.kind = (phd_chunk_kind)phd_wire_below(wire, PHD_CHUNK_KINDS)};
    phd_input_facts *facts = &task.facts;
    task.file = phd_wire_below(wire, UINT32_MAX);
    facts->quads = phd_wire_bool(wire);
    facts->rewritten = phd_wire_bool(wire);
    facts->recoded = phd_wire_bool(wire);
    facts->size = phd_wire_varint(wire);
    facts->stamp = phd_wire_varint(wire);
    facts->start = phd_wire_varint(wire);
    task.from = phd_wire_varint(wire);
    task.to = phd_wire_varint(wire);
    facts->name = phd_wire_string(wire);
    facts->base = optional_string(wire);
    facts->path = optional_string(wire);
    const bool names_file = task.kind != PHD_CHUNK_TEXT;
    if (names_file && (!facts->path || strcmp(facts->path, "-") == 0)) phd_wire_reject(wire);
    if (task.from > task.to || task.to - task.from > UINT32_MAX ||
        (task.kind == PHD_CHUNK_RANGE && task.to > facts->size))
        phd_wire_reject(wire);
    return task;
}

/* glibc hands freed memory back to the system once it is twice the largest block freed so far (see
 * mallopt(3)), and every chunk would fault it in again. So it is shown a larger block. */
void phd_expect_chunk_text(size_t bytes) {
    phd_free(phd_alloc(PHD_MIN(2 * bytes, LARGEST_NOTED_BLOCK), 1));
}

static void put_place(phd_buf *buf, phd_place place) {
    phd_buf_varint(buf, place.line);
    phd_buf_varint(buf, place.column);
}

static phd_place get_place(phd_wire *wire) {
    phd_place place = {.line = phd_wire_varint(wire)};
    place.column = phd_wire_varint(wire);
    return place;
}

static bool has_error(phd_chunk_verdict verdict) {
    return verdict == PHD_CHUNK_FAULTY || verdict == PHD_CHUNK_UNREADABLE;
}

void phd_buf_chunk_outcome(phd_buf *buf, const phd_chunk_outcome *outcome) {
    const phd_chunk_origin *origin = &outcome->origin;
    const phd_scan_report *report = &outcome->report;
    const uint64_t numbers[] = {
        outcome->verdict, origin->sequence,    origin->bytes,           origin->ends_file, origin->misnamed,
        origin->garbled,  outcome->statements, outcome->strange_labels, report->lines,     report->skipped};
    for (size_t i = 0; i < PHD_COUNT_OF(numbers); i++) phd_buf_varint(buf, numbers[i]);
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        phd_buf_varint(buf, report->liberties[i]);
        put_place(buf, report->first_liberty[i]);
    }
    put_place(buf, report->first_skip);
    phd_buf_string(buf, report->skip_reason);
    phd_buf_sized(buf, outcome->rejects.data, outcome->rejects.size);
    if (!has_error(outcome->verdict)) return;
    put_place(buf, report->error);
    phd_buf_varint(buf, outcome->error->status);
    phd_buf_string(buf, outcome->error->message);
    phd_buf_string(buf, outcome->error->hint);
    phd_buf_string(buf, outcome->error->excerpt);
}

static phd_status get_error(phd_wire *wire, phd_chunk_outcome *outcome) {
    phd_error *error = outcome->error = phd_zalloc(1, sizeof *error);
    if (!error) return phd_fail_memory();
    outcome->report.error = get_place(wire);
    error->status = phd_never_ok((phd_status)phd_wire_below(wire, PHD_ERR_IO + 1));
    snprintf(error->message, sizeof error->message, "%s", phd_wire_string(wire));
    snprintf(error->hint, sizeof error->hint, "%s", phd_wire_string(wire));
    snprintf(error->excerpt, sizeof error->excerpt, "%s", phd_wire_string(wire));
    return PHD_OK;
}

phd_status phd_wire_chunk_outcome(phd_wire *wire, phd_chunk_outcome *outcome) {
    *outcome = (phd_chunk_outcome){.verdict = (phd_chunk_verdict)phd_wire_below(wire, PHD_CHUNK_VERDICTS)};
    phd_scan_report *report = &outcome->report;
    outcome->origin.sequence = phd_wire_varint(wire);
    outcome->origin.bytes = phd_wire_varint(wire);
    outcome->origin.ends_file = phd_wire_bool(wire);
    outcome->origin.misnamed = phd_wire_bool(wire);
    outcome->origin.garbled = phd_wire_bool(wire);
    outcome->statements = phd_wire_varint(wire);
    outcome->strange_labels = phd_wire_varint(wire);
    report->lines = phd_wire_varint(wire);
    report->skipped = phd_wire_varint(wire);
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        report->liberties[i] = phd_wire_varint(wire);
        report->first_liberty[i] = get_place(wire);
    }
    report->first_skip = get_place(wire);
    snprintf(report->skip_reason, sizeof report->skip_reason, "%s", phd_wire_string(wire));
    size_t size;
    const char *rejects = phd_wire_sized(wire, &size);
    phd_buf_put(&outcome->rejects, rejects, size);
    PHD_TRY(phd_buf_status(&outcome->rejects));
    if (has_error(outcome->verdict)) PHD_TRY(get_error(wire, outcome));
    return phd_wire_end(wire);
}

void phd_chunk_outcome_free(phd_chunk_outcome *outcome) {
    phd_buf_free(&outcome->rejects);
    phd_free(outcome->error);
    *outcome = (phd_chunk_outcome){0};
}
