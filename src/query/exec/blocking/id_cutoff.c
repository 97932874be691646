#include "query/exec/blocking/id_cutoff.h"

/* Puts the value in place of the greatest. */
static void replace_top(phd_id *heap, uint32_t size, phd_id value) {
    uint32_t at = 0;
    for (uint32_t child = 1; child < size; at = child, child = 2 * at + 1) {
        child += child + 1 < size && heap[child + 1] > heap[child];
        if (heap[child] <= value) break;
        heap[at] = heap[child];
    }
    heap[at] = value;
}

phd_id phd_id_cutoff(const phd_id *ids, uint32_t count, uint32_t limit, bool descending, phd_id *heap) {
    const phd_id mask = phd_id_value_mask(ids[0]), form = ids[0] & ~mask;
    if (mask == 0) return 0;
    /* Turned so that less is better. Any other form is then past the mask, as the heap is at first. */
    const phd_id turn = descending ? form | mask : form;
    for (uint32_t i = 0; i < limit; i++) heap[i] = mask;
    /* Rows often come in order, and from their better end few of them enter the heap. */
    const bool backward = (ids[count - 1] ^ turn) < (ids[0] ^ turn);
    for (uint32_t i = 0; i < count; i++) {
        const phd_id value = ids[backward ? count - 1 - i : i] ^ turn;
        if (value < heap[0]) replace_top(heap, limit, value);
    }
    return heap[0] == mask ? 0 : (heap[0] + 1) ^ turn;
}
