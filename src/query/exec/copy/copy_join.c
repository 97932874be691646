#include "query/exec/copy/copy_join.h"

#include "base/memory.h"
#include "query/scramble.h"

void phd_kept_copies_free(phd_kept_copy *list) {
    while (list) {
        phd_kept_copy *next = list->next;
        phd_pattern_copy_free(&list->copy);
        phd_free(list);
        list = next;
    }
}

static phd_var key_var(const phd_match_spec *spec) {
    return spec->at[spec->copy.by_object ? PHD_O : PHD_S].var;
}

static phd_var end_var(const phd_match_spec *spec) {
    return spec->at[spec->copy.by_object ? PHD_S : PHD_O].var;
}

static bool is_check(const phd_match_spec *spec) {
    return spec->bound >> PHD_S & spec->bound >> PHD_O & 1;
}

phd_status phd_copy_join_init(phd_copy_join *join, const phd_frame *frame, const phd_match_spec *spec,
                              phd_copy_join *below) {
    if (!spec->copy.after_rows || !phd_match_may_copy(spec)) return PHD_OK;
    phd_kept_copy **place = frame->copies ? frame->copies : &join->own;
    while (*place && (*place)->spec != spec) place = &(*place)->next;
    if (!*place) *place = phd_zalloc(1, sizeof **place);
    if (!*place) return phd_fail_memory();
    join->kept = *place;
    join->kept->spec = spec;
    if (below && below->kept && is_check(spec) && !is_check(below->kept->spec) &&
        end_var(below->kept->spec) == end_var(spec))
        below->closer = join;
    return PHD_OK;
}

void phd_copy_join_free(phd_copy_join *join) {
    phd_lookup_free(&join->lookup);
    phd_kept_copies_free(join->own);
}

static phd_status make_copy(phd_copy_join *join, phd_op *op, const phd_access *probe) {
    const phd_match_spec *spec = join->kept->spec;
    phd_pattern_copy *copy = &join->kept->copy;
    phd_copy_request request = {*probe, spec->reach, is_check(spec) || join->closer, spec->copy.matches};
    request.access.key_position[0] = spec->copy.by_object ? PHD_O : PHD_S;
    const phd_status status = phd_pattern_copy_read(copy, op->exec, &request, UINT64_MAX);
    if (op->stats) op->stats->bytes += copy->bytes;
    if (op->stats && copy->complete) op->stats->copied += copy->count;
    if (copy->complete) phd_scramble_note(PHD_SEEN_PATTERN_COPY);
    return status;
}

phd_status phd_copy_join_offer(phd_copy_join *join, phd_op *op, const phd_access *probe,
                               const phd_batch *input, bool once_a_key, bool *taken) {
    phd_kept_copy *kept = join->kept;
    const phd_match_spec *spec = kept->spec;
    kept->rows += input->count;
    if (kept->rows >= spec->copy.after_rows && !kept->copy.complete && !kept->copy.dropped)
        PHD_TRY(make_copy(join, op, probe));
    phd_lookup_rows rows = {input->count,
                            input->columns[key_var(spec)],
                            is_check(spec) ? input->columns[end_var(spec)] : NULL,
                            probe->first_only,
                            once_a_key && !is_check(spec),
                            {0}};
    *taken = kept->copy.complete && rows.keys;
    if (!*taken) return PHD_OK;
    join->input = *input;
    join->wants_end = probe->wanted != 0;
    const phd_kept_copy *closer = join->closer ? join->closer->kept : NULL;
    if (closer && closer->copy.complete && join->wants_end && input->columns[key_var(closer->spec)])
        rows.closing = (phd_closing){&closer->copy, input->columns[key_var(closer->spec)]};
    return phd_lookup_start(&join->lookup, &kept->copy, &rows);
}

static bool is_each_row_once(const uint32_t *rows, uint32_t count) {
    uint32_t differences = 0;
    for (uint32_t i = 0; i < count; i++) differences |= rows[i] ^ i;
    return differences == 0;
}

phd_status phd_copy_join_next(phd_copy_join *join, phd_op *op, phd_rows *result, uint32_t *count) {
    phd_lookup *lookup = &join->lookup;
    PHD_TRY(phd_lookup_next(lookup, op->exec->batch_rows, op->out.count > 0, count));
    if (*count == 0 || op->out.count == 0) return PHD_OK;
    PHD_TRY(phd_rows_reserve(result, *count));
    const bool passes_rows = *count == join->input.count && is_each_row_once(lookup->rows, *count);
    for (uint32_t i = 0; i < op->out.count; i++) {
        const phd_var var = op->out.items[i];
        const bool is_end = join->wants_end && var == end_var(join->kept->spec);
        const phd_id *from = op->columns[var] = is_end ? lookup->copy->ends : join->input.columns[var];
        if (!from || (passes_rows && !is_end)) continue;
        phd_gather(phd_rows_column(result, i), from, is_end ? lookup->places : lookup->rows, *count);
        op->columns[var] = phd_rows_column(result, i);
    }
    return PHD_OK;
}
