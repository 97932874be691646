/* Every finite double is a whole number of units of 2^-1074. The sum keeps that number in base 2^64, over
 * only the places that it has used. A limb has 128 bits, so that carries can wait for the end. */
#include "query/expr/real_sum.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

__extension__ typedef __int128 limb;
__extension__ typedef unsigned __int128 wide;

enum { FRACTION_BITS = 52, UNIT_EXPONENT = -1074, PLACES = 33, PLACES_WITH_CARRIES = PLACES + 2 };

struct phd_real_sum {
    double unbounded; /* the infinities and NaNs */
    uint32_t first;   /* the place of limbs[0] */
    uint32_t count;
    limb limbs[];
};

static size_t size_for(uint32_t count) {
    return sizeof(phd_real_sum) + count * sizeof(limb);
}

static phd_status cover(phd_real_sum **sum, uint32_t first, uint32_t end, phd_arena *arena) {
    const phd_real_sum *old = *sum;
    if (old && first >= old->first && end <= old->first + old->count) return PHD_OK;
    if (old) {
        first = PHD_MIN(first, old->first);
        end = PHD_MAX(end, old->first + old->count);
    }
    phd_real_sum *wider = phd_arena_alloc(arena, 1, size_for(end - first));
    if (!wider) return phd_fail_memory();
    *wider = (phd_real_sum){old ? old->unbounded : 0, first, end - first};
    if (old) memcpy(wider->limbs + (old->first - first), old->limbs, old->count * sizeof(limb));
    *sum = wider;
    return PHD_OK;
}

/* Gives the place of the lower of the two limbs that a finite value has. */
static uint32_t split(double value, limb parts[2]) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    const uint32_t exponent = bits >> FRACTION_BITS & 0x7ff, shift = exponent ? exponent - 1 : 0;
    const uint64_t hidden = (uint64_t)1 << FRACTION_BITS;
    const wide units = (wide)((bits & (hidden - 1)) | (exponent ? hidden : 0)) << shift % 64;
    const limb sign = value < 0 ? -1 : 1;
    parts[0] = sign * (uint64_t)units;
    parts[1] = sign * (uint64_t)(units >> 64);
    return shift / 64;
}

phd_status phd_real_sum_add(phd_real_sum **sum, double value, phd_arena *arena) {
    if (value == 0) return PHD_OK;
    limb parts[2] = {0};
    const uint32_t place = isfinite(value) ? split(value, parts) : 0;
    PHD_TRY(cover(sum, place, place + 2, arena));
    if (!isfinite(value)) (*sum)->unbounded += value;
    for (uint32_t i = 0; i < 2; i++) (*sum)->limbs[place - (*sum)->first + i] += parts[i];
    return PHD_OK;
}

/* Gives whether the number, times `sign`, is negative; if not, `digits` holds it. */
static bool carry(const limb *limbs, uint32_t count, limb sign, uint64_t *digits) {
    limb carried = 0;
    for (uint32_t place = 0; place < count; place++) {
        carried += sign * limbs[place];
        digits[place] = (uint64_t)carried;
        carried >>= 64;
    }
    return carried < 0;
}

double phd_real_sum_round(const phd_real_sum *sum, double last) {
    if (!sum) return 0 + last;
    if (!isfinite(sum->unbounded) || !isfinite(last)) return sum->unbounded + last;
    limb limbs[PLACES_WITH_CARRIES] = {0}, parts[2];
    memcpy(limbs + sum->first, sum->limbs, sum->count * sizeof(limb));
    const uint32_t place = split(last, parts);
    limbs[place] += parts[0];
    limbs[place + 1] += parts[1];

    uint64_t digits[PLACES_WITH_CARRIES];
    const bool negative = carry(limbs, PLACES_WITH_CARRIES, 1, digits);
    if (negative) carry(limbs, PLACES_WITH_CARRIES, -1, digits);
    uint32_t low = PLACES_WITH_CARRIES - 2;
    while (low > 0 && digits[low + 1] == 0) low--;
    wide leading = (wide)digits[low + 1] << 64 | digits[low];
    /* Whatever lies below can only break a tie. */
    for (uint32_t i = 0; i < low; i++) leading |= digits[i] != 0;
    const double magnitude = ldexp((double)leading, (int)low * 64 + UNIT_EXPONENT);
    return negative ? -magnitude : magnitude;
}

size_t phd_real_sum_text_size(const phd_real_sum *sum) {
    return sum ? 2 * size_for(sum->count) : 0;
}

void phd_real_sum_write(const phd_real_sum *sum, char *text) {
    const uint8_t *bytes = (const uint8_t *)sum;
    for (size_t i = 0, size = phd_real_sum_text_size(sum); i < size; i++)
        text[i] = (char)('a' + (bytes[i / 2] >> i % 2 * 4 & 15));
}

static void read_bytes(const char *text, void *out, size_t size) {
    uint8_t *bytes = out;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(((text[2 * i] - 'a') & 15) | ((text[2 * i + 1] - 'a') & 15) << 4);
}

phd_status phd_real_sum_merge(phd_real_sum **sum, const char *text, size_t size, phd_arena *arena) {
    if (size == 0) return PHD_OK;
    phd_real_sum other = {0};
    if (size >= 2 * sizeof other) read_bytes(text, &other, sizeof other);
    if (other.count > PLACES || other.first > PLACES - other.count || size != 2 * size_for(other.count))
        return phd_fail(PHD_ERR_PEER, "a rank sent a malformed sum");
    PHD_TRY(cover(sum, other.first, other.first + other.count, arena));
    (*sum)->unbounded += other.unbounded;
    for (uint32_t i = 0; i < other.count; i++) {
        limb part;
        read_bytes(text + 2 * size_for(i), &part, sizeof part);
        (*sum)->limbs[other.first - (*sum)->first + i] += part;
    }
    return PHD_OK;
}
