/* Looking at a result: its columns, its current row and its figures. */
#include "api/result.h"

phd_shape phd_result_shape(const phd_result *result) {
    return result ? result->shape : PHD_SHAPE_NONE;
}

size_t phd_result_columns(const phd_result *result) {
    return result ? result->columns : 0;
}

const char *phd_result_column_name(const phd_result *result, size_t column) {
    return column < phd_result_columns(result) ? result->names[column] : NULL;
}

static const phd_term *term_at(const phd_result *result, size_t column) {
    static const phd_term unbound;
    return column < phd_result_columns(result) && result->row ? &result->row[column] : &unbound;
}

phd_kind phd_result_kind(const phd_result *result, size_t column) {
    switch (term_at(result, column)->kind) {
    case PHD_TERM_NONE: return PHD_KIND_UNBOUND;
    case PHD_TERM_IRI: return PHD_KIND_IRI;
    case PHD_TERM_BLANK: return PHD_KIND_BLANK;
    default: return PHD_KIND_LITERAL;
    }
}

static const char *give(const char *text, size_t size, size_t *size_out) {
    if (size_out) *size_out = size;
    return text;
}

const char *phd_result_text(const phd_result *result, size_t column, size_t *size) {
    const phd_term *term = term_at(result, column);
    if (term->kind == PHD_TERM_NONE) return give(NULL, 0, size);
    return give(term->size ? term->text : "", term->size, size);
}

const char *phd_result_datatype(const phd_result *result, size_t column, size_t *size) {
    const phd_term *term = term_at(result, column);
    switch (term->kind) {
    case PHD_TERM_STRING: return give(PHD_XSD "string", strlen(PHD_XSD "string"), size);
    case PHD_TERM_LANG: return give(PHD_RDF "langString", strlen(PHD_RDF "langString"), size);
    case PHD_TERM_TYPED: return give(term->suffix, term->suffix_size, size);
    default: return give(NULL, 0, size);
    }
}

const char *phd_result_language(const phd_result *result, size_t column, size_t *size) {
    const phd_term *term = term_at(result, column);
    return term->kind == PHD_TERM_LANG ? give(term->suffix, term->suffix_size, size) : give(NULL, 0, size);
}

uint64_t phd_result_figure(const phd_result *result, const char *name) {
    if (!result || !name) return 0;
    const struct {
        const char *name;
        uint64_t value;
    } figures[] = {
        {"rows", result->stats.rows},
        {"parallel", result->stats.parallel},
        {"join_bytes", result->stats.join_bytes},
        {"term_bytes", result->stats.term_bytes},
        {"row_bytes", result->stats.row_bytes},
        {"read", result->loaded.read},
        {"skipped", result->loaded.skipped},
        {"added", result->added},
        {"removed", result->removed},
        {"unmeasured", result->is_unmeasured},
        {"nanoseconds", result->nanoseconds},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(figures); i++) {
        if (strcmp(name, figures[i].name) == 0) return figures[i].value;
    }
    return 0;
}
