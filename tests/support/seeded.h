/* Pseudo-random numbers that are the same on every machine (SplitMix64). */
#ifndef TESTS_SEEDED_H
#define TESTS_SEEDED_H

#include <stdint.h>

static inline uint64_t seeded_bits(uint64_t *seed)
{
    uint64_t z = *seed += 0x9e3779b97f4a7c15U;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
}

/* From -1 to 1. */
static inline double seeded_real(uint64_t *seed)
{
    return (double)(seeded_bits(seed) >> 11) * 0x1p-52 - 1;
}

/* From 0 to count - 1. */
static inline int seeded_below(uint64_t *seed, int count)
{
    return (int)(seeded_bits(seed) % (uint64_t)count);
}

#endif
