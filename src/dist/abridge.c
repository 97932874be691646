/* A term is a head, as in phd_buf_term, and a body: its text and any suffix. Abridged, it is the head, the
 * size of the shared beginning, that of the shared end, and the bytes between them with their size. */
#include "dist/abridge.h"

#include "base/memory.h"

enum { KIND_MASK = 7 };

typedef struct {
    size_t start, size;
} body;

static uint64_t difference(const char *a, const char *b) {
    uint64_t first, second;
    memcpy(&first, a, sizeof first);
    memcpy(&second, b, sizeof second);
    return first ^ second;
}

static size_t shared_beginning(const char *a, const char *b, size_t most) {
    size_t size = 0;
    while (size + 8 <= most && !difference(a + size, b + size)) size += 8;
    while (size < most && a[size] == b[size]) size++;
    return size;
}

static size_t shared_end(const char *a_end, const char *b_end, size_t most) {
    size_t size = 0;
    while (size + 8 <= most && !difference(a_end - size - 8, b_end - size - 8)) size += 8;
    while (size < most && *(a_end - size - 1) == *(b_end - size - 1)) size++;
    return size;
}

void phd_abridge_terms(phd_buf *message, size_t from) {
    if (message->failed || message->size == from) return;
    phd_buf out = {0};
    body last[KIND_MASK + 1] = {0};
    phd_buf_put(&out, message->data, from);
    for (phd_wire plain = {message->data + from, message->size - from, false}; plain.left && !plain.failed;) {
        phd_wire after_head = plain;
        const uint64_t head = phd_wire_varint(&after_head);
        (void)phd_wire_term(&plain);
        const char *own = after_head.at, *before = message->data + last[head & KIND_MASK].start;
        const size_t size = after_head.left - plain.left, size_before = last[head & KIND_MASK].size;
        const size_t front = shared_beginning(own, before, PHD_MIN(size, size_before));
        const size_t back = shared_end(own + size, before + size_before, PHD_MIN(size, size_before) - front);
        phd_buf_varint(&out, head);
        phd_buf_varint(&out, front);
        phd_buf_varint(&out, back);
        phd_buf_sized(&out, own + front, size - front - back);
        last[head & KIND_MASK] = (body){(size_t)(own - message->data), size};
    }
    phd_buf_free(message);
    *message = out;
}

phd_status phd_restore_terms(phd_wire *abridged, phd_buf *terms) {
    body last[KIND_MASK + 1] = {0};
    while (abridged->left) {
        const uint64_t head = phd_wire_varint(abridged);
        const uint64_t front = phd_wire_varint(abridged), back = phd_wire_varint(abridged);
        size_t middle_size;
        const char *middle = phd_wire_sized(abridged, &middle_size);
        const body before = last[head & KIND_MASK];
        if (front > before.size || back > before.size - front) phd_wire_reject(abridged);
        if (abridged->failed) break;
        const size_t size = front + middle_size + back;
        phd_buf_varint(terms, head);
        char *own = phd_buf_room(terms, size);
        if (!own) return phd_fail_memory();
        memcpy(own, terms->data + before.start, front);
        memcpy(own + front, middle, middle_size);
        memcpy(own + front + middle_size, terms->data + before.start + before.size - back, back);
        last[head & KIND_MASK] = (body){terms->size, size};
        terms->size += size;
    }
    PHD_TRY(phd_buf_status(terms));
    return phd_wire_end(abridged);
}
