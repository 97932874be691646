#include "storage/table/column.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum { VECTOR_ROWS = 8, WIDEST_FOR_VECTORS = 28 /* four codes then fit 16 bytes, from any bit */ };

static void unpack_portably(const phd_packed_column *column, uint32_t from, uint32_t count,
                            uint64_t *restrict out) {
    const phd_packed_column local = *column;
    for (uint32_t i = 0; i < count; i++)
        out[i] = local.base + phd_unpack_one(local.codes, local.bits, from + i) * local.stride;
}

#ifdef __x86_64__
#define AVX2 __attribute__((target("avx2")))

/* How to move four codes from 16 bytes into a lane each. */
typedef struct {
    __m256i bytes;
    __m256i shifts;
} lane_plan;

AVX2 static inline lane_plan plan_lanes(int64_t first_bit, int64_t bits) {
    const __m256i starts =
        _mm256_setr_epi64x(first_bit, first_bit + bits, first_bit + 2 * bits, first_bit + 3 * bits);
    const __m256i low_byte = _mm256_setr_epi64x(0, 0x0808080808080808, 0, 0x0808080808080808);
    const __m256i first_byte = _mm256_shuffle_epi8(_mm256_srli_epi64(starts, 3), low_byte);
    return (lane_plan){_mm256_add_epi8(first_byte, _mm256_set1_epi64x(0x0706050403020100)),
                       _mm256_and_si256(starts, _mm256_set1_epi64x(7))};
}

AVX2 static inline __m256i load_lanes(const uint8_t *packed, lane_plan plan) {
    const __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)packed));
    return _mm256_srlv_epi64(_mm256_shuffle_epi8(both, plan.bytes), plan.shifts);
}

/* Gives how many it did. Eight codes are a whole number of bytes, so each eight follow the same plan. */
AVX2 static uint32_t unpack_vectors(const phd_packed_column *column, uint32_t from, uint32_t count,
                                    uint64_t *out) {
    const uint32_t bits = column->bits;
    const uint32_t first = from * bits % 8;
    const uint32_t fifth = first + 4 * bits;
    const lane_plan plans[2] = {plan_lanes(first, bits), plan_lanes(fifth % 8, bits)};
    const __m256i mask = _mm256_set1_epi64x((int64_t)phd_low_bits(bits));
    const __m256i stride = _mm256_set1_epi64x(column->stride);
    const __m256i base = _mm256_set1_epi64x((int64_t)column->base);
    const uint8_t *packed = column->codes + from * bits / 8;
    uint32_t done = 0;
    for (; done + VECTOR_ROWS <= count; done += VECTOR_ROWS, packed += bits)
        for (uint32_t half = 0; half < 2; half++) {
            const __m256i codes =
                _mm256_and_si256(load_lanes(packed + half * (fifth / 8), plans[half]), mask);
            _mm256_storeu_si256((void *)(out + done + 4 * half),
                                _mm256_add_epi64(_mm256_mul_epu32(codes, stride), base));
        }
    return done;
}
#endif

static void unpack(const phd_packed_column *column, uint32_t from, uint32_t count, uint64_t *out,
                   bool vectors) {
    uint32_t done = 0;
#ifdef __x86_64__
    if (vectors && count >= VECTOR_ROWS && column->bits <= WIDEST_FOR_VECTORS &&
        __builtin_cpu_supports("avx2"))
        done = unpack_vectors(column, from, count, out);
#else
    (void)vectors;
#endif
    unpack_portably(column, from + done, count - done, out + done);
    if (column->rotation)
        for (uint32_t i = 0; i < count; i++) out[i] = phd_rotate_right(out[i], PHD_TAG_ROTATION);
}

static void decode(const phd_packed_column *column, uint32_t from, uint32_t count, uint64_t *out,
                   bool vectors) {
    if (!column->list_size) {
        unpack(column, from, count, out, vectors);
    } else if (count <= column->list_size) {
        for (uint32_t i = 0; i < count; i++) out[i] = phd_column_get(column, from + i);
    } else {
        uint64_t values[PHD_LIST_SIZE];
        phd_packed_column list = *column;
        list.codes = column->list;
        list.bits = column->list_bits;
        unpack(&list, 0, column->list_size, values, vectors);
        for (uint32_t i = column->list_size; i < 1u << column->bits; i++) values[i] = values[0];
        unpack(&(phd_packed_column){.codes = column->codes, .stride = 1, .bits = column->bits}, from, count,
               out, vectors);
        for (uint32_t i = 0; i < count; i++) out[i] = values[out[i]];
    }
}

void phd_column_decode(const phd_packed_column *column, uint32_t from, uint32_t count, uint64_t *out) {
    decode(column, from, count, out, true);
}

void phd_column_decode_portably(const phd_packed_column *column, uint32_t from, uint32_t count,
                                uint64_t *out) {
    decode(column, from, count, out, false);
}

/* The row before `span` is below `value`. No branch depends on the data. */
static inline uint32_t bisect(const phd_packed_column *column, phd_span span, uint64_t value) {
    uint32_t below = span.from - 1;
    for (uint32_t size = span.to - below; size > 1;) {
        const uint32_t half = size / 2;
        below += half & -(uint32_t)(phd_column_get(column, below + half) < value);
        size -= half;
    }
    return below + 1;
}

uint32_t phd_column_lower_bound(const phd_packed_column *column, phd_span span, uint64_t value) {
    if (span.from == span.to || phd_column_get(column, span.from) >= value) return span.from;
    return column->bits ? bisect(column, (phd_span){span.from + 1, span.to}, value) : span.to;
}

phd_span phd_column_narrow(const phd_packed_column *column, phd_span span, uint64_t value) {
    const uint32_t from = phd_column_lower_bound(column, span, value);
    if (from == span.to || phd_column_get(column, from) != value) return (phd_span){from, from};
    if (column->bits == 0 || value == UINT64_MAX) return (phd_span){from, span.to};
    return (phd_span){from, phd_column_lower_bound(column, (phd_span){from + 1, span.to}, value + 1)};
}
