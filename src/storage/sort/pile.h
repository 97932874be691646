/* Where a sorter keeps its sorted runs, packed: in the heap while its allowance lasts, then in a temporary
 * file. A run is a chain of segments, and a segment is a batch of tuples in small blocks. */
#pragma once

#include <pthread.h>

#include "base/buf.h"
#include "storage/sort/radix.h"

enum { PHD_PILE_BLOCK = 256 };

typedef struct phd_segment phd_segment;
typedef struct phd_slab phd_slab;

/* Zeroed, it is empty. */
typedef struct {
    phd_segment *first;
    phd_segment *last;
    uint64_t last_tuple[PHD_SORT_MAX_WIDTH];
} phd_sorted_run;

typedef struct {
    uint32_t width;
    const char *folder;
    pthread_mutex_t mutex; /* guards the rest */
    size_t allowance;      /* heap that slabs may still take */
    phd_slab *slab;        /* where the next segment goes, if it fits */
    int file;              /* -1 until it is needed */
    uint64_t file_size;
} phd_pile;

void phd_pile_init(phd_pile *pile, uint32_t width, size_t allowance, const char *folder);
/* After its runs have been freed. */
void phd_pile_destroy(phd_pile *pile);

size_t phd_pile_scratch_size(uint32_t width, size_t count);
/* Concurrent. Makes a run of 1 to PHD_SORT_MAX_BATCH sorted, distinct tuples. */
phd_status phd_pile_store(phd_pile *pile, const phd_tuple_room *batch, void *scratch, phd_sorted_run *run);
/* Moves `tail`, whose tuples are all above those of `run`, to its end. */
void phd_sorted_run_join(phd_sorted_run *run, const phd_sorted_run *tail);
void phd_sorted_run_free(phd_pile *pile, phd_sorted_run *run);

/* Reads a run once, and frees what it has passed. Set the first two fields, and zero the rest. */
typedef struct {
    phd_sorted_run run;
    size_t read_size; /* from the file at a time; at least PHD_PILE_LEAST_READ */
    size_t offset;    /* of the next block in the first segment */
    phd_buf window;   /* that segment's bytes from window_offset on, if it is in the file */
    size_t window_offset;
} phd_pile_reader;

enum { PHD_PILE_LEAST_READ = 16384 };

/* Decodes the next block into `columns`, which lie `stride` words apart. A count of 0 is the end. */
phd_status phd_pile_read(phd_pile *pile, phd_pile_reader *reader, uint64_t *columns, size_t stride,
                         uint32_t *count);
void phd_pile_reader_free(phd_pile *pile, phd_pile_reader *reader);
