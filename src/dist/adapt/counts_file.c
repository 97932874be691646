/* The file of query counts: a checksum of the rest, then varints. It is written in place under flock and
 * never synced; of several processes, the last to save wins. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/memory.h"
#include "dist/adapt/counts.h"

enum { LOCK_TRIES = 50, LOCK_PAUSE_NANOSECONDS = 1000000, LARGEST_FILE = 4 * PHD_COUNTS_BYTES };
enum { CHECKSUM_SIZE = 8, LEAST_USE_SIZE = 5, LEAST_TEMPLATE_SIZE = 16 };

/* Waits only briefly: a stopped process that holds the lock must not hold up queries. */
static int open_locked(const char *folder, int flags, int lock) {
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/query-counts", folder) >= (int)sizeof path) return -1;
    const int file = open(path, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0666);
    if (file < 0) return -1;
    for (uint32_t tries = 0; tries < LOCK_TRIES; tries++) {
        if (flock(file, lock | LOCK_NB) == 0) return file;
        if (errno != EWOULDBLOCK) break;
        nanosleep(&(struct timespec){.tv_nsec = LOCK_PAUSE_NANOSECONDS}, NULL);
    }
    close(file);
    return -1;
}

static void put_vertex(const phd_vertex_counts *vertex, phd_buf *out) {
    phd_buf_varint(out, vertex->displaced);
    phd_buf_varint(out, vertex->leader_count);
    phd_buf_sized(out, vertex->leader.data, vertex->leader.size);
    phd_buf_varint(out, vertex->count);
    for (uint32_t i = 0; i < vertex->count; i++) {
        phd_buf_u64(out, vertex->values[i].hash);
        phd_buf_varint(out, vertex->values[i].count);
    }
}

static void put_template(const phd_template *entry, phd_buf *out) {
    phd_buf_u64(out, entry->key);
    phd_buf_varint(out, entry->halved_at);
    phd_buf_varint(out, entry->window_start);
    phd_buf_varint(out, entry->runs);
    phd_buf_varint(out, entry->traffic);
    phd_buf_varint(out, entry->doublings);
    phd_buf_varint(out, entry->cost);
    phd_buf_varint(out, entry->cost_module);
    phd_buf_sized(out, entry->pattern.data, entry->pattern.size);
    phd_buf_varint(out, entry->vertex_count);
    for (uint32_t v = 0; v < entry->vertex_count; v++) put_vertex(&entry->vertices[v], out);
}

static void put_counts(const phd_counts *counts, phd_buf *out) {
    phd_buf_varint(out, counts->generation);
    phd_buf_varint(out, counts->clock);
    phd_buf_double(out, counts->max_replication);
    phd_buf_varint(out, counts->use_count);
    for (uint32_t u = 0; u < counts->use_count; u++) {
        phd_buf_varint(out, counts->uses[u].module);
        phd_buf_varint(out, counts->uses[u].hits);
        phd_buf_varint(out, counts->uses[u].last_use);
        phd_buf_varint(out, counts->uses[u].made_at);
        phd_buf_varint(out, counts->uses[u].spared);
    }
    phd_buf_varint(out, counts->template_count);
    for (uint32_t t = 0; t < counts->template_count; t++) put_template(&counts->templates[t], out);
}

void phd_counts_save(const char *folder, const phd_counts *counts) {
    phd_buf bytes = {0};
    phd_buf_u64(&bytes, 0);
    put_counts(counts, &bytes);
    const int file = bytes.failed ? -1 : open_locked(folder, O_WRONLY | O_CREAT, LOCK_EX);
    if (file >= 0) {
        const uint64_t checksum =
            phd_hash(bytes.data + CHECKSUM_SIZE, bytes.size - CHECKSUM_SIZE, PHD_COUNTS_LAYOUT);
        memcpy(bytes.data, &checksum, CHECKSUM_SIZE);
        const bool saved = pwrite(file, bytes.data, bytes.size, 0) == (ssize_t)bytes.size &&
                           ftruncate(file, (off_t)bytes.size) == 0;
        (void)saved; /* if not, the checksum tells the next reader */
        close(file);
    }
    phd_buf_free(&bytes);
}

/* These readers give false when memory is short, and leave counts that can be freed. */

static bool get_vertex(phd_vertex_counts *vertex, phd_wire *wire) {
    size_t size;
    vertex->displaced = phd_wire_varint(wire);
    vertex->leader_count = phd_wire_varint(wire);
    const char *leader = phd_wire_sized(wire, &size);
    phd_buf_put(&vertex->leader, leader, size);
    const uint32_t count = phd_wire_below(wire, PHD_COUNTS_VALUES + 1);
    if (vertex->leader.failed || !PHD_RESERVE(vertex->values, vertex->capacity, count)) return false;
    for (; vertex->count < count; vertex->count++) {
        vertex->values[vertex->count].hash = phd_wire_u64(wire);
        vertex->values[vertex->count].count = phd_wire_varint(wire);
    }
    return true;
}

static bool get_template(phd_template *entry, phd_wire *wire) {
    *entry = (phd_template){.key = phd_wire_u64(wire)};
    entry->halved_at = phd_wire_varint(wire);
    entry->window_start = phd_wire_varint(wire);
    entry->runs = phd_wire_varint(wire);
    entry->traffic = phd_wire_varint(wire);
    entry->doublings = phd_wire_below(wire, PHD_COUNTS_DOUBLINGS + 1);
    entry->cost = phd_wire_varint(wire);
    entry->cost_module = phd_wire_below(wire, UINT32_MAX);
    size_t size;
    const char *pattern = phd_wire_sized(wire, &size);
    phd_buf_put(&entry->pattern, pattern, size);
    const uint32_t count = phd_wire_below(wire, PHD_MOTIF_VERTICES + 1);
    entry->vertices = phd_zalloc(count, sizeof *entry->vertices);
    if (!entry->vertices || entry->pattern.failed) return false;
    entry->vertex_count = count;
    for (uint32_t v = 0; v < count; v++)
        if (!get_vertex(&entry->vertices[v], wire)) return false;
    return true;
}

static bool get_counts(phd_counts *counts, phd_wire *wire) {
    counts->generation = phd_wire_varint(wire);
    counts->clock = phd_wire_varint(wire);
    counts->max_replication = phd_wire_double(wire);
    counts->use_count = phd_wire_count(wire, LEAST_USE_SIZE);
    counts->uses = phd_alloc(counts->use_count, sizeof *counts->uses);
    if (!counts->uses) return false;
    for (uint32_t u = 0; u < counts->use_count; u++) {
        counts->uses[u].module = phd_wire_below(wire, UINT32_MAX);
        counts->uses[u].hits = phd_wire_varint(wire);
        counts->uses[u].last_use = phd_wire_varint(wire);
        counts->uses[u].made_at = phd_wire_varint(wire);
        counts->uses[u].spared = phd_wire_varint(wire);
    }
    const uint32_t count = phd_wire_count(wire, LEAST_TEMPLATE_SIZE);
    if (count > PHD_COUNTS_TEMPLATES || !PHD_RESERVE(counts->templates, counts->template_capacity, count))
        return false;
    while (counts->template_count < count) {
        phd_template *entry = &counts->templates[counts->template_count++];
        if (!get_template(entry, wire)) return false;
        counts->bytes += phd_template_bytes(entry);
    }
    return true;
}

static bool read_file(const char *folder, phd_buf *bytes) {
    const int file = open_locked(folder, O_RDONLY, LOCK_SH);
    if (file < 0) return false;
    struct stat facts;
    if (fstat(file, &facts) == 0 && facts.st_size > CHECKSUM_SIZE && facts.st_size <= LARGEST_FILE &&
        phd_buf_room(bytes, (size_t)facts.st_size) &&
        pread(file, bytes->data, (size_t)facts.st_size, 0) == facts.st_size)
        bytes->size = (size_t)facts.st_size;
    close(file);
    return bytes->size > 0;
}

void phd_counts_load(const char *folder, uint64_t generation, phd_counts *counts) {
    phd_buf bytes = {0};
    bool sound = read_file(folder, &bytes);
    *counts = (phd_counts){0};
    if (sound) {
        phd_wire wire = phd_wire_over(&bytes);
        const uint64_t checksum = phd_wire_u64(&wire);
        sound = checksum == phd_hash(wire.at, wire.left, PHD_COUNTS_LAYOUT) && get_counts(counts, &wire) &&
                phd_wire_complete(&wire) && counts->generation == generation;
    }
    if (!sound) phd_counts_free(counts);
    counts->generation = generation;
    phd_buf_free(&bytes);
}
