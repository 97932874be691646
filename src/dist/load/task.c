#include "dist/load/task.h"

#include <stdio.h>

#include "base/memory.h"

#define LARGEST_NOTED_BLOCK (30 * PHD_MIB) /* glibc ignores those past 32 MiB */

void phd_buf_chunk_task(phd_buf *buf, const phd_chunk_task *task) {
    phd_buf_varint(buf, task->file);
    phd_buf_string(buf, task->facts.base);
    phd_buf_varint(buf, task->facts.quads);
    phd_buf_varint(buf, task->facts.rewritten);
    phd_buf_string(buf, task->facts.path);
    if (task->facts.path) {
        phd_buf_string(buf, task->facts.name);
        phd_buf_varint(buf, task->facts.size);
        phd_buf_u64(buf, task->facts.stamp);
        phd_buf_varint(buf, task->facts.start);
        phd_buf_varint(buf, task->from);
        phd_buf_varint(buf, task->to);
    }
    phd_buf_varint(buf, task->ends_file);
}

static const char *optional_string(phd_wire *wire) {
    const char *text = phd_wire_string(wire);
    return *text ? text : NULL;
}

phd_chunk_task phd_wire_chunk_task(phd_wire *wire) {
    phd_chunk_task task = {.file = phd_wire_below(wire, UINT32_MAX)};
    task.facts.base = optional_string(wire);
    task.facts.quads = phd_wire_bool(wire);
    task.facts.rewritten = phd_wire_bool(wire);
    task.facts.path = optional_string(wire);
    if (task.facts.path) {
        task.facts.name = phd_wire_string(wire);
        task.facts.size = phd_wire_varint(wire);
        task.facts.stamp = phd_wire_u64(wire);
        task.facts.start = phd_wire_varint(wire);
        task.from = phd_wire_varint(wire);
        task.to = phd_wire_varint(wire);
        if (task.from > task.to || task.to > task.facts.size) phd_wire_reject(wire);
    }
    task.ends_file = phd_wire_bool(wire);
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

void phd_buf_chunk_outcome(phd_buf *buf, const phd_chunk_outcome *outcome) {
    phd_buf_varint(buf, outcome->verdict);
    phd_buf_varint(buf, outcome->statements);
    phd_buf_varint(buf, outcome->report.lines);
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        phd_buf_varint(buf, outcome->report.liberties[i]);
        put_place(buf, outcome->report.first_liberty[i]);
    }
    if (outcome->verdict != PHD_CHUNK_FAULTY) return;
    put_place(buf, outcome->report.error);
    phd_buf_string(buf, phd_error_message());
    phd_buf_string(buf, phd_error_hint());
    phd_buf_string(buf, phd_error_excerpt());
}

phd_chunk_outcome phd_wire_chunk_outcome(phd_wire *wire) {
    phd_chunk_outcome outcome = {.verdict = (phd_chunk_verdict)phd_wire_below(wire, PHD_CHUNK_VERDICTS)};
    outcome.statements = phd_wire_varint(wire);
    outcome.report.lines = phd_wire_varint(wire);
    for (size_t i = 0; i < PHD_LIBERTIES; i++) {
        outcome.report.liberties[i] = phd_wire_varint(wire);
        outcome.report.first_liberty[i] = get_place(wire);
    }
    if (outcome.verdict != PHD_CHUNK_FAULTY) return outcome;
    outcome.report.error = get_place(wire);
    phd_error error = {.status = PHD_ERR_SYNTAX};
    snprintf(error.message, sizeof error.message, "%s", phd_wire_string(wire));
    snprintf(error.hint, sizeof error.hint, "%s", phd_wire_string(wire));
    snprintf(error.excerpt, sizeof error.excerpt, "%s", phd_wire_string(wire));
    (void)phd_error_restore(&error);
    return outcome;
}
