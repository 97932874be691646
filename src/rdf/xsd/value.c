#include "rdf/xsd/value.h"

#include "base/memory.h"

_Static_assert((int)PHD_VALUE_LANG == (int)PHD_TERM_LANG, "value types start as term kinds do");

void phd_value_parse_typed(phd_value *value) {
    const phd_datatype *datatype = phd_datatype_find(value->term.suffix, value->term.suffix_size);
    if (!datatype || datatype->type == PHD_VALUE_STRING)
        value->type = PHD_VALUE_OTHER;
    else if (!phd_datatype_parse(datatype, value->term.text, value->term.size, value))
        value->type = datatype->type == PHD_VALUE_MOMENT ? PHD_VALUE_OTHER : PHD_VALUE_ILL_TYPED;
}

phd_status phd_value_print(phd_value *value, phd_arena *arena) {
    if (value->term.kind != PHD_TERM_NONE) return PHD_OK;
    if (value->type == PHD_VALUE_NUMBER) return phd_number_term(&value->number, false, arena, &value->term);
    if (value->type == PHD_VALUE_MOMENT) return phd_moment_term(&value->moment, arena, &value->term);
    if (value->type == PHD_VALUE_BOOLEAN) {
        value->term = phd_term_of(PHD_TERM_TYPED, value->truth ? "true" : "false");
        value->term.suffix = PHD_XSD "boolean";
        value->term.suffix_size = (uint32_t)strlen(value->term.suffix);
    }
    return PHD_OK;
}

phd_truth phd_value_truth(const phd_value *value) {
    switch (value->type) {
    case PHD_VALUE_BOOLEAN: return (phd_truth)value->truth;
    case PHD_VALUE_NUMBER: return (phd_truth)(phd_number_sign(&value->number) != 0);
    case PHD_VALUE_STRING:
    case PHD_VALUE_LANG: return (phd_truth)(value->term.size != 0);
    case PHD_VALUE_ILL_TYPED: return PHD_FALSE;
    default: return PHD_TRUTH_ERROR;
    }
}

/* UTF-8 bytes sort as code points do. */
static phd_order compare_strings(const phd_term *a, const phd_term *b) {
    const uint32_t shared = PHD_MIN(a->size, b->size);
    const int order = shared ? memcmp(a->text, b->text, shared) : 0;
    return (phd_order)(order ? (order > 0) - (order < 0) : (a->size > b->size) - (a->size < b->size));
}

static bool is_opaque(phd_value_type type) {
    return type == PHD_VALUE_OTHER || type == PHD_VALUE_ILL_TYPED;
}

static bool equals_only_itself(phd_value_type type) {
    return type == PHD_VALUE_IRI || type == PHD_VALUE_BLANK || type == PHD_VALUE_LANG;
}

phd_order phd_value_compare(const phd_value *a, const phd_value *b) {
    if (a->type == PHD_VALUE_ERROR || b->type == PHD_VALUE_ERROR) return PHD_ORDER_UNKNOWN;
    if (a->type == b->type) {
        switch (a->type) {
        case PHD_VALUE_NUMBER: return phd_number_compare(&a->number, &b->number);
        case PHD_VALUE_STRING: return compare_strings(&a->term, &b->term);
        case PHD_VALUE_MOMENT: return phd_moment_compare(&a->moment, &b->moment);
        case PHD_VALUE_BOOLEAN: return (phd_order)(a->truth - b->truth);
        default:
            if (phd_term_equal(&a->term, &b->term)) return PHD_ORDER_SAME;
        }
    }
    if (equals_only_itself(a->type) || equals_only_itself(b->type)) return PHD_ORDER_DIFFERENT;
    return is_opaque(a->type) || is_opaque(b->type) ? PHD_ORDER_UNKNOWN : PHD_ORDER_DIFFERENT;
}
