/* A sorter of four columns that takes tuples one at a time. */
#pragma once

#include "storage/draft.h"
#include "storage/sort/sorter.h"

enum { PHD_HOPPER_WIDTH = 4, PHD_HOPPER_BATCH = 512, PHD_GAUGE_PASS = 1000 };

typedef struct {
    phd_draft *draft;
    size_t budget;
    phd_sorter *sorter; /* made for the first batch */
    /* If set, reading the hopper moves it from `gauge_start` through one PHD_GAUGE_PASS. */
    _Atomic uint32_t *gauge;
    uint32_t gauge_start;
    uint64_t added, given;
    uint32_t count;
    uint64_t columns[PHD_HOPPER_WIDTH][PHD_HOPPER_BATCH];
} phd_hopper;

phd_status phd_hopper_new(phd_draft *draft, size_t budget, phd_hopper **hopper);
void phd_hopper_free(phd_hopper *hopper);
/* Makes `sorter`, for a caller that adds to it from several threads. */
phd_status phd_hopper_open_sorter(phd_hopper *hopper);
phd_status phd_hopper_flush(phd_hopper *hopper);
phd_status phd_hopper_add_all(phd_hopper *hopper, const phd_tuples *tuples);

static inline phd_status phd_hopper_add(phd_hopper *hopper, const uint64_t tuple[PHD_HOPPER_WIDTH]) {
    const uint32_t row = hopper->count++;
    for (uint32_t i = 0; i < PHD_HOPPER_WIDTH; i++) hopper->columns[i][row] = tuple[i];
    return hopper->count == PHD_HOPPER_BATCH ? phd_hopper_flush(hopper) : PHD_OK;
}

/* As phd_sorter_next. The sorter's memory goes with the last tuple. */
phd_status phd_hopper_next(phd_hopper *hopper, phd_tuples *tuples);
/* Writes all its tuples as a run. */
phd_status phd_hopper_write(phd_hopper *hopper, phd_db db, phd_run *run);
