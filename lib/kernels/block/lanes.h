/* The vector type of one kernel variant: VECTOR_BYTES of REAL. */
#ifndef THETA_LANES_H
#define THETA_LANES_H

#include "kernels/kernels.h"

#include <float.h>
#if VECTOR_BYTES > 16
#include <immintrin.h>
#endif

#define BYTES_float 4
#define BYTES_double 8
#define REAL_BYTES PASTE(BYTES, REAL)
#define LANES (VECTOR_BYTES / REAL_BYTES)

typedef REAL Real;
#if REAL_BYTES == 4
typedef int32_t Bits;
#define REAL_EPSILON FLT_EPSILON
#define ALL_BUT_SIGN INT32_MAX
#else
typedef int64_t Bits;
#define REAL_EPSILON DBL_EPSILON
#define ALL_BUT_SIGN INT64_MAX
#endif
typedef Real Vector __attribute__((vector_size(VECTOR_BYTES)));
typedef Bits Mask __attribute__((vector_size(VECTOR_BYTES)));

extern const Editing PASTE(editing, VARIANT);

#ifdef BLOCK_GENERIC
#define UNROLLED(i, n) for (int i = 0; i < (n); i++)
#else
#define UNROLLED(i, n) _Pragma("GCC unroll 64") for (int i = 0; i < (n); i++)
#endif

#define ROLLED(i, n) _Pragma("GCC unroll 1") for (int i = 0; i < (n); i++)

#define RUN_1(s) (s)
#define RUN_2(s) RUN_1(s), RUN_1((s) + 1)
#define RUN_4(s) RUN_2(s), RUN_2((s) + 2)
#define RUN_8(s) RUN_4(s), RUN_4((s) + 4)
#define RUN_16(s) RUN_8(s), RUN_8((s) + 8)
#if LANES == 16
#define LANES_FROM RUN_16
#elif LANES == 8
#define LANES_FROM RUN_8
#elif LANES == 4
#define LANES_FROM RUN_4
#elif LANES == 2
#define LANES_FROM RUN_2
#else
#define LANES_FROM RUN_1
#endif

/* Each lane takes the value of the lane below it; lane 0 takes the last lane of `wrap`. */
ALWAYS_INLINE Vector from_lane_below(Vector near, Vector wrap)
{
    return __builtin_shufflevector(wrap, near, LANES_FROM(LANES - 1));
}

/* Each lane takes the value of the lane above it; the last takes lane 0 of `wrap`. */
ALWAYS_INLINE Vector from_lane_above(Vector near, Vector wrap)
{
    return __builtin_shufflevector(near, wrap, LANES_FROM(1));
}

/* The vectors that hold the neighbours of vector t along an axis. Indices beyond the arrays are
 * clamped to the padding vectors at their ends. */
typedef struct {
    ptrdiff_t near, wrap;
} Neighbour;

ALWAYS_INLINE Neighbour neighbour_of(const Layout *layout, ptrdiff_t t, int axis, int sign)
{
    const ptrdiff_t far = axis == 1 ? layout->length - LANES + 1 //
                                    : layout->strips_per_plane * layout->length;
    ptrdiff_t other = t + sign * far;
    other = other < 0 ? 0 : other >= layout->vectors ? layout->vectors - 1 : other;
    return (Neighbour){axis == 2 ? other : t + sign, other};
}

ALWAYS_INLINE Vector fetch(const Vector *array, int entries, int e, Neighbour at, int axis,
                           int sign)
{
    const Vector near = array[at.near * entries + e];
    if (axis != 1)
        return near;
    const Vector wrap = array[at.wrap * entries + e];
    return sign < 0 ? from_lane_below(near, wrap) : from_lane_above(near, wrap);
}

ALWAYS_INLINE Vector choose(Mask mask, Vector yes, Vector no)
{
    return (Vector)((mask & (Mask)yes) | (~mask & (Mask)no));
}

ALWAYS_INLINE Vector magnitude(Vector a)
{
    return (Vector)((Mask)a & ALL_BUT_SIGN);
}

ALWAYS_INLINE bool any_lane(Mask mask)
{
#if VECTOR_BYTES == 64
    return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask) != 0;
#elif VECTOR_BYTES == 32
    return !_mm256_testz_si256((__m256i)mask, (__m256i)mask);
#else
    Bits all = 0;
    for (int l = 0; l < LANES; l++)
        all |= mask[l];
    return all != 0;
#endif
}

#endif
