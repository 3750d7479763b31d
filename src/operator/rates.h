/* Each cell's fastest rate, in 1 / time. Times the step, it is the cell's CFL number. */
#ifndef THETA_RATES_H
#define THETA_RATES_H

#include "operator/kind.h"

/* rate[cell] = sum over directions of wave speed / width, at the vector q. Collective. */
theta_status rates_from_wave_speed(Model *model, const double *q, double *rate);

/* sizes += |block|, for the m x m blocks of `count` cells. Both have a row for each entry. */
void add_sizes(int m, int count, double *const *block, double *const *sizes);

/* rate[k] = half the spectral radius of `sizes`, the sum of |block| over the Jacobian's blocks, for
 * each of `count` cells. No choice of units changes it: |u| / dx for upwind advection, and
 * 2 kappa / dx^2 for diffusion. `scale` has each component's size, and each row is divided by its
 * `mass_unit`; `work` has 2 m rows. */
void rates_from_sizes(int m, int count, double *const *sizes, const double *scale,
                      const double *mass_unit, double *const *work, double *rate);

#endif
