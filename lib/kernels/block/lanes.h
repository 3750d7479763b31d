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

#define ZIP_1(s) (s), (s) + LANES
#define ZIP_2(s) ZIP_1(s), ZIP_1((s) + 1)
#define ZIP_4(s) ZIP_2(s), ZIP_2((s) + 2)
#define ZIP_8(s) ZIP_4(s), ZIP_4((s) + 4)
#if LANES == 16
#define ZIP_FROM ZIP_8
#elif LANES == 8
#define ZIP_FROM ZIP_4
#elif LANES == 4
#define ZIP_FROM ZIP_2
#elif LANES == 2
#define ZIP_FROM ZIP_1
#else
#define ZIP_FROM(s) ((s) / LANES)
#endif

#if LANES == 8 && REAL_BYTES == 8
/* Transposes a square of vectors by shuffles that need no table of indices, which are cheaper. */
ALWAYS_INLINE void transpose(Vector tile[LANES])
{
    UNROLLED (stage, 3) {
        const int gap = 1 << stage;
        UNROLLED (k, LANES / 2) {
            const int l = k % gap + k / gap * 2 * gap;
            const Vector a = tile[l], b = tile[l + gap];
            tile[l] = stage ? __builtin_shufflevector(a, b, 0, 1, 4, 5, 8, 9, 12, 13)
                            : __builtin_shufflevector(a, b, 0, 8, 2, 10, 4, 12, 6, 14);
            tile[l + gap] = stage ? __builtin_shufflevector(a, b, 2, 3, 6, 7, 10, 11, 14, 15)
                                  : __builtin_shufflevector(a, b, 1, 9, 3, 11, 5, 13, 7, 15);
        }
    }
}
#else
/* Transposes a square of vectors by perfect shuffles. */
ALWAYS_INLINE void transpose(Vector tile[LANES])
{
    UNROLLED (stage, __builtin_ctz(LANES)) {
        Vector old[LANES];
        UNROLLED (l, LANES)
            old[l] = tile[l];
        UNROLLED (l, LANES) {
            const Vector a = old[l / 2], b = old[l / 2 + LANES / 2];
            tile[l] = l % 2 ? __builtin_shufflevector(a, b, ZIP_FROM(LANES / 2))
                            : __builtin_shufflevector(a, b, ZIP_FROM(0));
        }
    }
}
#endif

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
