#include "query/exec/blocking/ranking.h"

#include "base/memory.h"
#include "query/exec/blocking/key_table.h"

/* Under a small limit, so many more records gather before each pruning. */
enum { SLACK = 64, STRETCH = 256 };

static size_t row_size(const phd_ranking *ranking) {
    return ranking->rules.row_width * sizeof(phd_id);
}

/* Keeps the first record of each row among the next `count`, moving their entries down to `seen->count`. */
static phd_status keep_fresh(phd_records *held, size_t first, uint32_t count, phd_key_table *seen,
                             phd_block_store *rows) {
    PHD_TRY(phd_block_reserve(rows, count, 0));
    for (uint32_t i = 0; i < count; i++) {
        const phd_record record = phd_records_get(held, first + i);
        const char *ids = record.bytes + record.size - rows->width * sizeof(phd_id);
        for (uint32_t column = 0; column < rows->width; column++)
            memcpy(&rows->columns[column][i], ids + column * sizeof(phd_id), sizeof(phd_id));
    }
    uint32_t numbers[STRETCH], kept = seen->count;
    PHD_TRY(phd_key_table_add(seen, phd_block_of(rows, count), numbers));
    for (uint32_t i = 0; i < count; i++)
        if (numbers[i] == kept) held->entries[kept++] = held->entries[first + i];
    return PHD_OK;
}

static phd_status drop_repeats(phd_ranking *ranking) {
    phd_records *held = &ranking->held;
    phd_key_table seen = {.width = ranking->rules.row_width};
    phd_block_store rows = {.width = seen.width};
    phd_status status = PHD_OK;
    for (size_t first = 0; first < held->count && status == PHD_OK; first += STRETCH)
        status = keep_fresh(held, first, (uint32_t)PHD_MIN(held->count - first, STRETCH), &seen, &rows);
    held->count = seen.count;
    phd_key_table_free(&seen);
    phd_block_store_free(&rows);
    return status;
}

static phd_status sort_held(phd_ranking *ranking) {
    phd_records *held = &ranking->held;
    PHD_TRY(phd_records_sort(held, ranking->merge.spill->exec->expr.stop));
    if (ranking->rules.distinct) PHD_TRY(drop_repeats(ranking));
    if (held->count < ranking->rules.limit || held->count == 0) return PHD_OK;
    held->count = ranking->rules.limit;
    const phd_record last = phd_records_get(held, held->count - 1);
    phd_buf_clear(&ranking->bar);
    phd_buf_put(&ranking->bar, last.bytes, last.size);
    return phd_buf_status(&ranking->bar);
}

static phd_status spill_held(phd_ranking *ranking) {
    phd_records *held = &ranking->held;
    for (size_t i = 0; i < held->count; i++)
        PHD_TRY(phd_merge_put(&ranking->merge, phd_records_get(held, i)));
    phd_records_free(held);
    return phd_merge_end_run(&ranking->merge);
}

static phd_status prune(phd_ranking *ranking) {
    PHD_TRY(sort_held(ranking));
    size_t size = 0;
    for (size_t i = 0; i < ranking->held.count && size <= ranking->rules.budget / 4; i++)
        size += phd_records_get(&ranking->held, i).size + 2 * sizeof(phd_record_entry);
    if (size > ranking->rules.budget / 4) return spill_held(ranking);
    phd_records all = ranking->held;
    ranking->held = (phd_records){0};
    phd_status status = PHD_OK;
    for (size_t i = 0; i < all.count && status == PHD_OK; i++)
        status = phd_records_add(&ranking->held, phd_records_get(&all, i));
    phd_records_free(&all);
    return status;
}

phd_status phd_ranking_add(phd_ranking *ranking, phd_record record) {
    const phd_ranking_rules *rules = &ranking->rules;
    if (rules->limit == 0 || phd_ranking_rejects(ranking, record)) return PHD_OK;
    PHD_TRY(phd_records_add(&ranking->held, record));
    const size_t count = ranking->held.count;
    const size_t size = phd_records_size(&ranking->held) +
                        (rules->distinct ? phd_key_table_size(rules->row_width, count) : 0);
    /* Buffers grow by half at a time, so a third of the budget is left for that. */
    const bool full = size > rules->budget / 3 * 2 || count > UINT32_MAX / 4;
    return full || (count > SLACK && (count - SLACK) / 2 >= rules->limit) ? prune(ranking) : PHD_OK;
}

static phd_status finish_sorting(phd_ranking *ranking) {
    PHD_TRY(sort_held(ranking));
    if (ranking->merge.run_count == 0) return PHD_OK;
    PHD_TRY(spill_held(ranking));
    return phd_merge_start(&ranking->merge);
}

/* Moves the records to another ranking, with the row at the other end. When it moves from the front, the
 * records of one row lie together, and only the first of them goes on. */
static phd_status pour(phd_ranking *from, phd_ranking *to, bool row_in_front, phd_buf *turned) {
    const size_t row = row_size(from);
    phd_record record;
    phd_status status;
    for (bool first = true; (status = phd_ranking_next(from, &record)) == PHD_OK; first = false) {
        if (row_in_front && !first && memcmp(turned->data + turned->size - row, record.bytes, row) == 0)
            continue;
        const size_t cut = row_in_front ? row : record.size - row;
        phd_buf_clear(turned);
        phd_buf_put(turned, record.bytes + cut, record.size - cut);
        phd_buf_put(turned, record.bytes, cut);
        if (!phd_buf_terminated(turned)) return phd_fail_memory();
        PHD_TRY(phd_ranking_add(to, (phd_record){turned->data, turned->size}));
    }
    phd_ranking_free(from);
    return status == PHD_DONE ? finish_sorting(to) : status;
}

/* Each run is free of repeats, but they may lie in different runs. Sorting by row brings them together. */
static phd_status drop_spilled_repeats(phd_ranking *ranking) {
    const uint64_t limit = ranking->rules.limit;
    ranking->rules.distinct = false;
    ranking->rules.limit = PHD_NO_LIMIT;
    phd_ranking by_row = {.rules = ranking->rules, .merge = {.spill = ranking->merge.spill}};
    phd_buf turned = {0};
    phd_status status = pour(ranking, &by_row, false, &turned);
    ranking->rules.limit = limit;
    if (status == PHD_OK) status = pour(&by_row, ranking, true, &turned);
    phd_ranking_free(&by_row);
    phd_buf_free(&turned);
    return status;
}

phd_status phd_ranking_finish(phd_ranking *ranking) {
    PHD_TRY(finish_sorting(ranking));
    return ranking->rules.distinct && ranking->merge.run_count ? drop_spilled_repeats(ranking) : PHD_OK;
}

phd_status phd_ranking_next(phd_ranking *ranking, phd_record *record) {
    enum { AHEAD = 24 };
    const phd_records *held = &ranking->held;
    if (ranking->given == ranking->rules.limit) return PHD_DONE;
    if (ranking->merge.run_count) {
        PHD_TRY(phd_merge_next(&ranking->merge, record));
    } else {
        if (ranking->given == held->count) return PHD_DONE;
        if (ranking->given + AHEAD < held->count) {
            /* Neighbours in the order are mostly of one size, and the caller wants the row at the end. */
            const char *ahead = held->bytes.data + held->entries[ranking->given + AHEAD].offset;
            __builtin_prefetch(ahead);
            __builtin_prefetch(ahead + phd_records_get(held, ranking->given).size);
        }
        *record = phd_records_get(held, ranking->given);
    }
    ranking->given++;
    return PHD_OK;
}

void phd_ranking_free(phd_ranking *ranking) {
    phd_merge_free(&ranking->merge);
    phd_records_free(&ranking->held);
    phd_buf_free(&ranking->bar);
    ranking->given = 0;
}
