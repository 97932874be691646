#include "query/exec/copy/id_ranks.h"

#include "base/memory.h"

enum { WORD_BITS = 32, WORDS_FOR_AN_ID = 5 };

/* Not every x86-64 has an instruction for this, and the compiler's own routine is a call. */
static inline uint32_t count_bits(uint32_t bits) {
    bits -= bits >> 1 & 0x55555555;
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333);
    return ((bits + (bits >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

phd_status phd_id_ranks_make(phd_id_ranks *ranks, const phd_id *ids, uint32_t count, uint32_t *numbers) {
    phd_id least = UINT64_MAX, most = 0;
    for (uint32_t i = 0; i < count; i++) {
        least = PHD_MIN(least, ids[i]);
        most = PHD_MAX(most, ids[i]);
    }
    if (count == 0 || (most - least) / WORD_BITS > (uint64_t)count * WORDS_FOR_AN_ID) {
        ranks->table.width = 1;
        PHD_TRY(phd_key_table_add(&ranks->table, (phd_block){count, &ids}, numbers));
        ranks->count = ranks->table.count;
        return PHD_OK;
    }
    ranks->least = least;
    ranks->span = most - least + 1;
    const size_t word_count = ranks->span / WORD_BITS + 1;
    phd_rank_word *words = ranks->words = phd_zalloc(word_count, sizeof *words);
    if (!words) return phd_fail_memory();
    for (uint32_t i = 0; i < count; i++)
        words[(ids[i] - least) / WORD_BITS].bits |= 1u << (ids[i] - least) % WORD_BITS;
    uint32_t total = 0;
    for (size_t i = 0; i < word_count; i++) {
        words[i].before = total;
        total += count_bits(words[i].bits);
    }
    ranks->count = total;
    phd_id_ranks_find(ranks, ids, count, numbers);
    return PHD_OK;
}

void phd_id_ranks_find(const phd_id_ranks *ranks, const phd_id *ids, uint32_t count, uint32_t *numbers) {
    const phd_id_ranks own = *ranks;
    if (!own.words) {
        phd_key_table_find(&own.table, (phd_block){count, &ids}, numbers);
        for (uint32_t i = 0; i < count; i++) numbers[i] = PHD_MIN(numbers[i], own.count);
        return;
    }
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t offset = PHD_MIN(ids[i] - own.least, own.span);
        const phd_rank_word word = own.words[offset / WORD_BITS];
        const uint32_t up_to = word.bits << (WORD_BITS - 1 - offset % WORD_BITS);
        /* A mask, because a branch here would be as hard to predict as the data. */
        const uint32_t present = -(up_to >> (WORD_BITS - 1));
        numbers[i] = ((word.before + count_bits(up_to) - 1) & present) | (own.count & ~present);
    }
}

void phd_id_ranks_free(phd_id_ranks *ranks) {
    phd_free(ranks->words);
    phd_key_table_free(&ranks->table);
    *ranks = (phd_id_ranks){0};
}
