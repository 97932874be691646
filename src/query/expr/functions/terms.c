/* Functions that test, take apart and build terms. */
#include "query/expr/functions/functions.h"
#include "rdf/iri.h"

#define LANG_STRING PHD_RDF "langString"

phd_status phd_fn_compare(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program;
    const phd_truth truth = phd_comparison_truth(node->kind, phd_value_compare(&args[0], &args[1]));
    return truth == PHD_TRUTH_ERROR ? phd_give_error(args) : phd_give_boolean(args, truth == PHD_TRUE);
}

phd_status phd_fn_same_term(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    PHD_TRY(phd_value_print(&args[0], &program->scratch));
    PHD_TRY(phd_value_print(&args[1], &program->scratch));
    return phd_give_boolean(args, phd_term_equal(&args[0].term, &args[1].term));
}

phd_status phd_fn_is_kind(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program;
    switch (node->kind) {
    case PHD_EXPR_IS_IRI: return phd_give_boolean(args, args->type == PHD_VALUE_IRI);
    case PHD_EXPR_IS_BLANK: return phd_give_boolean(args, args->type == PHD_VALUE_BLANK);
    case PHD_EXPR_IS_NUMERIC: return phd_give_boolean(args, args->type == PHD_VALUE_NUMBER);
    default: return phd_give_boolean(args, args->type >= PHD_VALUE_STRING);
    }
}

phd_status phd_fn_str(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (args->type == PHD_VALUE_BLANK) return phd_give_error(args);
    PHD_TRY(phd_value_print(args, &program->scratch));
    phd_value_set_string(args, args->term.text, args->term.size);
    return PHD_OK;
}

phd_status phd_fn_lang(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program, (void)node;
    if (args->type < PHD_VALUE_STRING) return phd_give_error(args);
    if (args->type == PHD_VALUE_LANG)
        phd_value_set_string(args, args->term.suffix, args->term.suffix_size);
    else
        phd_value_set_string(args, "", 0);
    return PHD_OK;
}

phd_status phd_fn_datatype(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (args->type < PHD_VALUE_STRING) return phd_give_error(args);
    PHD_TRY(phd_value_print(args, &program->scratch));
    phd_term iri = {args->term.suffix, "", args->term.suffix_size, 0, PHD_TERM_IRI};
    if (phd_value_is_text(args))
        iri = phd_term_of(PHD_TERM_IRI, args->type == PHD_VALUE_LANG ? LANG_STRING : PHD_XSD "string");
    phd_value_set_term(args, &iri);
    return PHD_OK;
}

static bool has_only_iri_characters(const phd_term *term) {
    for (uint32_t at = 0; at < term->size; at++)
        if (phd_is_odd_in_iri(term->text[at])) return false;
    return true;
}

phd_status phd_fn_iri(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (args->type == PHD_VALUE_IRI) return PHD_OK;
    if (args->type != PHD_VALUE_STRING || !has_only_iri_characters(&args->term)) return phd_give_error(args);
    if (phd_iri_is_absolute(args->term.text, args->term.size)) {
        args->type = PHD_VALUE_IRI;
        args->term.kind = PHD_TERM_IRI;
        return PHD_OK;
    }
    const char *base = program->context->base;
    if (!base || !phd_iri_is_absolute(base, strlen(base))) return phd_give_error(args);
    phd_iri_resolve(phd_begin_text(program), base, args->term.text, args->term.size);
    return phd_give_text(program, PHD_TERM_IRI, args);
}

phd_status phd_fn_strdt(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program, (void)node;
    const phd_term *datatype = &args[1].term;
    if (args->type != PHD_VALUE_STRING || args[1].type != PHD_VALUE_IRI ||
        phd_term_is_iri(datatype, LANG_STRING))
        return phd_give_error(args);
    if (phd_term_is_iri(datatype, PHD_XSD "string")) return PHD_OK;
    const phd_term typed = {args->term.text, datatype->text, args->term.size, datatype->size, PHD_TERM_TYPED};
    phd_value_set_term(args, &typed);
    return PHD_OK;
}

static bool is_language_tag(const phd_term *tag) {
    bool in_first_part = true, after_dash = true;
    for (uint32_t at = 0; at < tag->size; at++) {
        const char byte = tag->text[at];
        if (byte == '-' ? after_dash : !phd_is_letter(byte) && (in_first_part || !phd_is_digit(byte)))
            return false;
        after_dash = byte == '-';
        if (after_dash) in_first_part = false;
    }
    return !after_dash;
}

phd_status phd_fn_strlang(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    const phd_term *tag = &args[1].term;
    if (args->type != PHD_VALUE_STRING || args[1].type != PHD_VALUE_STRING || !is_language_tag(tag))
        return phd_give_error(args);
    char *lower = phd_arena_bytes(&program->scratch, tag->size);
    if (!lower) return phd_fail_memory();
    /* Digits and "-" have this bit already. */
    for (uint32_t at = 0; at < tag->size; at++) lower[at] = (char)(tag->text[at] | 0x20);
    const phd_term tagged = {args->term.text, lower, args->term.size, tag->size, PHD_TERM_LANG};
    phd_value_set_term(args, &tagged);
    return PHD_OK;
}

phd_status phd_fn_cast(phd_program *program, phd_expr_node *node, phd_value *args) {
    return phd_value_cast(args, node->datatype, &program->scratch);
}

phd_status phd_fn_equality_class(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program;
    (void)node;
    int64_t number;
    if (args->type == PHD_VALUE_BOOLEAN) {
        number = args->truth;
    } else if (args->type == PHD_VALUE_MOMENT) {
        number = phd_moment_utc(&args->moment);
    } else if (args->type == PHD_VALUE_NUMBER) {
        /* Equal numbers have the same nearest float, but a decimal may round to another by way of a double.
         */
        const float nearest = (float)phd_number_real(&args->number, PHD_NUMBER_DOUBLE) + 0.0F; /* not -0 */
        if (phd_number_is_exact(&args->number) &&
            (double)nearest != phd_number_real(&args->number, PHD_NUMBER_FLOAT))
            return phd_give_error(args);
        int32_t bits;
        memcpy(&bits, &nearest, sizeof bits);
        number = bits;
    } else {
        return PHD_OK;
    }
    phd_value_set_number(args, (phd_number){.mantissa = number, .type = PHD_NUMBER_INTEGER});
    return PHD_OK;
}
