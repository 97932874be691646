/* Terms with their meaning: what expressions work on. A value borrows its text. */
#pragma once

#include "rdf/xsd/moment.h"

/* The first five match phd_term_kind. */
typedef enum {
    PHD_VALUE_ERROR,
    PHD_VALUE_IRI,
    PHD_VALUE_BLANK,
    PHD_VALUE_STRING,
    PHD_VALUE_LANG,
    PHD_VALUE_OTHER,     /* a literal of a datatype that we do not know, or an ill-typed date */
    PHD_VALUE_ILL_TYPED, /* a number or a boolean with a bad lexical form */
    PHD_VALUE_BOOLEAN,
    PHD_VALUE_NUMBER,
    PHD_VALUE_MOMENT
} phd_value_type;

typedef struct {
    phd_value_type type;
    /* The kind is PHD_TERM_NONE for a computed boolean, number or moment, until phd_value_print. */
    phd_term term;
    union {
        bool truth;
        phd_number number;
        phd_moment moment;
    };
} phd_value;

typedef enum { PHD_FALSE, PHD_TRUE, PHD_TRUTH_ERROR } phd_truth;

/* An XSD datatype that we know. */
typedef struct {
    const char *iri;
    uint32_t iri_size;
    phd_value_type type;
    phd_number_type number_type;
    bool is_date;
    bool needs_zone;
    bool has_least, has_most;
    int64_t least;
    phd_int128 most;
} phd_datatype;

/* NULL if we do not know it. */
const phd_datatype *phd_datatype_find(const char *iri, size_t size);
/* Whether a value of the datatype's primitive type is within the datatype. */
bool phd_datatype_admits(const phd_datatype *datatype, const phd_value *value);
/* Sets all but the term. False for a bad lexical form. Not for xsd:string. */
bool phd_datatype_parse(const phd_datatype *datatype, const char *text, size_t size, phd_value *value);

void phd_value_parse_typed(phd_value *value);

static inline void phd_value_set_term(phd_value *value, const phd_term *term) {
    value->term = *term;
    value->type = (phd_value_type)term->kind;
    if (term->kind == PHD_TERM_TYPED) phd_value_parse_typed(value);
}

static inline void phd_value_set_error(phd_value *value) {
    value->type = PHD_VALUE_ERROR;
    value->term = (phd_term){.text = "", .suffix = ""};
}

static inline void phd_value_set_boolean(phd_value *value, bool truth) {
    value->type = PHD_VALUE_BOOLEAN;
    value->term.kind = PHD_TERM_NONE;
    value->truth = truth;
}

static inline void phd_value_set_number(phd_value *value, phd_number number) {
    value->type = PHD_VALUE_NUMBER;
    value->term.kind = PHD_TERM_NONE;
    value->number = number;
}

static inline void phd_value_set_string(phd_value *value, const char *text, size_t size) {
    value->type = PHD_VALUE_STRING;
    value->term = (phd_term){text, "", (uint32_t)size, 0, PHD_TERM_STRING};
}

/* Gives a computed value its canonical term. */
phd_status phd_value_print(phd_value *value, phd_arena *arena);
/* The effective boolean value. */
phd_truth phd_value_truth(const phd_value *value);
/* Literals whose values we know differ if their types do. Of any other, we know only that it equals itself,
 * and no IRI, blank node or tagged string. */
phd_order phd_value_compare(const phd_value *a, const phd_value *b);
/* As XPath casts. A cast that is not allowed gives an error value. */
phd_status phd_value_cast(phd_value *value, const phd_datatype *datatype, phd_arena *arena);
