/* Finds the fronts of a field that is nowhere negative: the places that the mesh does not resolve
 * on a logarithmic scale. */
#ifndef THETA_FRONTS_H
#define THETA_FRONTS_H

#include "krylov/space.h"

/* The doubles of work space that fronts_find() needs. */
ptrdiff_t fronts_work_size(const Space *space);

/* top[c] = the largest value of `q` beside a front, for each component that is `wanted`; 0 if it
 * has none. No value of it is below least[c], which may be 0. A NaN forms no front, and needs that
 * 0. Collective. */
void fronts_find(const Space *space, const double *q, const bool *wanted, const double *least,
                 double *work, double *top);

#endif
