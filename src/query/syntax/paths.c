/* Property paths. */
#include "query/syntax/grammar.h"

static const phd_path *make_step(phd_parser *parser, phd_path_kind kind, const phd_term *iris,
                                 uint32_t count) {
    phd_path *path = phd_parser_alloc(parser, 1, sizeof *path);
    *path = (phd_path){.kind = kind, .count = count, .iris = iris};
    return path;
}

static const phd_path *make_path(phd_parser *parser, phd_path_kind kind, const phd_list *parts) {
    phd_path *path = phd_parser_alloc(parser, 1, sizeof *path);
    *path = (phd_path){.kind = kind, .count = parts->count, .parts = parts->items};
    for (uint32_t i = 0; i < path->count; i++)
        phd_parser_raise(parser, &path->height, path->parts[i]->height);
    return path;
}

static const phd_path *wrap(phd_parser *parser, phd_path_kind kind, const phd_path *part) {
    phd_list parts = {0};
    PHD_LIST_PUSH(parser, &parts, const phd_path *, part);
    return make_path(parser, kind, &parts);
}

static const phd_path *parse_negated_set(phd_parser *parser) {
    phd_list forward = {0}, backward = {0}, parts = {0};
    const bool bracketed = phd_parser_accept(parser, '(');
    if (!bracketed || !phd_parser_at(parser, ')')) {
        do {
            phd_list *side = phd_parser_accept(parser, '^') ? &backward : &forward;
            PHD_LIST_PUSH(parser, side, phd_term, phd_parse_predicate_iri(parser));
        } while (bracketed && phd_parser_accept(parser, '|'));
    }
    if (bracketed) phd_parser_expect(parser, ')');

    const phd_path *ahead = make_step(parser, PHD_PATH_NEGATED, forward.items, forward.count);
    if (!backward.count) return ahead;
    const phd_path *back =
        wrap(parser, PHD_PATH_INVERSE, make_step(parser, PHD_PATH_NEGATED, backward.items, backward.count));
    if (!forward.count) return back;
    PHD_LIST_PUSH(parser, &parts, const phd_path *, ahead);
    PHD_LIST_PUSH(parser, &parts, const phd_path *, back);
    return make_path(parser, PHD_PATH_ALTERNATIVE, &parts);
}

static const phd_path *parse_primary(phd_parser *parser) {
    if (phd_parser_accept(parser, '!')) return parse_negated_set(parser);
    if (phd_parser_accept(parser, '(')) {
        phd_parser_enter(parser);
        const phd_path *path = phd_parse_path(parser);
        phd_parser_expect(parser, ')');
        phd_parser_leave(parser);
        return path;
    }
    phd_term *iri = phd_parser_alloc(parser, 1, sizeof *iri);
    *iri = phd_parse_predicate_iri(parser);
    return make_step(parser, PHD_PATH_LINK, iri, 1);
}

static const phd_path *parse_element(phd_parser *parser) {
    const bool inverse = phd_parser_accept(parser, '^');
    const phd_path *path = parse_primary(parser);
    if (phd_parser_accept(parser, '?'))
        path = wrap(parser, PHD_PATH_ZERO_OR_ONE, path);
    else if (phd_parser_accept(parser, '*'))
        path = wrap(parser, PHD_PATH_ZERO_OR_MORE, path);
    else if (phd_parser_accept(parser, '+'))
        path = wrap(parser, PHD_PATH_ONE_OR_MORE, path);
    return inverse ? wrap(parser, PHD_PATH_INVERSE, path) : path;
}

static const phd_path *parse_series(phd_parser *parser, phd_path_kind kind, uint32_t separator,
                                    const phd_path *(*parse_part)(phd_parser *)) {
    const phd_path *first = parse_part(parser);
    if (!phd_parser_at(parser, separator)) return first;
    phd_list parts = {0};
    PHD_LIST_PUSH(parser, &parts, const phd_path *, first);
    while (phd_parser_accept(parser, separator))
        PHD_LIST_PUSH(parser, &parts, const phd_path *, parse_part(parser));
    return make_path(parser, kind, &parts);
}

static const phd_path *parse_sequence(phd_parser *parser) {
    return parse_series(parser, PHD_PATH_SEQUENCE, '/', parse_element);
}

const phd_path *phd_parse_path(phd_parser *parser) {
    return parse_series(parser, PHD_PATH_ALTERNATIVE, '|', parse_sequence);
}
