#include "dist/transport/letter.h"

#include <stdio.h>

#include "base/memory.h"

enum { LAST_STATUS = 255 };

bool phd_head_read(const char *head, size_t size, phd_label *label, size_t *body_size) {
    phd_wire wire = {head, size, false};
    *body_size = size - PHD_MIN(size, sizeof *label);
    (void)phd_wire_take(&wire, *body_size, 1);
    phd_wire_get(&wire, label, sizeof *label);
    if (!phd_wire_complete(&wire) || label->kind > PHD_LETTER_CLOSE || label->status > LAST_STATUS)
        return false;
    if (label->apart == 0) return true;
    return *body_size == 0 && label->apart <= SIZE_MAX / 4 && label->tag != PHD_HEAD_TAG &&
           label->tag <= PHD_LAST_TAG;
}

phd_status phd_outcome_pack(phd_outcome outcome, phd_buf *body) {
    *body = outcome.reply;
    if (outcome.error) {
        phd_buf_string(body, outcome.error->message);
        phd_buf_string(body, outcome.error->hint);
        phd_buf_string(body, outcome.error->excerpt);
        phd_free(outcome.error);
    }
    if (body->size && body->size <= PHD_SHORT_BODY) (void)phd_buf_room(body, sizeof(phd_label));
    if (!body->failed) return outcome.status;
    phd_buf_free(body);
    return PHD_ERR_MEMORY;
}

static phd_status read_error(phd_wire wire, phd_status status) {
    const char *message = phd_wire_string(&wire);
    const char *hint = phd_wire_string(&wire);
    const char *excerpt = phd_wire_string(&wire);
    PHD_TRY(phd_wire_end(&wire));
    phd_error_set(status, "%s", message);
    phd_error_set_hint("%s", hint);
    phd_error error;
    phd_error_save(&error);
    snprintf(error.excerpt, sizeof error.excerpt, "%s", excerpt);
    for (char *at = error.excerpt; *at; at++)
        if ((uint8_t)*at < ' ' && *at != '\n') *at = ' ';
    return phd_error_restore(&error);
}

phd_outcome phd_outcome_unpack(phd_buf *body, phd_status status) {
    phd_outcome outcome = {.status = PHD_ERR_MEMORY};
    if (!body->failed && !phd_status_is_failure(status)) {
        outcome = (phd_outcome){.status = status, .reply = *body};
        *body = (phd_buf){0};
    } else if (!body->failed && body->size) {
        outcome = phd_outcome_of_failure(read_error(phd_wire_over(body), status));
    }
    phd_buf_free(body);
    return outcome;
}
