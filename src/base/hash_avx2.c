/* Speed only: the same hash, compiled for wider vectors. Every block that is read has its checksum taken. */
#include "base/hash.h"

#ifdef PHD_HAS_WIDE_HASH
#pragma GCC target("avx2")
#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t phd_hash_with_avx2(const void *bytes, size_t size) {
    return XXH3_64bits(bytes, size);
}
#endif
