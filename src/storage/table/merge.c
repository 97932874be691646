/* Merging a table's newest levels. Each level stays several times the size of the next, so that there are
 * few, and a tuple is rewritten only a few times for each. */
#include "base/memory.h"
#include "storage/table/net.h"
#include "storage/table/run_writer.h"

enum { LEVEL_RATIO = 4, TINY_LEVEL = 256 };

static uint32_t first_to_merge(const phd_table *table) {
    uint32_t first = table->level_count - 1;
    uint64_t newer = phd_level_weight(&table->levels[first]);
    for (; first > 0; first--) {
        const uint64_t older = phd_level_weight(&table->levels[first - 1]);
        if (older > PHD_MAX(LEVEL_RATIO * newer, TINY_LEVEL) && first < PHD_MAX_LEVELS - 1) break;
        newer += older;
    }
    return first;
}

static phd_status copy_tuples(phd_draft *draft, phd_net_reader *reader, phd_run_writer *writer) {
    for (phd_status status = PHD_OK; status != PHD_DONE;) {
        phd_tuples tuples;
        status = phd_net_reader_next(reader, &tuples);
        if (!phd_is_read(status)) return status;
        PHD_TRY(phd_run_writer_add(writer, &tuples));
        PHD_TRY(phd_stop_check(phd_draft_stop(draft)));
    }
    return PHD_OK;
}

/* Writes the tuples that the levels add more often than they remove. */
static phd_status write_net(phd_draft *draft, phd_snapshot *snapshot, const phd_table *levels, phd_run *run) {
    phd_net_reader *reader = NULL;
    phd_run_writer *writer = NULL;
    phd_status status = phd_net_reader_new(snapshot, levels, &reader);
    if (status == PHD_OK) status = phd_run_writer_new(draft, levels->db, &writer);
    if (status == PHD_OK) status = copy_tuples(draft, reader, writer);
    if (status == PHD_OK) status = phd_run_writer_finish(writer, run);
    phd_run_writer_free(writer);
    phd_net_reader_free(reader);
    return status;
}

static phd_status merge_levels(phd_draft *draft, phd_table *levels, phd_level *merged) {
    phd_snapshot *snapshot = NULL;
    PHD_TRY(phd_draft_snapshot_of(draft, PHD_MAIN_MODULE, &snapshot));
    phd_status status = write_net(draft, snapshot, levels, &merged->added);
    /* The counts tell whether any removal is left. If so, a second pass finds them with the signs swapped. */
    if (status == PHD_OK && merged->added.count != phd_table_size(levels)) {
        for (uint32_t i = 0; i < levels->level_count; i++)
            levels->levels[i] = (phd_level){levels->levels[i].removed, levels->levels[i].added};
        status = write_net(draft, snapshot, levels, &merged->removed);
    }
    phd_snapshot_release(snapshot);
    return status;
}

phd_status phd_table_push(phd_draft *draft, phd_table *table, const phd_level *level) {
    if (phd_level_weight(level) == 0) return PHD_OK;
    if (table->level_count == PHD_MAX_LEVELS)
        return phd_fail_damaged(phd_draft_env(draft), "a table has too many levels");
    table->levels[table->level_count++] = *level;
    const uint32_t first = first_to_merge(table);
    if (first == table->level_count - 1) return PHD_OK;

    phd_table newest = {.db = table->db, .level_count = table->level_count - first};
    memcpy(newest.levels, table->levels + first, newest.level_count * sizeof *level);
    phd_level merged = {0};
    PHD_TRY(merge_levels(draft, &newest, &merged));
    for (uint32_t i = first; i < table->level_count; i++) {
        PHD_TRY(phd_draft_retire(draft, table->db, table->levels[i].added));
        PHD_TRY(phd_draft_retire(draft, table->db, table->levels[i].removed));
    }
    table->level_count = first;
    if (phd_level_weight(&merged)) table->levels[table->level_count++] = merged;
    return PHD_OK;
}
