/* Functions on dateTimes. Those that make sense for a date take one too. */
#include <stdio.h>
#include <stdlib.h>

#include "query/expr/functions/functions.h"

enum { MICROSECOND_DIGITS = 6, MICROSECONDS = 1000000 };

phd_status phd_fn_now(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    const int64_t seconds = phd_floor_divide(program->context->now, MICROSECONDS);
    char fraction[16];
    snprintf(fraction, sizeof fraction, "%06d", (int)(program->context->now - seconds * MICROSECONDS));
    phd_moment moment = {.seconds = seconds + (int64_t)PHD_UNIX_EPOCH_DAY * PHD_DAY_SECONDS,
                         .fraction = fraction,
                         .fraction_size = MICROSECOND_DIGITS,
                         .has_zone = true};
    while (moment.fraction_size && fraction[moment.fraction_size - 1] == '0') moment.fraction_size--;
    phd_term term;
    PHD_TRY(phd_moment_term(&moment, &program->scratch, &term));
    phd_value_set_term(args, &term);
    return PHD_OK;
}

bool phd_moment_part(const phd_moment *moment, phd_expr_kind kind, int64_t *part) {
    if (kind == PHD_EXPR_HOURS || kind == PHD_EXPR_MINUTES) {
        const int32_t minutes = phd_moment_second_of_day(moment) / 60;
        *part = kind == PHD_EXPR_HOURS ? minutes / 60 : minutes % 60;
        return !moment->is_date;
    }
    const phd_date date = phd_date_of_days(phd_moment_days(moment));
    *part = kind == PHD_EXPR_YEAR ? date.year : kind == PHD_EXPR_MONTH ? date.month : date.day;
    return true;
}

phd_status phd_fn_date_part(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program;
    int64_t part;
    if (args->type != PHD_VALUE_MOMENT || !phd_moment_part(&args->moment, node->kind, &part))
        return phd_give_error(args);
    phd_value_set_number(args, phd_number_of_integer(part));
    return PHD_OK;
}

static phd_status give_typed_text(phd_program *program, const char *datatype, phd_value *result) {
    phd_term term = {.suffix = datatype, .suffix_size = (uint32_t)strlen(datatype), .kind = PHD_TERM_TYPED};
    PHD_TRY(phd_keep_text(program, &term));
    phd_value_set_term(result, &term);
    return PHD_OK;
}

phd_status phd_fn_seconds(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (args->type != PHD_VALUE_MOMENT || args->moment.is_date) return phd_give_error(args);
    const phd_moment *moment = &args->moment;
    phd_buf *out = phd_begin_text(program);
    phd_buf_printf(out, "%d%s", phd_moment_second_of_day(moment) % 60, moment->fraction_size ? "." : "");
    phd_buf_put(out, moment->fraction, moment->fraction_size);
    return give_typed_text(program, PHD_XSD "decimal", args);
}

phd_status phd_fn_timezone(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (args->type != PHD_VALUE_MOMENT || !args->moment.has_zone) return phd_give_error(args);
    const int minutes = abs(args->moment.zone_minutes);
    phd_buf *out = phd_begin_text(program);
    phd_buf_text(out, minutes == 0 ? "PT0S" : args->moment.zone_minutes < 0 ? "-PT" : "PT");
    if (minutes / 60) phd_buf_printf(out, "%dH", minutes / 60);
    if (minutes % 60) phd_buf_printf(out, "%dM", minutes % 60);
    return give_typed_text(program, PHD_XSD "dayTimeDuration", args);
}

phd_status phd_fn_tz(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (args->type != PHD_VALUE_MOMENT) return phd_give_error(args);
    PHD_TRY(phd_value_print(args, &program->scratch));
    const char *end = args->term.text + args->term.size;
    const size_t size = !args->moment.has_zone ? 0 : end[-1] == 'Z' ? 1 : strlen("+00:00");
    phd_value_set_string(args, end - size, size);
    return PHD_OK;
}
