/* REGEX and REPLACE. Each node keeps the patterns that it has compiled. */
#include "query/expr/functions/functions.h"

/* Gives NULL if the arguments are not a valid pattern and flags. */
static phd_status find_regex(phd_program *program, phd_expr_node *node, const phd_value *args,
                             uint32_t flags_at, phd_regex **regex) {
    static const phd_term no_flags = {.text = "", .kind = PHD_TERM_STRING};
    const bool has_flags = node->arg_count > flags_at;
    const phd_term *pattern = &args[1].term, *flags = has_flags ? &args[flags_at].term : &no_flags;
    *regex = NULL;
    if (!phd_value_is_text(args) || pattern->kind != PHD_TERM_STRING || flags->kind != PHD_TERM_STRING)
        return PHD_OK;
    if (!node->regexes)
        node->regexes = phd_arena_alloc(&program->arena, PHD_REGEX_CACHE_SIZE, sizeof *node->regexes);
    if (!node->regexes) return phd_fail_memory();
    const bool constant =
        node->args[1].kind == PHD_EXPR_TERM && (!has_flags || node->args[flags_at].kind == PHD_EXPR_TERM);
    phd_regex **entry = node->regexes;
    if (!constant) {
        /* Most recently used first, with the last place for a new one. */
        size_t at = 0;
        while (at + 1 < PHD_REGEX_CACHE_SIZE && entry[at] && !phd_regex_is_from(entry[at], pattern, flags))
            at++;
        phd_regex *found = entry[at];
        memmove(entry + 1, entry, at * sizeof *entry);
        *entry = found && phd_regex_is_from(found, pattern, flags) ? found : NULL;
        if (!*entry) phd_regex_free(found);
    }
    if (!*entry) PHD_TRY(phd_regex_new(pattern, flags, program->context->stop, entry));
    if (phd_regex_is_valid(*entry)) *regex = *entry;
    return PHD_OK;
}

phd_status phd_fn_regex(phd_program *program, phd_expr_node *node, phd_value *args) {
    phd_regex *regex;
    bool found;
    PHD_TRY(find_regex(program, node, args, 2, &regex));
    if (!regex) return phd_give_error(args);
    PHD_TRY(phd_regex_search(regex, args->term.text, args->term.size, 0, &found));
    return phd_give_boolean(args, found);
}

phd_status phd_fn_replace(phd_program *program, phd_expr_node *node, phd_value *args) {
    phd_regex *regex;
    bool valid;
    PHD_TRY(find_regex(program, node, args, 3, &regex));
    if (!regex || args[2].type != PHD_VALUE_STRING) return phd_give_error(args);
    PHD_TRY(phd_regex_replace(regex, &args[0].term, &args[2].term, phd_begin_text(program), &valid));
    return valid ? phd_keep_text(program, &args->term) : phd_give_error(args);
}
