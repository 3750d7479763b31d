/* Vectors of doubles, as wide as the instruction set that the including file is compiled for. */
#ifndef THETA_VECTOR_H
#define THETA_VECTOR_H

#include "base/isa.h"

#include <stdint.h>
#if VECTOR_BYTES > 16
#include <immintrin.h>
#endif

enum { LANES = VECTOR_BYTES / 8 };
typedef double Vector __attribute__((vector_size(VECTOR_BYTES), aligned(8)));
typedef int64_t Mask __attribute__((vector_size(VECTOR_BYTES), aligned(8)));

ALWAYS_INLINE Vector load(const double *from)
{
    return *(const Vector *)from;
}

ALWAYS_INLINE void store(double *to, Vector value)
{
    *(Vector *)to = value;
}

/* Stores the first `count` lanes, or all. */
ALWAYS_INLINE void store_some(double *to, Vector value, int count)
{
#if VECTOR_BYTES == 64
    _mm512_mask_storeu_pd(to, (__mmask8)(0xff >> (count < LANES ? LANES - count : 0)), value);
#else
    if (count >= LANES)
        store(to, value);
    else
#if VECTOR_BYTES == 32
        _mm256_maskstore_pd(to, (__m256i)((Mask){0, 1, 2, 3} < count), value);
#else
        *to = value[0];
#endif
#endif
}

#endif
