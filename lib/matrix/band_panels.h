/* Pivoted LU of a wide band, with the result that LAPACK's dgbtrf gives. OpenBLAS would spread that
 * routine over threads of its own, and round differently for each number of them. Here each call
 * of BLAS is too small to be spread. */
#ifndef THETA_BAND_PANELS_H
#define THETA_BAND_PANELS_H

#include "matrix/band.h"

/* The doubles of work space for `width` diagonals on each side. */
ptrdiff_t band_panels_work(ptrdiff_t width);

/* Factors `band` in place. A column without a pivot leaves a diagonal entry that is not normal. */
void band_panels_factor(Band *band);

#endif
