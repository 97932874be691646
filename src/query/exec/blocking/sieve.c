#include "query/exec/blocking/sieve.h"

#include "base/memory.h"

phd_status phd_sieve_init(phd_sieve *sieve, uint32_t width, size_t budget, phd_spill *spill) {
    *sieve = (phd_sieve){.budget = budget,
                         .seen = {.width = width},
                         .scatter = {.spill = spill, .width = width, .key_width = width},
                         .fresh = {.width = width}};
    return phd_feed_init(&sieve->spilled, NULL, (phd_vars){width, NULL}, spill);
}

void phd_sieve_free(phd_sieve *sieve) {
    phd_key_table_free(&sieve->seen);
    phd_scatter_free(&sieve->scatter);
    phd_feed_free(&sieve->spilled);
    phd_free(sieve->rows.items);
    phd_block_store_free(&sieve->fresh);
}

phd_status phd_sieve_put(phd_sieve *sieve, phd_block block, phd_block *fresh) {
    *fresh = (phd_block){0, block.columns};
    PHD_TRY(phd_row_list_reserve(&sieve->rows, block.count));
    uint32_t *numbers = sieve->rows.items;
    if (phd_key_table_fills(&sieve->seen, sieve->budget)) {
        if (!sieve->forgetful) {
            phd_key_table_find(&sieve->seen, block, numbers);
            return phd_scatter_put(&sieve->scatter, block, numbers);
        }
        phd_key_table_clear(&sieve->seen);
    }
    const uint32_t known = sieve->seen.count;
    PHD_TRY(phd_key_table_add(&sieve->seen, block, numbers));
    fresh->count = sieve->seen.count - known;
    if (fresh->count == 0 || fresh->count == block.count) return PHD_OK;
    /* Keys are numbered as they come, so a row is the first of its key if it has the next number. */
    for (uint32_t row = 0, found = 0; row < block.count; row++) {
        const bool first = numbers[row] == known + found;
        numbers[found] = row;
        found += first;
    }
    PHD_TRY(phd_block_gather(&sieve->fresh, block.columns, numbers, fresh->count));
    *fresh = phd_block_of(&sieve->fresh, fresh->count);
    return PHD_OK;
}

phd_status phd_sieve_drain(phd_sieve *sieve, phd_block *fresh) {
    phd_status status = phd_feed_next(&sieve->spilled, fresh);
    if (status == PHD_OK) return phd_sieve_put(sieve, *fresh, fresh);
    if (status != PHD_DONE) return status;
    phd_key_table_free(&sieve->seen);
    phd_spill_run run = {0};
    status = phd_scatter_next(&sieve->scatter, &run);
    phd_feed_take(&sieve->spilled, &run);
    if (status == PHD_DONE) sieve->scatter.level = 0;
    return status;
}
