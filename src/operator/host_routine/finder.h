/* Finds the stencil of a residual routine. */
#ifndef THETA_FINDER_H
#define THETA_FINDER_H

#include "operator/kind.h"

/* The furthest that the search looks. A lower limit misses high-order schemes; a higher one leaves
 * too few cells beyond it to show a global coupling for what it is. */
enum { FURTHEST_FOUND = 8 };

/* Widens the stencil, a `star` or a box of this `reach`, until it holds all that the routine is
 * seen to read near q. `size` has each component's magnitude. Takes PROBED_CELLS + 1 evaluations,
 * and one more if the routine refuses a displaced state. Collective. */
theta_status find_stencil(Model *model, const double *q, const double *size, bool *star,
                          int *reach);

#endif
