#include "query/exec/blocking/join_rounds.h"

phd_status phd_join_rounds_init(phd_join_rounds *rounds, const phd_exec *exec, const phd_join_sides *sides) {
    phd_spill *spill = &rounds->spill;
    const uint32_t left_width = sides->left_vars.count, right_width = sides->right_vars.count;
    *rounds = (phd_join_rounds){
        .table = {.rows = {.width = right_width}, .keys = {.width = sides->table_width}},
        .spill = {.exec = exec},
        .left_parts = {.spill = spill, .width = left_width, .key_width = sides->key_count},
        .right_parts = {.spill = spill, .width = right_width, .key_width = sides->key_count},
        .inner = sides->inner};
    PHD_TRY(phd_feed_init(&rounds->left, sides->left, sides->left_vars, spill));
    return phd_feed_init(&rounds->right, sides->right, sides->right_vars, spill);
}

void phd_join_rounds_free(phd_join_rounds *rounds) {
    phd_feed_free(&rounds->left);
    phd_feed_free(&rounds->right);
    phd_join_table_free(&rounds->table);
    phd_scatter_free(&rounds->left_parts);
    phd_scatter_free(&rounds->right_parts);
    phd_spill_close(&rounds->spill);
}

static phd_status fill_table(phd_join_rounds *rounds) {
    phd_join_table_free(&rounds->table);
    rounds->last = false;
    while (!phd_join_table_fills(&rounds->table, rounds->spill.exec->operator_budget)) {
        phd_block block;
        const phd_status status = phd_feed_next(&rounds->right, &block);
        rounds->last = status == PHD_DONE;
        if (status != PHD_OK) return rounds->last ? PHD_OK : status;
        PHD_TRY(phd_join_table_append(&rounds->table, block));
    }
    return PHD_OK;
}

static phd_status scatter_rest(phd_feed *feed, phd_scatter *parts) {
    for (phd_block block;;) {
        const phd_status status = phd_feed_next(feed, &block);
        if (status != PHD_OK) return status == PHD_DONE ? phd_scatter_seal(parts) : status;
        PHD_TRY(phd_scatter_put(parts, block, NULL));
    }
}

static phd_status partition(phd_join_rounds *rounds) {
    phd_scatter *parts = &rounds->right_parts;
    PHD_TRY(phd_scatter_put(parts, phd_block_of(&rounds->table.rows, rounds->table.count), NULL));
    phd_join_table_free(&rounds->table);
    PHD_TRY(scatter_rest(&rounds->right, parts));
    uint32_t filled = 0;
    for (size_t i = 1; i <= PHD_PARTITIONS; i++)
        filled += parts->waiting[parts->waiting_count - i].run.rows > 0;
    rounds->unsplit_level = filled == 1 ? parts->level + 1 : 0;
    return scatter_rest(&rounds->left, &rounds->left_parts);
}

static phd_status take_partition(phd_join_rounds *rounds) {
    for (phd_spill_run left, right;;) {
        if (!phd_scatter_pop(&rounds->left_parts, &left)) return PHD_DONE;
        phd_scatter_pop(&rounds->right_parts, &right);
        phd_feed_take(&rounds->left, &left);
        phd_feed_take(&rounds->right, &right);
        if (rounds->right_parts.level != rounds->unsplit_level) rounds->unsplit_level = 0;
        if (rounds->left.run.rows && (rounds->right.run.rows || !rounds->inner)) return PHD_OK;
    }
}

phd_status phd_join_rounds_next(phd_join_rounds *rounds) {
    rounds->first = !rounds->started || rounds->last;
    if (!rounds->first)
        phd_feed_rewind(&rounds->left);
    else if (rounds->started)
        PHD_TRY(take_partition(rounds));
    rounds->started = true;
    PHD_TRY(fill_table(rounds));
    while (!rounds->last && !rounds->unsplit_level) {
        PHD_TRY(partition(rounds));
        PHD_TRY(take_partition(rounds));
        PHD_TRY(fill_table(rounds));
    }
    return phd_join_table_index(&rounds->table, rounds->spill.exec->expr.stop);
}
