#include "query/scramble.h"

#include <math.h>
#include <stdatomic.h>

#include "base/hash.h"

static _Atomic uint64_t current_seed;
static _Atomic uint64_t counts[PHD_SEEN_KINDS];

void phd_scramble(uint64_t seed) {
    current_seed = seed;
}

uint64_t phd_scramble_count(phd_seen what) {
    return counts[what];
}

void phd_scramble_note(phd_seen what) {
    if (current_seed) counts[what]++;
}

static uint64_t draw(uint64_t salt) {
    return phd_mix(phd_mix(current_seed) + salt);
}

size_t phd_scrambled_size(size_t usual, size_t most) {
    return current_seed ? 1 + draw(most) % (1 + draw(~most) % most) : usual;
}

bool phd_scrambled_choice(bool usual, uint64_t salt) {
    return current_seed ? draw(salt) & 1 : usual;
}

double phd_scrambled_guess(double usual, uint64_t salt) {
    enum { DOUBLINGS = 20, HALVINGS = 4 };
    if (!current_seed || usual == 0) return usual;
    return fmax(1, ldexp(usual, (int)(draw(salt) % DOUBLINGS) - HALVINGS));
}
