#include "base/find_text.h"

#include <stdint.h>
#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>

/* With longer parts, comparing at every likely place could take quadratic time. */
enum { LANES = 16, LONGEST_PART = 32 };

/* A bit for each of the next places that has the part's first and last bytes. */
static inline uint32_t likely_places(const char *at, const char *part, size_t part_size) {
    const __m128i firsts = _mm_loadu_si128((const void *)at),
                  lasts = _mm_loadu_si128((const void *)(at + part_size - 1));
    return (uint32_t)_mm_movemask_epi8(
        _mm_and_si128(_mm_cmpeq_epi8(firsts, _mm_set1_epi8(part[0])),
                      _mm_cmpeq_epi8(lasts, _mm_set1_epi8(part[part_size - 1]))));
}

const char *phd_find_text(const char *text, size_t size, const char *part, size_t part_size) {
    if (part_size < 2 || part_size > LONGEST_PART || part_size > size)
        return memmem(text, size, part, part_size);
    const size_t places = size - part_size + 1;
    if (places < LANES) {
        for (const char *at = text; at < text + places; at++)
            if (*at == *part && memcmp(at, part, part_size) == 0) return at;
        return NULL;
    }
    for (size_t done = 0; done < places; done += LANES) {
        const char *first = text + (done + LANES <= places ? done : places - LANES);
        for (uint32_t likely = likely_places(first, part, part_size); likely; likely &= likely - 1)
            if (memcmp(first + __builtin_ctz(likely), part, part_size) == 0)
                return first + __builtin_ctz(likely);
    }
    return NULL;
}
#else
const char *phd_find_text(const char *text, size_t size, const char *part, size_t part_size) {
    return memmem(text, size, part, part_size);
}
#endif
