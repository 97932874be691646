/* The grammar of a line. It is written once and compiled for each instruction set, with the searches
 * inlined. Plain tokens are read here; any other goes to tokens.c. */
#include "rdf/iri.h"
#include "rdf/scan/search.h"
#include "rdf/scan/state.h"

#define INLINED static inline __attribute__((always_inline))
#define USUALLY(condition) __builtin_expect(!!(condition), 1)

enum { PREFETCH_DISTANCE = 1024 };

typedef struct {
    phd_scan_search *in_iri;
    phd_scan_search *in_string;
    bool (*same)(const char *a, const char *b, size_t size);
} searches;

INLINED const char *past_spaces(const char *at) {
    if (USUALLY(at[0] == ' ' && at[1] > ' ')) return at + 1;
    return phd_scan_past_spaces(at);
}

INLINED const char *read_iri(phd_scanner *scanner, const char *at, phd_term *term, searches with) {
    const char *text = at + 1, *stop = with.in_iri(text);
    const size_t size = (size_t)(stop - text);
    if (USUALLY(*stop == '>' && (memcmp(text, "http:", 5) == 0 || memcmp(text, "https:", 6) == 0 ||
                                 phd_iri_is_absolute(text, size)))) {
        *term = (phd_term){text, "", (uint32_t)size, 0, PHD_TERM_IRI};
        return stop + 1;
    }
    return phd_scan_iri(scanner, at, term);
}

INLINED const char *read_node(phd_scanner *scanner, const char *at, phd_statement *statement,
                              uint32_t position, searches with) {
    if (USUALLY(*at == '<')) return read_iri(scanner, at, &statement->at[position], with);
    if (*at == '_' && position != PHD_P) return phd_scan_blank(scanner, at, &statement->at[position]);
    return phd_scan_fail_expected(scanner, at, position);
}

INLINED const char *read_subject(phd_scanner *scanner, const char *at, phd_statement *statement,
                                 searches with) {
    phd_term *subject = &statement->at[PHD_S];
    const size_t size = scanner->subject_size;
    if (size && size <= (size_t)(scanner->end - at) && with.same(at, scanner->subject_spelling, size)) {
        *subject = (phd_term){at + 1, "", (uint32_t)(size - 2), 0, PHD_TERM_IRI};
        statement->repeated = 1 << PHD_S;
        return at + size;
    }
    statement->repeated = 0;
    const char *after = read_node(scanner, at, statement, PHD_S, with);
    const bool plain = after && subject->kind == PHD_TERM_IRI && subject->text == at + 1;
    scanner->subject_spelling = at;
    scanner->subject_size = plain ? (size_t)(after - at) : 0;
    return after;
}

INLINED const char *read_literal(phd_scanner *scanner, const char *at, phd_term *term, searches with) {
    const char *stop = with.in_string(at + 1);
    *term = (phd_term){at + 1, "", (uint32_t)(stop - at - 1), 0, PHD_TERM_STRING};
    at = USUALLY(*stop == '"') ? stop + 1 : phd_scan_string(scanner, at, term);
    if (!at) return NULL;
    at = past_spaces(at);
    if (*at == '@') return phd_scan_language(scanner, at, term);
    if (*at != '^') return at;
    if (at[1] != '^') return phd_scan_fail(scanner, at + 1, "expected \"^^\" before a datatype");
    at = phd_scan_past_spaces(at + 2);
    if (*at != '<') return phd_scan_fail_expected(scanner, at, PHD_POSITIONS);
    phd_term datatype;
    at = read_iri(scanner, at, &datatype, with);
    if (!at) return NULL;
    *term = (phd_term){term->text, datatype.text, term->size, datatype.size, PHD_TERM_TYPED};
    phd_term_drop_string_type(term);
    return at;
}

INLINED void note_repeat(phd_term *previous, phd_statement *statement, uint32_t position) {
    const phd_term *term = &statement->at[position];
    if (previous->size == term->size && previous->kind == term->kind &&
        (term->size == 0 || memcmp(previous->text, term->text, term->size) == 0)) {
        statement->repeated |= (uint8_t)(1 << position);
    } else {
        previous->text = term->text;
        previous->size = term->size;
        previous->kind = term->kind;
    }
}

/* Gives the byte after the dot. */
INLINED const char *read_statement(phd_scanner *scanner, const char *at, phd_statement *statement,
                                   searches with) {
    at = read_subject(scanner, at, statement, with);
    if (!at) return NULL;
    at = read_node(scanner, past_spaces(at), statement, PHD_P, with);
    if (!at) return NULL;
    at = past_spaces(at);
    at = *at == '"' ? read_literal(scanner, at, &statement->at[PHD_O], with)
                    : read_node(scanner, at, statement, PHD_O, with);
    if (!at) return NULL;
    at = past_spaces(at);
    statement->at[PHD_G] = (phd_term){.text = "", .suffix = ""};
    if (*at != '.') {
        if (!scanner->options.quads) return phd_scan_fail_expected(scanner, at, PHD_G);
        at = read_node(scanner, at, statement, PHD_G, with);
        if (!at) return NULL;
        at = past_spaces(at);
        if (*at != '.') return phd_scan_fail(scanner, at, "expected \".\" after the graph");
    }
    note_repeat(&scanner->predicate, statement, PHD_P);
    note_repeat(&scanner->graph, statement, PHD_G);
    return at + 1;
}

/* Gives the line's end. */
static const char *read_rest_of_line(phd_scanner *scanner, const char *at) {
    at = phd_scan_past_spaces(at);
    if (*at == '#') return phd_scan_comment(scanner, at);
    if (phd_is_line_end(*at)) return at;
    return phd_scan_fail(scanner, at, "expected the end of the line after \".\"");
}

static const char *past_indent(const phd_scanner *scanner, const char *at) {
    /* Files that were joined end to end keep their byte order marks. */
    if (!scanner->options.strict && memcmp(at, PHD_BYTE_ORDER_MARK, 3) == 0) at += 3;
    return phd_scan_past_spaces(at);
}

static bool terms_fit(phd_scanner *scanner, const char *line_end, const phd_statement *statement) {
    bool fit = line_end - scanner->at <= UINT32_MAX;
    for (uint32_t i = 0; i < PHD_POSITIONS; i++)
        fit &=
            statement->at[i].size <= PHD_MAX_TERM_SIZE && statement->at[i].suffix_size <= PHD_MAX_TERM_SIZE;
    if (!fit) phd_scan_fail(scanner, scanner->at, "a term is longer than the limit of 1 GiB");
    return fit;
}

INLINED size_t read_lines(phd_scanner *scanner, phd_statement *statements, size_t capacity, searches with) {
    size_t count = 0;
    while (count < capacity && scanner->at < scanner->end) {
        const char *at = scanner->at;
        for (size_t line = 0; line < 3; line++) __builtin_prefetch(at + PREFETCH_DISTANCE + 64 * line);
        if (!USUALLY(*at == '<')) at = past_indent(scanner, at);
        const bool has_statement = *at != '#' && !phd_is_line_end(*at);
        if (USUALLY(has_statement)) at = read_statement(scanner, at, &statements[count], with);
        if (at && !USUALLY(*at == '\n')) at = read_rest_of_line(scanner, at);
        if (!at) break;
        if (at - scanner->at > PHD_MAX_TERM_SIZE && has_statement &&
            !terms_fit(scanner, at, &statements[count]))
            break;
        count += has_statement;
        phd_scan_end_line(scanner, at);
    }
    return count;
}

static size_t read_portable(phd_scanner *scanner, phd_statement *statements, size_t capacity) {
    return read_lines(scanner, statements, capacity,
                      (searches){portable_in_iri, portable_in_string, portable_same});
}

#ifdef __x86_64__
static size_t read_sse2(phd_scanner *scanner, phd_statement *statements, size_t capacity) {
    return read_lines(scanner, statements, capacity, (searches){sse2_in_iri, sse2_in_string, portable_same});
}

PHD_AVX2 __attribute__((flatten)) static size_t read_avx2(phd_scanner *scanner, phd_statement *statements,
                                                          size_t capacity) {
    return read_lines(scanner, statements, capacity, (searches){avx2_in_iri, avx2_in_string, avx2_same});
}
#endif

const phd_scan_kernel *phd_scan_kernel_for(phd_parser_choice parser) {
    static const phd_scan_kernel portable = {portable_in_iri, portable_in_string, read_portable};
    if (parser == PHD_PARSER_PORTABLE) return &portable;
#ifdef __x86_64__
    static const phd_scan_kernel sse2 = {sse2_in_iri, sse2_in_string, read_sse2};
    static const phd_scan_kernel avx2 = {avx2_in_iri, avx2_in_string, read_avx2};
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi");
    return has_avx2 && parser != PHD_PARSER_BASELINE ? &avx2 : &sse2;
#else
    return &portable;
#endif
}
