/* A block is its count less one, in a byte, and then for each column: a byte that says how many low bytes of
 * its values vary, the first value, and those bytes of every value. */
#include "storage/sort/pile.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/vector.h"

enum {
    SLAB_GROWTH = 16,
    COLUMN_HEAD = 1 + sizeof(uint64_t),
    SLACK = sizeof(uint64_t), /* values move as whole words, so the last one reaches past the end */
    LARGEST_BLOCK = 1 + PHD_SORT_MAX_WIDTH * (COLUMN_HEAD + PHD_PILE_BLOCK * sizeof(uint64_t))
};

#define LARGEST_SLAB (16 * PHD_MIB)

static const char file_role[] = "a temporary file for sorting";

/* Segments share large allocations, which cost far fewer page faults. */
struct phd_slab {
    size_t size;
    size_t used;
    size_t users; /* its segments, and the pile while it fills it */
    uint8_t bytes[];
};

struct phd_segment {
    phd_segment *next;
    size_t size;
    phd_slab *slab; /* NULL if it is in the file */
    uint64_t offset;
};

static void release_slab(phd_pile *pile, phd_slab *slab) {
    if (!slab || --slab->users) return;
    pile->allowance += slab->size;
    phd_free(slab);
}

void phd_pile_init(phd_pile *pile, uint32_t width, size_t allowance, const char *folder) {
    *pile = (phd_pile){.width = width, .folder = folder, .allowance = allowance, .file = -1};
    pthread_mutex_init(&pile->mutex, NULL);
}

void phd_pile_destroy(phd_pile *pile) {
    release_slab(pile, pile->slab);
    if (pile->file >= 0) close(pile->file);
    pthread_mutex_destroy(&pile->mutex);
}

typedef struct {
    size_t size;
    uint8_t value_sizes[PHD_SORT_MAX_BATCH / PHD_PILE_BLOCK * PHD_SORT_MAX_WIDTH]; /* by block, then column */
} measures;

PHD_VECTORISED static void measure(const phd_tuple_room *batch, uint32_t width, measures *out) {
    uint8_t *sizes = out->value_sizes;
    for (size_t first = 0; first < batch->count; first += PHD_PILE_BLOCK) {
        const size_t count = PHD_MIN(batch->count - first, (size_t)PHD_PILE_BLOCK);
        out->size++;
        for (uint32_t c = 0; c < width; c++) {
            const uint64_t varying = phd_varying_bits(batch->at[c] + first, count);
            *sizes = (uint8_t)((phd_bit_length(varying) + 7) / 8);
            out->size += COLUMN_HEAD + count * *sizes++;
        }
    }
}

PHD_VECTORISED static void pack(const phd_tuple_room *batch, uint32_t width, const uint8_t *sizes,
                                uint8_t *out) {
    for (size_t first = 0; first < batch->count; first += PHD_PILE_BLOCK) {
        const size_t count = PHD_MIN(batch->count - first, (size_t)PHD_PILE_BLOCK);
        *out++ = (uint8_t)(count - 1);
        for (uint32_t c = 0; c < width; c++) {
            const uint64_t *values = batch->at[c] + first;
            const size_t size = *sizes++;
            *out = (uint8_t)size;
            memcpy(out + 1, values, sizeof *values);
            out += COLUMN_HEAD;
            for (size_t i = 0; size && i < count; i++, out += size) memcpy(out, &values[i], sizeof *values);
        }
    }
}

/* Gives the block's size, or 0 if it is malformed. */
PHD_VECTORISED static size_t unpack(const uint8_t *block, size_t room, uint32_t width,
                                    uint64_t *restrict columns, size_t stride) {
    const size_t count = (size_t)block[0] + 1;
    size_t used = 1;
    for (uint32_t c = 0; c < width; c++, columns += stride) {
        if (room - used < COLUMN_HEAD) return 0;
        const size_t size = block[used];
        uint64_t high;
        memcpy(&high, block + used + 1, sizeof high);
        used += COLUMN_HEAD;
        if (size > sizeof high || room - used < size * count) return 0;
        const uint64_t mask = size == sizeof high ? UINT64_MAX : ((uint64_t)1 << size * 8) - 1;
        high &= ~mask;
        if (size == 0) {
            for (size_t i = 0; i < count; i++) columns[i] = high;
            continue;
        }
        for (size_t i = 0; i < count; i++, used += size) {
            uint64_t low;
            memcpy(&low, block + used, sizeof low);
            columns[i] = high | (low & mask);
        }
    }
    return used;
}

/* With the lock held: finds the segment a place in the heap if the allowance has room, else in the file. */
static phd_status place(phd_pile *pile, phd_segment *segment) {
    const size_t needed = segment->size + SLACK;
    if (!pile->slab || needed > pile->slab->size - pile->slab->used) {
        if (needed > pile->allowance) {
            segment->offset = pile->file_size;
            pile->file_size += segment->size;
            return pile->file < 0 ? phd_temporary_file(pile->folder, &pile->file) : PHD_OK;
        }
        const size_t wanted = SLAB_GROWTH * PHD_MAX(needed, pile->slab ? pile->slab->size : 0);
        const size_t size = PHD_MIN(PHD_MIN(wanted, LARGEST_SLAB), pile->allowance);
        phd_slab *slab = phd_alloc(1, sizeof *slab + size);
        if (!slab) return phd_fail_memory();
        *slab = (phd_slab){.size = size, .users = 1};
        pile->allowance -= size;
        release_slab(pile, pile->slab);
        pile->slab = slab;
    }
    segment->slab = pile->slab;
    segment->offset = pile->slab->used;
    pile->slab->used += needed;
    pile->slab->users++;
    return PHD_OK;
}

size_t phd_pile_scratch_size(uint32_t width, size_t count) {
    return (count / PHD_PILE_BLOCK + 1) * (1 + width * COLUMN_HEAD) + count * width * sizeof(uint64_t) +
           SLACK;
}

phd_status phd_pile_store(phd_pile *pile, const phd_tuple_room *batch, void *scratch, phd_sorted_run *run) {
    measures sizes = {0};
    measure(batch, pile->width, &sizes);
    phd_segment *segment = phd_alloc(1, sizeof *segment);
    if (!segment) return phd_fail_memory();
    *segment = (phd_segment){.size = sizes.size};
    pthread_mutex_lock(&pile->mutex);
    phd_status status = place(pile, segment);
    const int file = pile->file;
    pthread_mutex_unlock(&pile->mutex);
    if (status == PHD_OK)
        pack(batch, pile->width, sizes.value_sizes,
             segment->slab ? segment->slab->bytes + segment->offset : scratch);
    if (status == PHD_OK && !segment->slab)
        status = phd_write_at(file, scratch, segment->size, segment->offset, file_role);
    if (status != PHD_OK) {
        phd_free(segment);
        return status;
    }
    *run = (phd_sorted_run){.first = segment, .last = segment};
    for (uint32_t c = 0; c < pile->width; c++) run->last_tuple[c] = batch->at[c][batch->count - 1];
    return PHD_OK;
}

void phd_sorted_run_join(phd_sorted_run *run, const phd_sorted_run *tail) {
    phd_segment *first = run->first ? run->first : tail->first;
    if (run->first) run->last->next = tail->first;
    *run = *tail;
    run->first = first;
}

static void drop_first_segment(phd_pile *pile, phd_sorted_run *run) {
    phd_segment *segment = run->first;
    run->first = segment->next;
    pthread_mutex_lock(&pile->mutex);
    release_slab(pile, segment->slab);
    pthread_mutex_unlock(&pile->mutex);
    phd_free(segment);
}

void phd_sorted_run_free(phd_pile *pile, phd_sorted_run *run) {
    while (run->first) drop_first_segment(pile, run);
}

/* Makes the window hold all of the next block. */
static phd_status slide_window(const phd_pile *pile, phd_pile_reader *reader) {
    const phd_segment *segment = reader->run.first;
    const size_t left = segment->size - reader->offset;
    const size_t held = reader->window_offset + reader->window.size - reader->offset;
    if (held >= PHD_MIN(left, (size_t)LARGEST_BLOCK)) return PHD_OK;
    const size_t size = PHD_MIN(left, reader->read_size);
    phd_buf_clear(&reader->window);
    char *room = phd_buf_room(&reader->window, size + SLACK);
    if (!room) return phd_fail_memory();
    reader->window.size = size;
    reader->window_offset = reader->offset;
    return phd_read_at(pile->file, room, size, segment->offset + reader->offset, file_role);
}

phd_status phd_pile_read(phd_pile *pile, phd_pile_reader *reader, uint64_t *columns, size_t stride,
                         uint32_t *count) {
    *count = 0;
    const phd_segment *segment = reader->run.first;
    if (!segment) return PHD_OK;
    if (!segment->slab) PHD_TRY(slide_window(pile, reader));
    const uint8_t *bytes =
        segment->slab ? segment->slab->bytes + segment->offset : (const uint8_t *)reader->window.data;
    const size_t at = reader->offset - reader->window_offset;
    const size_t room = (segment->slab ? segment->size : reader->window.size) - at;
    const size_t size = unpack(bytes + at, room, pile->width, columns, stride);
    if (size == 0) return phd_fail(PHD_ERR_IO, "%s did not read back as it was written", file_role);
    *count = (uint32_t)bytes[at] + 1;
    reader->offset += size;
    if (reader->offset < segment->size) return PHD_OK;
    /* Where the file system can, it takes the space back while the result is being written. */
    if (!segment->slab)
        (void)fallocate(pile->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)segment->offset,
                        (off_t)segment->size);
    drop_first_segment(pile, &reader->run);
    reader->offset = reader->window_offset = reader->window.size = 0;
    return PHD_OK;
}

void phd_pile_reader_free(phd_pile *pile, phd_pile_reader *reader) {
    phd_sorted_run_free(pile, &reader->run);
    phd_buf_free(&reader->window);
}
