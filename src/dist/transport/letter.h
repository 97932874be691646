/* What travels between processes. A letter is one MPI message, the head: a short body, if any, and then a
 * label. A longer body follows apart, in pieces, under a tag of its own. So a receiver learns whose call it
 * is before it must find memory, and no count comes near the range of an int. */
#pragma once

#include "dist/transport/carrier.h"

enum {
    PHD_HEAD_SIZE = 4000, /* under the size up to which Open MPI's shared memory sends without a handshake */
    PHD_BODY_PIECE = 1 << 20,
    PHD_HEAD_TAG = 0,
    PHD_LAST_TAG = 1 << 30
};

typedef enum { PHD_LETTER_REQUEST, PHD_LETTER_REPLY, PHD_LETTER_CLOSE } phd_letter_kind;

typedef struct {
    uint64_t call;
    uint64_t apart; /* the size of a body that follows apart */
    uint32_t tag;   /* of its pieces */
    uint32_t kind;
    uint32_t type;   /* of a request */
    uint32_t status; /* of a reply; the body of a failure is its error, or empty for "out of memory" */
} phd_label;

enum { PHD_SHORT_BODY = PHD_HEAD_SIZE - sizeof(phd_label) };

/* Splits a received head into its label and its short body. False if it is malformed. */
bool phd_head_read(const char *head, size_t size, phd_label *label, size_t *body_size);
/* Both consume their first argument. */
phd_status phd_outcome_pack(phd_outcome outcome, phd_buf *body);
phd_outcome phd_outcome_unpack(phd_buf *body, phd_status status);
