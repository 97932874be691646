#include "query/exec/blocking/scatter.h"

#include "base/memory.h"
#include "query/exec/blocking/key_table.h"

enum { STRETCH = 256 };

static phd_id *page_of(const phd_scatter *scatter, size_t partition) {
    return scatter->pages + partition * scatter->width * scatter->page_rows;
}

static phd_status write_page(phd_scatter *scatter, size_t partition) {
    const uint32_t rows = scatter->filled[partition];
    phd_id *page = page_of(scatter, partition);
    for (size_t column = 1; rows < scatter->page_rows && column < scatter->width; column++)
        memmove(page + column * rows, page + column * scatter->page_rows, rows * sizeof *page);
    scatter->filled[partition] = 0;
    return phd_spill_write(scatter->spill, &scatter->runs[partition], page,
                           (size_t)rows * scatter->width * sizeof *page, rows);
}

static phd_status make_pages(phd_scatter *scatter) {
    const size_t row_size = PHD_MAX(scatter->width, 1) * sizeof(phd_id);
    scatter->page_rows = (uint32_t)(phd_spill_page_size(scatter->spill) / row_size + 1);
    scatter->pages = phd_alloc((size_t)PHD_PARTITIONS * scatter->page_rows, row_size);
    return scatter->pages ? PHD_OK : phd_fail_memory();
}

phd_status phd_scatter_put(phd_scatter *scatter, phd_block block, const uint32_t *numbers) {
    if (!scatter->pages) PHD_TRY(make_pages(scatter));
    for (uint32_t first = 0; first < block.count; first += STRETCH) {
        uint64_t hashes[STRETCH];
        const uint32_t count = PHD_MIN(block.count - first, STRETCH);
        phd_hash_rows(block.columns, scatter->key_width, first, count, scatter->level + 1, hashes);
        for (uint32_t i = 0; i < count; i++) {
            if (numbers && numbers[first + i] != PHD_NO_KEY) continue;
            const size_t partition = hashes[i] % PHD_PARTITIONS;
            phd_id *row = page_of(scatter, partition) + scatter->filled[partition]++;
            for (size_t column = 0; column < scatter->width; column++)
                row[column * scatter->page_rows] = block.columns[column][first + i];
            if (scatter->filled[partition] == scatter->page_rows) PHD_TRY(write_page(scatter, partition));
        }
    }
    return PHD_OK;
}

phd_status phd_scatter_seal(phd_scatter *scatter) {
    if (!PHD_RESERVE(scatter->waiting, scatter->waiting_capacity, scatter->waiting_count + PHD_PARTITIONS))
        return phd_fail_memory();
    for (size_t i = 0; i < PHD_PARTITIONS; i++) {
        if (scatter->filled[i]) PHD_TRY(write_page(scatter, i));
        scatter->waiting[scatter->waiting_count++] = (phd_partition){scatter->runs[i], scatter->level + 1};
        scatter->runs[i] = (phd_spill_run){0};
    }
    phd_free(scatter->pages);
    scatter->pages = NULL;
    return PHD_OK;
}

bool phd_scatter_pop(phd_scatter *scatter, phd_spill_run *run) {
    if (scatter->waiting_count == 0) return false;
    const phd_partition *partition = &scatter->waiting[--scatter->waiting_count];
    *run = partition->run;
    scatter->level = partition->level;
    return true;
}

phd_status phd_scatter_next(phd_scatter *scatter, phd_spill_run *run) {
    if (scatter->pages) PHD_TRY(phd_scatter_seal(scatter));
    while (phd_scatter_pop(scatter, run))
        if (run->rows) return PHD_OK;
    return PHD_DONE;
}

void phd_scatter_free(phd_scatter *scatter) {
    for (size_t i = 0; i < PHD_PARTITIONS; i++) phd_free(scatter->runs[i].pages);
    for (size_t i = 0; i < scatter->waiting_count; i++) phd_free(scatter->waiting[i].run.pages);
    phd_free(scatter->waiting);
    phd_free(scatter->pages);
}
