/* Strings of bytes in memory, and sorting them as memcmp does. No record may be a proper prefix of another.
 */
#pragma once

#include "base/buf.h"
#include "base/control.h"

typedef struct {
    const char *bytes;
    size_t size;
} phd_record;

typedef struct {
    uint64_t prefix; /* while sorting: eight of its bytes, as a number */
    size_t offset;   /* of its 32-bit size, which its bytes follow */
} phd_record_entry;

/* A zeroed one is empty and ready. */
typedef struct {
    phd_buf bytes;
    phd_record_entry *entries;
    size_t count, capacity;
} phd_records;

static inline int phd_record_compare(phd_record a, phd_record b) {
    return memcmp(a.bytes, b.bytes, a.size < b.size ? a.size : b.size);
}

static inline phd_record phd_record_at(const char *bytes, size_t offset) {
    uint32_t size;
    memcpy(&size, bytes + offset, sizeof size);
    return (phd_record){bytes + offset + sizeof size, size};
}

static inline phd_record phd_records_get(const phd_records *records, size_t index) {
    return phd_record_at(records->bytes.data, records->entries[index].offset);
}

/* What they take while they are sorted. */
static inline size_t phd_records_size(const phd_records *records) {
    return records->bytes.size + 2 * records->count * sizeof(phd_record_entry);
}

phd_status phd_records_add(phd_records *records, phd_record record);
phd_status phd_records_sort(phd_records *records, const phd_stop *stop);
void phd_records_free(phd_records *records);
