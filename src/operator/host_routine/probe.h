/* Probes an operator a little away from a state, because at rest many terms vanish and many
 * functions have a kink. Results do not depend on how the mesh is distributed. */
#ifndef THETA_PROBE_H
#define THETA_PROBE_H

#include "mesh/blocks/walk.h"
#include "operator/kind.h"

enum { PROBED_CELLS = 12 };

/* How far a cell is from another: the reach of the least star, and of the least box, that holds
 * it. INT_MAX if there is none, or none that is worth knowing. */
typedef struct Distance {
    int star, box;
} Distance;

typedef struct Prober {
    const Grid *grid;
    Walker walker;      /* on a mesh of blocks */
    Distance *distance; /* of each of this rank's cells */
} Prober;

/* Check pool->failed afterwards. */
void prober_init(Prober *self, const theta_mesh *mesh, Pool *pool);

/* Sets the distances from the cell at `spot`, at least for those within `reach`. */
void prober_measure(const Prober *self, Spot spot, int reach);

/* The probed cell with this `number`: the middle of a block, the first cells of the diagonal from
 * two corners, where stencils are one-sided, and cells scattered over the mesh. */
Spot probed_cell(const Grid *grid, int number);

/* A number from 0 to 1 that looks random, for a `component` of the cell at `spot`. */
double probe_noise(Spot spot, int component);

/* The magnitude of the value at `offset` in a vector of `space`, whose component has this `size`.
 */
static inline double local_size(const Space *space, double size, ptrdiff_t offset)
{
    return space->local ? size * space->local[offset] : size;
}

/* moved = q plus noise of about 1% of each component's `size`. Positive values only rise, and held
 * ones stay. */
void probe_displace(const Model *model, const double *q, const double *size, double *moved);

#endif
