/* The built-in functions. One that serves several kinds of node looks at the kind. */
#pragma once

#include "query/expr/program.h"

/* terms.c */
phd_function phd_fn_compare, phd_fn_same_term, phd_fn_is_kind, phd_fn_str, phd_fn_lang, phd_fn_datatype,
    phd_fn_iri, phd_fn_strdt, phd_fn_strlang, phd_fn_cast, phd_fn_equality_class;
/* strings.c */
phd_function phd_fn_strlen, phd_fn_substr, phd_fn_contains, phd_fn_split, phd_fn_encode_for_uri,
    phd_fn_lang_matches;
/* letter_case.c */
phd_function phd_fn_change_case;
/* patterns.c */
phd_function phd_fn_regex, phd_fn_replace;
/* numbers.c */
phd_function phd_fn_arithmetic, phd_fn_sign, phd_fn_round;
/* dates.c */
phd_function phd_fn_now, phd_fn_date_part, phd_fn_seconds, phd_fn_timezone, phd_fn_tz;
/* digests.c */
phd_function phd_fn_digest, phd_fn_bnode, phd_fn_uuid, phd_fn_rand;

/* YEAR, MONTH, DAY, HOURS or MINUTES. False if the moment has no such part. */
bool phd_moment_part(const phd_moment *moment, phd_expr_kind kind, int64_t *part);

static inline bool phd_value_is_text(const phd_value *value) {
    return value->type == PHD_VALUE_STRING || value->type == PHD_VALUE_LANG;
}

static inline phd_status phd_give_error(phd_value *result) {
    phd_value_set_error(result);
    return PHD_OK;
}

static inline phd_status phd_give_boolean(phd_value *result, bool truth) {
    phd_value_set_boolean(result, truth);
    return PHD_OK;
}

/* The program's text, emptied. */
static inline phd_buf *phd_begin_text(phd_program *program) {
    phd_buf_clear(&program->text);
    return &program->text;
}

/* Makes the program's text that of `term`, which keeps its kind and suffix. */
phd_status phd_keep_text(phd_program *program, phd_term *term);
/* Gives the program's text as a plain string, an IRI or a blank node. */
phd_status phd_give_text(phd_program *program, phd_term_kind kind, phd_value *result);
phd_status phd_check_text_size(size_t size);
