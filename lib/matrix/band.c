/* A banded matrix with LAPACKE's pivoted LU. */
#include "matrix/band.h"

#include "base/blas.h"
#include "matrix/band_panels.h"

#include <lapacke.h>
#include <limits.h>
#include <math.h>
#include <string.h>

/* Up to this width dgbtrf goes column by column, in steps too small for OpenBLAS's threads. Beyond
 * it dgbtrf would use them; below it panels are slower. */
enum { NARROW = 64 };

double band_bytes(double n, double width)
{
    const double entries = n * (3 * fmin(width, n - 1) + 1);
    return entries < INT_MAX ? entries * sizeof(double) : INFINITY;
}

void band_init(Band *band, ptrdiff_t n, ptrdiff_t width, Pool *pool)
{
    *band = (Band){.n = n, .width = width < n ? width : n - 1};
    pool->failed |= isinf(band_bytes((double)n, (double)width)) != 0;
    band->entries = pool_alloc(pool, (size_t)n, (size_t)(3 * band->width + 1) * sizeof(double));
    band->pivots = POOL_NEW(pool, n, lapack_int);
    if (band->width > NARROW)
        band->work = POOL_NEW(pool, band_panels_work(band->width), double);
    blas_reserve(pool);
}

void band_clear(Band *band)
{
    memset(band->entries, 0, (size_t)(band->n * (3 * band->width + 1)) * sizeof(double));
}

ptrdiff_t band_factor(Band *band)
{
    const lapack_int n = (lapack_int)band->n, width = (lapack_int)band->width;
    if (width > NARROW)
        band_panels_factor(band);
    else
        LAPACKE_dgbtrf_work(LAPACK_COL_MAJOR, n, n, width, width, band->entries, 3 * width + 1,
                            band->pivots);
    for (ptrdiff_t column = 0; column < n; column++)
        if (!isnormal(*band_entry(band, column, column)))
            return column;
    return -1;
}

void band_solve(const Band *band, double *x)
{
    const lapack_int n = (lapack_int)band->n, width = (lapack_int)band->width;
    LAPACKE_dgbtrs_work(LAPACK_COL_MAJOR, 'N', n, width, width, 1, band->entries, 3 * width + 1,
                        band->pivots, x, n);
}
