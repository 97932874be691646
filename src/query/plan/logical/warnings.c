/* Mistakes that SPARQL makes an error of each row, so that the query would run and just find nothing. */
#include "query/expr/regex/regex.h"
#include "query/plan/logical/scope.h"

enum { MOST_WARNINGS = 5, LONGEST_SHOWN = 80 };

void phd_plan_warn_of_pattern(phd_planner *planner, const phd_expr *call) {
    static const phd_expr no_flags = {.kind = PHD_EXPR_TERM, .term = {.text = "", .kind = PHD_TERM_STRING}};
    const bool replaces = call->kind == PHD_EXPR_REPLACE;
    const uint32_t flags_at = replaces ? 3 : 2;
    const phd_expr *pattern = call->args[1],
                   *flags = call->arg_count > flags_at ? call->args[flags_at] : &no_flags;
    if (pattern->kind != PHD_EXPR_TERM || flags->kind != PHD_EXPR_TERM || planner->warnings == MOST_WARNINGS)
        return;
    const char *fault = "it and its flags must be strings with no language tag";
    if (pattern->term.kind == PHD_TERM_STRING && flags->term.kind == PHD_TERM_STRING)
        phd_plan_check(planner, phd_regex_find_fault(&pattern->term, &flags->term, &fault));
    if (!fault) return;
    planner->warnings++;
    phd_buf written = {0};
    phd_expr_print(&written, pattern, NULL);
    const bool shown = written.size <= LONGEST_SHOWN && phd_buf_terminated(&written);
    phd_notify(planner->inputs->listener,
               "the pattern %s%sof %s is not valid, so each row gives an error: %s",
               shown ? written.data : "", shown ? " " : "", replaces ? "REPLACE" : "REGEX", fault);
    phd_buf_free(&written);
}
