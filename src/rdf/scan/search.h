/* The searches that the scanner spends its time in, once for each instruction set. In an IRI they stop at
 * each odd byte; in a string at a quote, a backslash or a line end; in both at any byte past ASCII.
 * The comparisons may read 32 bytes past their ranges. */
#pragma once

#include <string.h>

#include "rdf/characters.h"

static inline const char *portable_in_iri(const char *at) {
    while ((uint8_t)*at < 0x80 && !phd_is_odd_in_iri(*at)) at++;
    return at;
}

static inline const char *portable_in_string(const char *at) {
    while ((uint8_t)*at < 0x80 && *at != '"' && *at != '\\' && !phd_is_line_end(*at)) at++;
    return at;
}

static inline bool portable_same(const char *a, const char *b, size_t size) {
    return memcmp(a, b, size) == 0;
}

#ifdef __x86_64__
#include <immintrin.h>

#define PHD_AVX2 __attribute__((target("avx2,bmi")))

static inline __m128i sse2_is(__m128i bytes, char wanted) {
    return _mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted));
}

static inline const char *sse2_in_iri(const char *at) {
    for (;; at += 16) {
        const __m128i bytes = _mm_loadu_si128((const void *)at);
        const __m128i paired = bytes | _mm_set1_epi8(2); /* < with >, and \ with ^ */
        /* The comparison is signed, so it takes in the bytes past ASCII. */
        const __m128i odd = _mm_cmplt_epi8(bytes, _mm_set1_epi8('!')) | sse2_is(paired, '>') |
                            sse2_is(paired, '^') | sse2_is(bytes, '"') | sse2_is(bytes, '`') |
                            sse2_is(bytes, '{') | sse2_is(bytes | _mm_set1_epi8(1), '}');
        const uint32_t found = (uint32_t)_mm_movemask_epi8(odd);
        if (found) return at + __builtin_ctz(found);
    }
}

static inline const char *sse2_in_string(const char *at) {
    for (;; at += 16) {
        const __m128i bytes = _mm_loadu_si128((const void *)at);
        const uint32_t found = (uint32_t)_mm_movemask_epi8(
            bytes | sse2_is(bytes, '"') | sse2_is(bytes, '\\') | sse2_is(bytes, '\n') | sse2_is(bytes, '\r'));
        if (found) return at + __builtin_ctz(found);
    }
}

PHD_AVX2 static inline __m256i avx2_is(__m256i bytes, char wanted) {
    return _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(wanted));
}

/* A byte is plain if its low half's entry has the bit for its high half. A shuffle gives 0 past ASCII. */
PHD_AVX2 static inline const char *avx2_in_iri(const char *at) {
    static const uint8_t plain_rows[16] = {0xb8, 0xfc, 0xf8, 0xfc, 0xfc, 0xfc, 0xfc, 0xfc,
                                           0xfc, 0xfc, 0xfc, 0x7c, 0x54, 0x7c, 0xd4, 0xfc};
    const __m256i by_low = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)plain_rows));
    const __m256i by_high = _mm256_set1_epi64x((int64_t)0x8040201008040201u);
    for (;; at += 32) {
        const __m256i bytes = _mm256_loadu_si256((const void *)at);
        const __m256i high = _mm256_srli_epi16(bytes, 4) & _mm256_set1_epi8(7);
        const __m256i plain = _mm256_shuffle_epi8(by_low, bytes) & _mm256_shuffle_epi8(by_high, high);
        const uint32_t found = (uint32_t)_mm256_movemask_epi8(avx2_is(plain, 0));
        if (found) return at + __builtin_ctz(found);
    }
}

PHD_AVX2 static inline const char *avx2_in_string(const char *at) {
    for (;; at += 32) {
        const __m256i bytes = _mm256_loadu_si256((const void *)at);
        const uint32_t found = (uint32_t)_mm256_movemask_epi8(
            bytes | avx2_is(bytes, '"') | avx2_is(bytes, '\\') | avx2_is(bytes, '\n') | avx2_is(bytes, '\r'));
        if (found) return at + __builtin_ctz(found);
    }
}

PHD_AVX2 static inline bool avx2_same(const char *a, const char *b, size_t size) {
    for (size_t at = 0; at < size; at += 32) {
        const uint32_t differing = ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(
            _mm256_loadu_si256((const void *)(a + at)), _mm256_loadu_si256((const void *)(b + at))));
        if (differing) return at + (size_t)__builtin_ctz(differing) >= size;
    }
    return true;
}
#endif
