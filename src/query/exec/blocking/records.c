/* A radix sort from the most significant end. It works on eight bytes of each record at a time, taken after
 * the bytes that all of them share, so it seldom touches the records themselves. */
#include "query/exec/blocking/records.h"

#include "base/memory.h"

enum { FEW = 24, MANY = 1 << 15, BUCKETS = 256, WORD = sizeof(uint64_t) };

typedef struct {
    const char *bytes;
    phd_record_entry *spare;
    const phd_stop *stop;
} sorting;

phd_status phd_records_add(phd_records *records, phd_record record) {
    if (record.size > UINT32_MAX)
        return phd_fail(PHD_ERR_LIMIT, "the sort keys of a row pass the limit of 4 GiB");
    const uint32_t size = (uint32_t)record.size;
    char *room =
        phd_buf_room(&records->bytes, sizeof size + size + WORD); /* a prefix is read as a whole word */
    if (!room || !PHD_RESERVE(records->entries, records->capacity, records->count + 1))
        return phd_fail_memory();
    memcpy(room, &size, sizeof size);
    memcpy(room + sizeof size, record.bytes, size);
    records->entries[records->count++] = (phd_record_entry){0, records->bytes.size};
    records->bytes.size += sizeof size + size;
    return PHD_OK;
}

void phd_records_free(phd_records *records) {
    phd_buf_free(&records->bytes);
    phd_free(records->entries);
    *records = (phd_records){0};
}

static void insertion_sort(const char *bytes, phd_record_entry *entries, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const phd_record_entry entry = entries[i];
        size_t at = i;
        for (; at > 0 && entries[at - 1].prefix >= entry.prefix; at--) {
            if (entries[at - 1].prefix == entry.prefix &&
                phd_record_compare(phd_record_at(bytes, entries[at - 1].offset),
                                   phd_record_at(bytes, entry.offset)) <= 0)
                break;
            entries[at] = entries[at - 1];
        }
        entries[at] = entry;
    }
}

static uint64_t word_at(phd_record record, size_t depth) {
    if (depth >= record.size) return 0;
    uint64_t word;
    memcpy(&word, record.bytes + depth, WORD);
    word = __builtin_bswap64(word);
    return record.size - depth >= WORD ? word : word & ~(UINT64_MAX >> 8 * (record.size - depth));
}

/* The records agree before `depth`. Loads prefixes from where they first differ, and moves `depth` past
 * those. False if the records are all equal. */
static bool load_prefixes(const char *bytes, phd_record_entry *entries, size_t count, size_t *depth) {
    const phd_record first = phd_record_at(bytes, entries[0].offset);
    size_t shared = first.size;
    for (size_t i = 1; i < count && shared > *depth; i++) {
        const phd_record other = phd_record_at(bytes, entries[i].offset);
        size_t at = *depth;
        uint64_t differing = 0;
        while (at < shared && !(differing = word_at(first, at) ^ word_at(other, at))) at += WORD;
        if (differing) shared = PHD_MIN(shared, at + (size_t)__builtin_clzll(differing) / 8);
    }
    if (shared == first.size) return false;
    for (size_t i = 0; i < count; i++)
        entries[i].prefix = word_at(phd_record_at(bytes, entries[i].offset), shared);
    *depth = shared + WORD;
    return true;
}

/* Deals the entries by the highest eight bits in which their prefixes differ. `ends` starts as zeros. */
static void deal(phd_record_entry *entries, phd_record_entry *spare, size_t count, uint64_t differing,
                 size_t ends[BUCKETS]) {
    const int shift = PHD_MAX(56 - __builtin_clzll(differing), 0);
    for (size_t i = 0; i < count; i++) ends[entries[i].prefix >> shift & (BUCKETS - 1)]++;
    for (size_t bucket = 0, start = 0; bucket < BUCKETS; bucket++) {
        const size_t size = ends[bucket];
        ends[bucket] = start;
        start += size;
    }
    for (size_t i = 0; i < count; i++) spare[ends[entries[i].prefix >> shift & (BUCKETS - 1)]++] = entries[i];
    memcpy(entries, spare, count * sizeof *entries);
}

/* It loops on a bucket that holds more than half, and so recurses at most log2(count) deep. */
static phd_status sort_entries(const sorting *self, phd_record_entry *entries, size_t count, size_t depth) {
    while (count > FEW) {
        if (count > MANY) PHD_TRY(phd_stop_check(self->stop));
        uint64_t differing = 0;
        for (size_t i = 1; i < count; i++) differing |= entries[i].prefix ^ entries[0].prefix;
        if (differing == 0) {
            if (!load_prefixes(self->bytes, entries, count, &depth)) return PHD_OK;
            continue;
        }
        size_t ends[BUCKETS] = {0}, large_start = 0, large_count = 0;
        deal(entries, self->spare, count, differing, ends);
        for (size_t bucket = 0, start = 0; bucket < BUCKETS; start = ends[bucket++]) {
            const size_t size = ends[bucket] - start;
            if (size > count / 2) {
                large_start = start;
                large_count = size;
            } else if (size > 1) {
                PHD_TRY(sort_entries(self, entries + start, size, depth));
            }
        }
        entries += large_start;
        count = large_count;
    }
    insertion_sort(self->bytes, entries, count);
    return PHD_OK;
}

phd_status phd_records_sort(phd_records *records, const phd_stop *stop) {
    const sorting self = {records->bytes.data, phd_alloc(records->count, sizeof *self.spare), stop};
    if (!self.spare) return phd_fail_memory();
    const phd_status status = sort_entries(&self, records->entries, records->count, 0);
    phd_free(self.spare);
    return status;
}
