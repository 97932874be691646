#include "query/exec/copy/pattern_copy.h"

#include "base/memory.h"
#include "query/match_page.h"
#include "query/scramble.h"

enum { PAGE = 4096, BYTES_AN_END = 2 * sizeof(phd_id), BYTES_A_RUN = 72 };

static void end_reading(phd_pattern_copy *copy) {
    phd_probe_close(copy->scan);
    phd_matches_free(&copy->page);
    phd_free(copy->run_keys);
    phd_free(copy->run_starts);
    copy->scan = NULL;
    copy->page = (phd_matches){0};
    copy->run_keys = NULL;
    copy->run_starts = NULL;
}

void phd_pattern_copy_free(phd_pattern_copy *copy) {
    end_reading(copy);
    phd_id_ranks_free(&copy->keys);
    phd_free(copy->starts);
    phd_free(copy->ends);
    *copy = (phd_pattern_copy){.dropped = true, .bytes = copy->bytes};
}

static uint32_t other_end(const phd_access *access) {
    return access->key_position[0] == PHD_S ? PHD_O : PHD_S;
}

static bool has_ends(const phd_access *access) {
    return access->key_count > 1 || access->wanted >> other_end(access) & 1;
}

/* Copies have no share of the memory of their own, so they take only what is plainly spare. */
static bool fits(const phd_exec *exec, uint64_t matches, uint64_t runs) {
    if (matches > UINT32_MAX / 4) return false;
    const uint64_t size = matches * BYTES_AN_END + runs * BYTES_A_RUN;
    return size <= phd_scrambled_size(exec->operator_budget, 64 * PHD_KIB) &&
           phd_memory_used() + size <= phd_memory_limit() / 2;
}

static phd_status open_scan(phd_pattern_copy *copy, const phd_exec *exec, const phd_copy_request *request) {
    static const phd_keys no_keys = {.count = 1};
    phd_access access = request->access;
    access.wanted =
        (uint8_t)(1u << access.key_position[0] | (has_ends(&access) ? 1u << other_end(&access) : 0));
    access.by_object = access.key_position[0] == PHD_O;
    access.key_count = 0;
    access.first_only = false;
    if (has_ends(&request->access) && !PHD_RESERVE(copy->ends, copy->end_capacity, request->expected + PAGE))
        return phd_fail_memory();
    PHD_TRY(phd_matches_reserve(&copy->page, access.wanted, (uint32_t)phd_scrambled_size(PAGE, 20)));
    PHD_TRY(exec->source->open_probe(exec->source, &access, request->reach, &copy->scan));
    return copy->scan->start(copy->scan, &no_keys);
}

static phd_status keep_page(phd_pattern_copy *copy, const phd_copy_request *request) {
    const uint32_t count = copy->page.count, first = copy->count;
    const size_t room = (size_t)copy->run_count + count + 1;
    if (!PHD_RESERVE(copy->run_keys, copy->run_key_capacity, room) ||
        !PHD_RESERVE(copy->run_starts, copy->run_start_capacity, room) ||
        (copy->ends && !PHD_RESERVE(copy->ends, copy->end_capacity, (size_t)first + count)))
        return phd_fail_memory();
    const phd_id *keys = copy->page.at[request->access.key_position[0]];
    const phd_id *ends = copy->ends ? copy->page.at[other_end(&request->access)] : keys;
    if (copy->ends) memcpy(copy->ends + first, ends, count * sizeof *ends);
    phd_id *run_keys = copy->run_keys;
    uint32_t *run_starts = copy->run_starts, runs = copy->run_count;
    phd_id key = runs ? run_keys[runs - 1] : 0, end = runs && copy->ends ? copy->ends[first - 1] : 0;
    for (uint32_t i = 0; i < count; i++) {
        run_keys[runs] = keys[i];
        run_starts[runs] = first + i;
        runs += (keys[i] != key) | (ends[i] < end);
        key = keys[i];
        end = ends[i];
    }
    copy->run_count = runs;
    run_starts[runs] = copy->count += count;
    return PHD_OK;
}

/* Merges from the back, so that the list needs no second place. */
static void merge_into(phd_id *list, uint32_t held, const phd_id *run, uint32_t size) {
    while (held && size) {
        const phd_id own = list[held - 1], new = run[size - 1];
        const bool is_own = own > new;
        list[held + size - 1] = is_own ? own : new;
        held -= is_own;
        size -= !is_own;
    }
    for (uint32_t i = 0; i < size; i++) list[i] = run[i];
}

/* Brings the runs of each key together. */
static phd_status move_ends(phd_pattern_copy *copy, const uint32_t *numbers, bool sorts,
                            const phd_stop *stop) {
    phd_id *ends = phd_alloc(copy->count, sizeof *ends);
    uint32_t *filled = phd_zalloc(copy->keys.count, sizeof *filled);
    phd_status status = ends && filled ? PHD_OK : phd_fail_memory();
    for (uint32_t run = 0; ends && filled && status == PHD_OK && run < copy->run_count; run++) {
        const uint32_t key = numbers[run], size = copy->run_starts[run + 1] - copy->run_starts[run];
        const uint32_t passed = sorts ? 0 : filled[key];
        merge_into(ends + copy->starts[key] + passed, filled[key] - passed,
                   copy->ends + copy->run_starts[run], size);
        filled[key] += size;
        if (filled[key] > PAGE) status = phd_stop_check(stop);
    }
    phd_free(filled);
    phd_free(copy->ends);
    copy->ends = ends;
    return status;
}

static phd_status make_lists(phd_pattern_copy *copy, uint32_t *numbers, bool sorts, const phd_stop *stop) {
    PHD_TRY(phd_id_ranks_make(&copy->keys, copy->run_keys, copy->run_count, numbers));
    uint32_t *starts = copy->starts = phd_zalloc((size_t)copy->keys.count + 2, sizeof *starts);
    if (!starts) return phd_fail_memory();
    bool in_place = true;
    for (uint32_t run = 0; run < copy->run_count; run++) {
        starts[numbers[run] + 1] += copy->run_starts[run + 1] - copy->run_starts[run];
        in_place &= numbers[run] == run;
    }
    for (uint32_t key = 0; key <= copy->keys.count; key++) starts[key + 1] += starts[key];
    return in_place || !copy->ends ? PHD_OK : move_ends(copy, numbers, sorts, stop);
}

static phd_status complete(phd_pattern_copy *copy, bool sorts, const phd_stop *stop) {
    uint32_t *numbers = phd_alloc(copy->run_count, sizeof *numbers);
    const phd_status status = numbers ? make_lists(copy, numbers, sorts, stop) : phd_fail_memory();
    phd_free(numbers);
    end_reading(copy);
    copy->complete = status == PHD_OK;
    return status;
}

phd_status phd_pattern_copy_read(phd_pattern_copy *copy, const phd_exec *exec,
                                 const phd_copy_request *request, uint64_t matches) {
    if (copy->complete || copy->dropped) return PHD_OK;
    if (!copy->scan && fits(exec, request->expected, 0)) PHD_TRY(open_scan(copy, exec, request));
    for (const uint32_t first = copy->count; copy->scan && fits(exec, copy->count, copy->run_count);) {
        if (copy->count - first >= matches) return PHD_OK;
        PHD_TRY(phd_stop_check(exec->expr.stop));
        const phd_status status = copy->scan->next(copy->scan, &copy->page);
        if (status != PHD_DONE) PHD_TRY(status);
        copy->bytes += copy->scan->bytes;
        copy->scan->bytes = 0;
        PHD_TRY(keep_page(copy, request));
        if (status == PHD_DONE) return complete(copy, request->sorts, exec->expr.stop);
    }
    phd_pattern_copy_free(copy);
    return PHD_OK;
}
