#include "rdf/input/lines.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/memory.h"
#include "base/system.h"
#include "rdf/input.h"
#include "rdf/scanner.h"

#define FIRST_OVERRUN (4 * PHD_KIB)
#define LARGEST_STEP (4 * PHD_MIB)

/* Whether a line begins at `at`. Both it and the byte before must be readable. */
static bool begins_line(const char *at) {
    return at[-1] == '\n' || (at[-1] == '\r' && at[0] != '\n');
}

static phd_status fail_long_line(const char *name) {
    return phd_fail(PHD_ERR_LIMIT, "%s: a line is longer than the limit of 2 GiB", name);
}

phd_status phd_lines_next(phd_stream *stream, phd_buf *rest, size_t size, phd_buf *chunk, bool *ends_file) {
    const size_t start = chunk->size;
    size = PHD_MAX(size, 1);
    if (!phd_buf_room(chunk, rest->size + size + PHD_SCAN_PADDING)) return phd_fail_memory();
    phd_buf_put(chunk, rest->data, rest->size);
    phd_buf_clear(rest);
    for (;;) {
        const size_t known = chunk->size;
        PHD_TRY(phd_stream_read(stream, size, chunk));
        *ends_file = chunk->size - known < size;
        if (*ends_file) return PHD_OK;
        for (size_t cut = chunk->size - 1; cut >= known && cut > start; cut--) {
            if (!begins_line(chunk->data + cut)) continue;
            phd_buf_put(rest, chunk->data + cut, chunk->size - cut);
            chunk->size = cut;
            return phd_buf_status(rest);
        }
        if (chunk->size - start > PHD_MAX_LINE_SIZE) return fail_long_line(stream->name);
    }
}

uint64_t phd_file_stamp(const struct stat *file) {
    const uint64_t age = (uint64_t)file->st_mtim.tv_sec * 1000000000u + (uint64_t)file->st_mtim.tv_nsec;
    return phd_mix(phd_mix((uint64_t)file->st_size) ^ age);
}

/* A part of a file in memory, which grows at its end. */
typedef struct {
    const phd_input_facts *facts;
    int descriptor;
    uint64_t from;
    phd_buf *bytes;
} window;

static phd_status extend(const window *part, size_t size) {
    const uint64_t offset = part->from + part->bytes->size;
    size = PHD_MIN(size, part->facts->size - offset);
    char *room = phd_buf_room(part->bytes, size + PHD_SCAN_PADDING);
    if (!room) return phd_fail_memory();
    PHD_TRY(phd_read_at(part->descriptor, room, size, offset, part->facts->name));
    part->bytes->size += size;
    return PHD_OK;
}

/* Moves `at` on to where a line begins, or to the file's end. */
static phd_status finish_line(const window *part, size_t *at) {
    for (const size_t start = *at;;) {
        for (; *at < part->bytes->size; ++*at)
            if (begins_line(part->bytes->data + *at)) return PHD_OK;
        if (part->from + *at == part->facts->size) return PHD_OK;
        if (*at - start > PHD_MAX_LINE_SIZE) return fail_long_line(part->facts->name);
        PHD_TRY(extend(part, PHD_MIN(*at - start + FIRST_OVERRUN, LARGEST_STEP)));
    }
}

/* With `skip` 1, the window opens on the byte before the range, which tells whether a line begins there. */
static phd_status read_window(const window *part, size_t skip, size_t end, char **text, size_t *size) {
    PHD_TRY(extend(part, end + FIRST_OVERRUN));
    size_t start = skip;
    while (skip && start < end && !begins_line(part->bytes->data + start)) start++;
    if (start < end) PHD_TRY(finish_line(part, &end));
    *text = part->bytes->data + start;
    *size = end - start;
    return PHD_OK;
}

phd_status phd_input_read_range(const phd_input_facts *facts, uint64_t from, uint64_t to, phd_buf *storage,
                                char **text, size_t *size) {
    const int descriptor = facts->path ? open(facts->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    if (descriptor < 0) return PHD_DONE;
    struct stat file;
    phd_status status = PHD_DONE;
    if (fstat(descriptor, &file) == 0 && S_ISREG(file.st_mode) && phd_file_stamp(&file) == facts->stamp) {
        phd_input_facts found = *facts;
        found.size = (uint64_t)file.st_size;
        if (!found.name) found.name = found.path;
        from = PHD_MIN(PHD_MAX(from, found.start), found.size);
        to = PHD_MIN(PHD_MAX(to, from), found.size);
        const size_t skip = from > found.start;
        phd_buf_clear(storage);
        status = read_window(&(window){&found, descriptor, from - skip, storage}, skip, to - from + skip,
                             text, size);
    }
    close(descriptor);
    return status;
}
