#include "storage/table/run_writer.h"

#include "base/memory.h"
#include "storage/table/block.h"

struct phd_run_writer {
    phd_draft *draft;
    phd_db db;
    phd_block_place place;
    uint32_t waiting;
    uint64_t columns[PHD_MAX_WIDTH][PHD_BLOCK_TUPLES];
};

phd_status phd_run_writer_new(phd_draft *draft, phd_db db, phd_run_writer **writer) {
    phd_run_writer *fresh = phd_alloc(1, sizeof *fresh);
    if (!fresh) return phd_fail_memory();
    fresh->draft = draft;
    fresh->db = db;
    fresh->place = (phd_block_place){.width = phd_db_width(db),
                                     .stride = phd_env_identity(phd_draft_env(draft))->workers};
    fresh->waiting = 0;
    *writer = fresh;
    return PHD_OK;
}

void phd_run_writer_free(phd_run_writer *writer) {
    phd_free(writer);
}

static phd_status write_block(phd_run_writer *writer, const phd_tuples *tuples, uint32_t *taken) {
    phd_block_place *place = &writer->place;
    if (place->position == 0) place->run = phd_draft_manifest(writer->draft)->next_run++;
    if (place->position + PHD_BLOCK_TUPLES > PHD_MAX_RUN_SIZE)
        return phd_fail(PHD_ERR_LIMIT, "a worker holds at most 2^40 triples");
    phd_encoded_block block;
    *taken = phd_block_encode(place, tuples, &block);
    place->position += *taken;
    return phd_draft_append(writer->draft, writer->db, block.key, block.entry.key_size, block.value,
                            block.entry.value_size);
}

static phd_status write_waiting(phd_run_writer *writer) {
    phd_tuples tuples = {.count = writer->waiting};
    for (uint32_t i = 0; i < PHD_MAX_WIDTH; i++) tuples.at[i] = writer->columns[i];
    uint32_t taken = 0;
    PHD_TRY(write_block(writer, &tuples, &taken));
    writer->waiting -= taken;
    for (uint32_t i = 0; i < writer->place.width; i++)
        memmove(writer->columns[i], writer->columns[i] + taken, writer->waiting * sizeof(uint64_t));
    return PHD_OK;
}

phd_status phd_run_writer_add(phd_run_writer *writer, const phd_tuples *tuples) {
    for (phd_tuples rest = *tuples; rest.count;) {
        uint32_t taken = PHD_MIN(rest.count, PHD_BLOCK_TUPLES - writer->waiting);
        if (taken == PHD_BLOCK_TUPLES) {
            PHD_TRY(write_block(writer, &rest, &taken));
        } else {
            for (uint32_t i = 0; i < writer->place.width; i++)
                memcpy(writer->columns[i] + writer->waiting, rest.at[i], taken * sizeof(uint64_t));
            writer->waiting += taken;
            if (writer->waiting == PHD_BLOCK_TUPLES) PHD_TRY(write_waiting(writer));
        }
        rest.count -= taken;
        for (uint32_t i = 0; i < writer->place.width; i++) rest.at[i] += taken;
    }
    return PHD_OK;
}

phd_status phd_run_writer_add_one(phd_run_writer *writer, const uint64_t *tuple) {
    for (uint32_t i = 0; i < writer->place.width; i++) writer->columns[i][writer->waiting] = tuple[i];
    return ++writer->waiting == PHD_BLOCK_TUPLES ? write_waiting(writer) : PHD_OK;
}

phd_status phd_run_writer_finish(phd_run_writer *writer, phd_run *run) {
    while (writer->waiting) PHD_TRY(write_waiting(writer));
    *run = (phd_run){writer->place.run, writer->place.position};
    writer->place.run = writer->place.position = 0;
    return PHD_OK;
}
