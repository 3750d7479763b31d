/* Inverts one block in each lane by Gauss-Jordan elimination, each lane with its own pivots. */
#ifndef THETA_INVERT_H
#define THETA_INVERT_H

#include "lanes.h"

#ifdef BLOCK_GENERIC
enum { MAX_M = MAX_SIMD_COMPONENTS };
#else
enum { MAX_M = MAX_UNROLLED_COMPONENTS };
#endif
enum { MAX_ENTRIES = MAX_M * MAX_M };

/* Elimination without exchanges stands if the inverse has this backward error, in epsilons. Less
 * sends sound blocks to the slow pivoted path; more lets inaccurate inverses through. */
enum { BACKWARD_ERROR = 256 };

/* A block within this factor of SINGULAR_CONDITION is judged with pivoting. With less margin,
 * rounding could hide a singular block; with more, sound blocks take the slow path. */
enum { SINGULAR_MARGIN = 16 };

ALWAYS_INLINE void exchange_where(Mask mask, Vector *a, Vector *b)
{
    const Vector old_a = *a;
    *a = choose(mask, *b, old_a);
    *b = choose(mask, old_a, *b);
}

ALWAYS_INLINE void eliminate_column(const int m, Vector *a, int k, Vector pivot)
{
    const Vector reciprocal = 1 / pivot;
    UNROLLED (j, m)
        a[k * m + j] *= reciprocal;
    a[k * m + k] = reciprocal;
    UNROLLED (i, m) {
        if (i == k)
            continue;
        const Vector multiplier = a[i * m + k];
        UNROLLED (j, m)
            a[i * m + j] -= multiplier * a[k * m + j];
        a[i * m + k] = -multiplier * reciprocal;
    }
}

/* The lanes in which sum over b of |inverse[row][b] block[b][row]| exceeds the limit, or is NaN. */
ALWAYS_INLINE Mask ill_conditioned(const int m, const Vector *block, const Vector *inverse, int row,
                                   Real limit)
{
    Vector sum = {0};
    UNROLLED (b, m)
        sum += magnitude(inverse[row * m + b] * block[b * m + row]);
    return ~(sum <= limit);
}

/* Factors that give the rows equal weight, whatever the units of equations and unknowns. */
ALWAYS_INLINE void balance_rows(const int m, const Vector *block, Vector *weight)
{
    Vector column[MAX_M];
    for (int j = 0; j < m; j++)
        column[j] = (Vector){0} + 1;
    ROLLED (pass, 2 * BALANCING_PASSES - 1) {
        const bool rows = pass % 2 == 0;
        ROLLED (i, m) {
            Vector sum = {0};
            for (int j = 0; j < m; j++)
                sum += rows ? magnitude(block[i * m + j]) * column[j]
                            : magnitude(block[j * m + i]) * weight[j];
            (rows ? weight : column)[i] = 1 / choose(sum > 0, sum, (Vector){0} + 1);
        }
    }
}

/* inverse = rough (2 I - block rough), a Newton step that mends what poor pivots have lost. */
ALWAYS_INLINE void refine(const int m, const Vector *block, const Vector *rough, Vector *inverse)
{
    for (int e = 0; e < m * m; e++)
        inverse[e] = rough[e];
    ROLLED (e, m * m) {
        const int k = e / m, j = e % m;
        Vector defect = (Vector){0} + (Real)(k == j);
        for (int b = 0; b < m; b++)
            defect -= block[k * m + b] * rough[b * m + j];
        for (int i = 0; i < m; i++)
            inverse[i * m + j] += rough[i * m + k] * defect;
    }
}

/* Scaled partial pivoting. Returns -1, or lane * m + component of a singular block, whose inverse
 * becomes zero. This path is rare, and unrolling it would double the time of the build. */
ALWAYS_INLINE int invert_with_pivoting(const int m, const Vector *block, Vector *inverse)
{
    Vector a[MAX_ENTRIES], weight[MAX_M], refined[MAX_ENTRIES];
    Mask exchanged[MAX_ENTRIES], singular[MAX_M], failed = {0};
    balance_rows(m, block, weight);
    ROLLED (e, m * m)
        a[e] = block[e];
    ROLLED (k, m) {
        ROLLED (i, m) {
            if (i <= k)
                continue;
            exchanged[k * m + i] =
                magnitude(a[i * m + k]) * weight[i] > magnitude(a[k * m + k]) * weight[k];
            exchange_where(exchanged[k * m + i], &weight[k], &weight[i]);
            UNROLLED (j, m)
                exchange_where(exchanged[k * m + i], &a[k * m + j], &a[i * m + j]);
        }
        singular[k] = ~(magnitude(a[k * m + k]) > 0);
        failed |= singular[k];
        eliminate_column(m, a, k, choose(singular[k], (Vector){0} + 1, a[k * m + k]));
    }
    ROLLED (back, m) {
        ROLLED (up, m) {
            const int k = m - 1 - back, i = m - 1 - up;
            if (i <= k)
                continue;
            UNROLLED (j, m)
                exchange_where(exchanged[k * m + i], &a[j * m + k], &a[j * m + i]);
        }
    }
    const Mask no_pivot = failed;
    ROLLED (k, m) {
        singular[k] |=
            ~no_pivot & ill_conditioned(m, block, a, k, (Real)(SINGULAR_CONDITION / REAL_EPSILON));
        failed |= singular[k];
    }
    refine(m, block, a, refined);
    ROLLED (e, m * m)
        inverse[e] = choose(failed, (Vector){0}, refined[e]);
    if (any_lane(failed))
        for (int at = 0; at < LANES * m; at++)
            if (singular[at % m][at / m])
                return at;
    return -1;
}

/* Elimination in the given order, which is three times cheaper. False if some lane needs pivoting:
 * its inverse fails to solve for the vector of ones to a small componentwise backward error, a
 * test that does not depend on the units of the unknowns, or is close to singular. */
ALWAYS_INLINE bool invert_in_order(const int m, const Vector *block, Vector *inverse)
{
    Vector a[MAX_ENTRIES], x[MAX_M], reach[MAX_M];
    Mask doubtful = {0};
    UNROLLED (e, m * m)
        a[e] = block[e];
    UNROLLED (k, m)
        eliminate_column(m, a, k, a[k * m + k]);
    UNROLLED (i, m) {
        x[i] = reach[i] = (Vector){0};
        UNROLLED (j, m) {
            inverse[i * m + j] = a[i * m + j];
            x[i] += a[i * m + j];
            reach[i] += magnitude(a[i * m + j]);
        }
    }
    UNROLLED (i, m) {
        Vector residual = (Vector){0} + 1, size = {0};
        UNROLLED (j, m) {
            residual -= block[i * m + j] * x[j];
            size += magnitude(block[i * m + j]) * reach[j];
        }
        doubtful |= ~(magnitude(residual) < BACKWARD_ERROR * REAL_EPSILON * size);
        doubtful |= ~(size < (Real)(SINGULAR_CONDITION / REAL_EPSILON / SINGULAR_MARGIN));
    }
    return !any_lane(doubtful);
}

#endif
