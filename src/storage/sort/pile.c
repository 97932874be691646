/* A block is its count less one, in a byte, and then for each column: a byte that says how many low bytes of
 * its values vary, the first value, and those bytes of every value. */
#include "storage/sort/pile.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"

enum {
    COLUMN_HEAD = 1 + sizeof(uint64_t),
    SLACK = sizeof(uint64_t), /* values move as whole words, so the last one reaches past the end */
    LARGEST_BLOCK = 1 + PHD_SORT_MAX_WIDTH * (COLUMN_HEAD + PHD_PILE_BLOCK * sizeof(uint64_t))
};

static const char file_role[] = "a temporary file for sorting";

struct phd_segment {
    phd_segment *next;
    size_t size;
    uint8_t *bytes; /* NULL if it is in the file */
    uint64_t file_offset;
};

void phd_pile_init(phd_pile *pile, uint32_t width, size_t allowance, const char *folder) {
    *pile = (phd_pile){.width = width, .folder = folder, .allowance = allowance, .file = -1};
    pthread_mutex_init(&pile->mutex, NULL);
}

void phd_pile_destroy(phd_pile *pile) {
    if (pile->file >= 0) close(pile->file);
    pthread_mutex_destroy(&pile->mutex);
}

/* Gives the packed size, and in `sizes` the bytes that a value takes in each column of each block. */
static size_t measure(const phd_tuple_room *batch, uint32_t width, uint8_t *sizes) {
    size_t total = 0;
    for (size_t first = 0; first < batch->count; first += PHD_PILE_BLOCK) {
        const size_t count = PHD_MIN(batch->count - first, (size_t)PHD_PILE_BLOCK);
        total++;
        for (uint32_t c = 0; c < width; c++) {
            *sizes = (uint8_t)((phd_bit_length(phd_varying_bits(batch->at[c] + first, count)) + 7) / 8);
            total += COLUMN_HEAD + count * *sizes++;
        }
    }
    return total;
}

static void pack(const phd_tuple_room *batch, uint32_t width, const uint8_t *sizes, uint8_t *out) {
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
static size_t unpack(const uint8_t *block, size_t room, uint32_t width, uint64_t *restrict columns) {
    const size_t count = (size_t)block[0] + 1;
    size_t used = 1;
    for (uint32_t c = 0; c < width; c++, columns += PHD_PILE_BLOCK) {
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

/* Leaves the segment in the heap if the allowance has room, and else moves it to the file. */
static phd_status settle(phd_pile *pile, phd_segment *segment) {
    phd_status status = PHD_OK;
    pthread_mutex_lock(&pile->mutex);
    const bool fits = segment->size <= pile->allowance;
    if (fits) {
        pile->allowance -= segment->size;
    } else {
        if (pile->file < 0) status = phd_temporary_file(pile->folder, &pile->file);
        segment->file_offset = pile->file_size;
        pile->file_size += segment->size;
    }
    const int file = pile->file;
    pthread_mutex_unlock(&pile->mutex);
    if (fits) return PHD_OK;
    if (status == PHD_OK)
        status = phd_write_at(file, segment->bytes, segment->size, segment->file_offset, file_role);
    phd_free(segment->bytes);
    segment->bytes = NULL;
    return status;
}

phd_status phd_pile_store(phd_pile *pile, const phd_tuple_room *batch, phd_sorted_run *run) {
    uint8_t sizes[PHD_SORT_MAX_BATCH / PHD_PILE_BLOCK * PHD_SORT_MAX_WIDTH];
    const uint32_t width = pile->width;
    const size_t size = measure(batch, width, sizes);
    phd_segment *segment = phd_alloc(1, sizeof *segment);
    uint8_t *bytes = segment ? phd_alloc(size + SLACK, 1) : NULL;
    if (!bytes) {
        phd_free(segment);
        return phd_fail_memory();
    }
    pack(batch, width, sizes, bytes);
    *segment = (phd_segment){.size = size, .bytes = bytes};
    const phd_status status = settle(pile, segment);
    if (status != PHD_OK) {
        phd_free(segment);
        return status;
    }
    *run = (phd_sorted_run){.first = segment, .last = segment};
    for (uint32_t c = 0; c < width; c++) run->last_tuple[c] = batch->at[c][batch->count - 1];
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
    if (segment->bytes) pile->allowance += segment->size;
    pthread_mutex_unlock(&pile->mutex);
    phd_free(segment->bytes);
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
    return phd_read_at(pile->file, room, size, segment->file_offset + reader->offset, file_role);
}

phd_status phd_pile_read(phd_pile *pile, phd_pile_reader *reader, uint64_t *columns, uint32_t *count) {
    *count = 0;
    const phd_segment *segment = reader->run.first;
    if (!segment) return PHD_OK;
    if (!segment->bytes) PHD_TRY(slide_window(pile, reader));
    const uint8_t *bytes = segment->bytes ? segment->bytes : (const uint8_t *)reader->window.data;
    const size_t at = reader->offset - reader->window_offset;
    const size_t room = (segment->bytes ? segment->size : reader->window.size) - at;
    const size_t size = unpack(bytes + at, room, pile->width, columns);
    if (size == 0) return phd_fail(PHD_ERR_IO, "%s did not read back as it was written", file_role);
    *count = (uint32_t)bytes[at] + 1;
    reader->offset += size;
    if (reader->offset < segment->size) return PHD_OK;
    /* Where the file system can, it takes the space back while the result is being written. */
    if (!segment->bytes)
        (void)fallocate(pile->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)segment->file_offset,
                        (off_t)segment->size);
    drop_first_segment(pile, &reader->run);
    reader->offset = reader->window_offset = reader->window.size = 0;
    return PHD_OK;
}

void phd_pile_reader_free(phd_pile *pile, phd_pile_reader *reader) {
    phd_sorted_run_free(pile, &reader->run);
    phd_buf_free(&reader->window);
}
