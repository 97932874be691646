#include "base/hash.h"

#ifndef __clang_analyzer__
#define XXH_INLINE_ALL
#endif
#include <xxhash.h>

enum { LONGEST_WITHOUT_VECTORS = 240 };

uint64_t phd_hash(const void *bytes, size_t size, uint64_t seed) {
#ifdef PHD_HAS_WIDE_HASH
    if (size > LONGEST_WITHOUT_VECTORS && seed == 0 && __builtin_cpu_supports("avx2"))
        return phd_hash_with_avx2(bytes, size);
#endif
    return XXH3_64bits_withSeed(bytes, size, seed);
}
