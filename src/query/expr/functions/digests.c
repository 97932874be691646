/* Functions whose results are hashed or random bits. */
#include <md5.h>
#include <sha1.h>
#include <sha2.h>

#include "base/system.h"
#include "query/expr/functions/functions.h"

enum { UNIQUE_BYTES = 16 };

#define DIGEST(name, state_type, length)                                                                     \
    do {                                                                                                     \
        state_type state;                                                                                    \
        name##Init(&state);                                                                                  \
        name##Update(&state, (const uint8_t *)text, size);                                                   \
        name##Final(bytes, &state);                                                                          \
        return (length);                                                                                     \
    } while (0)

static size_t digest(phd_expr_kind kind, const char *text, size_t size, uint8_t bytes[SHA512_DIGEST_LENGTH]) {
    switch (kind) {
    case PHD_EXPR_MD5: DIGEST(MD5, MD5_CTX, MD5_DIGEST_LENGTH);
    case PHD_EXPR_SHA1: DIGEST(SHA1, SHA1_CTX, SHA1_DIGEST_LENGTH);
    case PHD_EXPR_SHA256: DIGEST(SHA256, SHA2_CTX, SHA256_DIGEST_LENGTH);
    case PHD_EXPR_SHA384: DIGEST(SHA384, SHA2_CTX, SHA384_DIGEST_LENGTH);
    default: DIGEST(SHA512, SHA2_CTX, SHA512_DIGEST_LENGTH);
    }
}

static void put_hex(phd_buf *out, const uint8_t *bytes, size_t size) {
    static const char hex[] = "0123456789abcdef";
    for (size_t at = 0; at < size; at++)
        phd_buf_put(out, (char[]){hex[bytes[at] >> 4], hex[bytes[at] & 15]}, 2);
}

phd_status phd_fn_digest(phd_program *program, phd_expr_node *node, phd_value *args) {
    if (args->type != PHD_VALUE_STRING) return phd_give_error(args);
    uint8_t bytes[SHA512_DIGEST_LENGTH];
    put_hex(phd_begin_text(program), bytes, digest(node->kind, args->term.text, args->term.size, bytes));
    return phd_give_text(program, PHD_TERM_STRING, args);
}

/* Two counters with random starts, so that the streams of two programs do not meet. */
static void random_bytes(phd_program *program, uint8_t bytes[UNIQUE_BYTES]) {
    if (program->random[0] == 0) {
        program->random[0] = phd_random_id();
        program->random[1] = phd_random_id();
    }
    for (size_t i = 0; i < 2; i++) {
        program->random[i] += 0x9e3779b97f4a7c15u;
        const uint64_t word = phd_mix(program->random[i]);
        memcpy(bytes + i * sizeof word, &word, sizeof word);
    }
}

phd_status phd_fn_rand(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    uint8_t bytes[UNIQUE_BYTES];
    uint64_t word;
    random_bytes(program, bytes);
    memcpy(&word, bytes, sizeof word);
    phd_value_set_number(args, phd_number_of_real(PHD_NUMBER_DOUBLE, (double)(word >> 11) * 0x1p-53));
    return PHD_OK;
}

/* Version 4 of RFC 4122. */
phd_status phd_fn_uuid(phd_program *program, phd_expr_node *node, phd_value *args) {
    uint8_t bytes[UNIQUE_BYTES];
    random_bytes(program, bytes);
    bytes[6] = (bytes[6] & 0x0f) | 0x40;
    bytes[8] = (bytes[8] & 0x3f) | 0x80;
    phd_buf *out = phd_begin_text(program);
    if (node->kind == PHD_EXPR_UUID) phd_buf_text(out, "urn:uuid:");
    for (size_t at = 0; at < UNIQUE_BYTES; at += 2) {
        if (at >= 4 && at <= 10) phd_buf_char(out, '-');
        put_hex(out, bytes + at, 2);
    }
    return phd_give_text(program, node->kind == PHD_EXPR_UUID ? PHD_TERM_IRI : PHD_TERM_STRING, args);
}

/* A hash needs no table of labels, and gives the same node in every expression and on every rank. */
static phd_status hash_arguments(phd_program *program, const phd_expr_node *node, phd_value *args,
                                 uint8_t bytes[SHA512_DIGEST_LENGTH]) {
    phd_buf *input = phd_begin_text(program);
    phd_buf_u64(input, program->context->query_id);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        PHD_TRY(phd_value_print(&args[i], &program->scratch));
        phd_buf_term(input, &args[i].term);
    }
    PHD_TRY(phd_buf_status(input));
    digest(PHD_EXPR_SHA256, input->data, input->size, bytes);
    return PHD_OK;
}

phd_status phd_fn_bnode(phd_program *program, phd_expr_node *node, phd_value *args) {
    uint8_t bytes[SHA512_DIGEST_LENGTH];
    if (node->arg_count == 0)
        random_bytes(program, bytes);
    else if (args->type != PHD_VALUE_STRING)
        return phd_give_error(args);
    else
        PHD_TRY(hash_arguments(program, node, args, bytes));
    phd_buf *out = phd_begin_text(program);
    phd_buf_char(out, 'n');
    put_hex(out, bytes, UNIQUE_BYTES);
    return phd_give_text(program, PHD_TERM_BLANK, args);
}
