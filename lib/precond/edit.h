/* Changes to a stencil after stencil_close(), before it is factored. Both are collective. */
#ifndef THETA_EDIT_H
#define THETA_EDIT_H

#include "matrix/stencil.h"

/* Turns the blocks into those of the unknowns x / stencil->unit: each column is multiplied by the
 * unit of its unknown, and each row divided by its own. */
void stencil_adopt_units(Stencil *stencil);

/* Adds to each component on each face the diffusion that it lacks to have `strength` times that of
 * an upwind scheme. What the blocks conserve stays conserved. `work` is a packed vector, and is
 * left zero. */
void stencil_dissipate(Stencil *stencil, double strength, void *work);

#endif
