/* Probes an operator a little away from a state, because at rest many terms vanish and many
 * functions have a kink. Results do not depend on how the mesh is distributed. */
#ifndef THETA_PROBE_H
#define THETA_PROBE_H

#include "operator/kind.h"

enum { PROBED_CELLS = 12 };

/* The global index `at` of the probed cell with this `number`: the middle, the first cells of the
 * diagonal from two corners, where stencils are one-sided, and cells scattered over the mesh. */
void probed_cell(const Grid *grid, int number, int at[3]);

/* The offset in this rank's box of the cell with the global index `at`, or -1 if it lies outside.
 */
ptrdiff_t own_cell(const Grid *grid, const int at[3]);

/* A number from 0 to 1 that looks random, for a `component` of the cell with global index `at`. */
double probe_noise(const int at[3], int component);

/* The magnitude of the value at `offset` in a vector of `space`, whose component has this `size`.
 */
static inline double local_size(const Space *space, double size, ptrdiff_t offset)
{
    return space->local ? size * space->local[offset] : size;
}

/* moved = q plus noise of about 1% of each component's `size`. Positive values only rise. */
void probe_displace(const Model *model, const double *q, const double *size, double *moved);

#endif
