#include "storage/module/hopper.h"

#include "base/memory.h"
#include "storage/table/run_writer.h"

phd_status phd_hopper_new(phd_draft *draft, size_t budget, phd_hopper **hopper) {
    phd_hopper *fresh = phd_alloc(1, sizeof *fresh);
    if (!fresh) return phd_fail_memory();
    fresh->draft = draft;
    fresh->budget = budget;
    fresh->sorter = NULL;
    fresh->gauge = NULL;
    fresh->gauge_start = fresh->count = 0;
    fresh->added = fresh->given = 0;
    *hopper = fresh;
    return PHD_OK;
}

void phd_hopper_free(phd_hopper *hopper) {
    if (hopper) phd_sorter_free(hopper->sorter);
    phd_free(hopper);
}

phd_status phd_hopper_open_sorter(phd_hopper *hopper) {
    if (hopper->sorter) return PHD_OK;
    return phd_sorter_new(PHD_HOPPER_WIDTH, hopper->budget, phd_env_folder(phd_draft_env(hopper->draft)),
                          phd_draft_stop(hopper->draft), &hopper->sorter);
}

phd_status phd_hopper_add_all(phd_hopper *hopper, const phd_tuples *tuples) {
    if (tuples->count == 0) return PHD_OK;
    PHD_TRY(phd_hopper_open_sorter(hopper));
    hopper->added += tuples->count;
    return phd_sorter_add(hopper->sorter, tuples->at, 1, tuples->count);
}

phd_status phd_hopper_flush(phd_hopper *hopper) {
    phd_tuples tuples = {.count = hopper->count};
    for (uint32_t i = 0; i < PHD_HOPPER_WIDTH; i++) tuples.at[i] = hopper->columns[i];
    hopper->count = 0;
    return phd_hopper_add_all(hopper, &tuples);
}

phd_status phd_hopper_next(phd_hopper *hopper, phd_tuples *tuples) {
    tuples->count = 0;
    PHD_TRY(phd_hopper_flush(hopper));
    if (!hopper->sorter) return PHD_DONE;
    PHD_TRY(phd_stop_check(phd_draft_stop(hopper->draft)));
    const phd_status status = phd_sorter_next(hopper->sorter, tuples);
    hopper->given += tuples->count;
    if (hopper->gauge && hopper->added)
        *hopper->gauge = hopper->gauge_start + (uint32_t)(hopper->given * PHD_GAUGE_PASS / hopper->added);
    if (status == PHD_DONE) {
        phd_sorter_free(hopper->sorter);
        hopper->sorter = NULL;
    }
    return status;
}

phd_status phd_hopper_write(phd_hopper *hopper, phd_db db, phd_run *run) {
    phd_run_writer *writer = NULL;
    phd_status status = phd_run_writer_new(hopper->draft, db, &writer);
    for (phd_tuples tuples; status == PHD_OK && (status = phd_hopper_next(hopper, &tuples)) == PHD_OK;)
        status = phd_run_writer_add(writer, &tuples);
    if (status == PHD_DONE) status = phd_run_writer_finish(writer, run);
    phd_run_writer_free(writer);
    return status;
}
