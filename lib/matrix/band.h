/* A banded matrix with LAPACKE's pivoted LU. */
#ifndef THETA_BAND_H
#define THETA_BAND_H

#include "base/pool.h"

typedef struct Band {
    ptrdiff_t n, width; /* width: diagonals on each side of the main one */
    double *entries;
    void *pivots;
    double *work; /* of a wide band's factorisation */
} Band;

/* The memory for n rows with `width` diagonals on each side; infinite where LAPACK's integers
 * cannot index the matrix. */
double band_bytes(double n, double width);

/* A zero matrix of n rows with `width` diagonals on each side, from `pool`. */
void band_init(Band *band, ptrdiff_t n, ptrdiff_t width, Pool *pool);

/* Sets all entries to zero. */
void band_clear(Band *band);

/* The entry at `row` and `column`, which differ by at most the width. */
static inline double *band_entry(const Band *band, ptrdiff_t row, ptrdiff_t column)
{
    return band->entries + column * (3 * band->width + 1) + 2 * band->width + row - column;
}

/* Factors in place. Returns -1, or the first column without a pivot. */
ptrdiff_t band_factor(Band *band);

/* x = M^-1 x, after band_factor(). */
void band_solve(const Band *band, double *x);

/* The place of member i of a ring of n in the order 0, n - 1, 1, n - 2, ..., which keeps
 * neighbours at most two apart. */
static inline int ring_place(int i, int n)
{
    return i < n - i ? 2 * i : 2 * (n - i) - 1;
}

#endif
