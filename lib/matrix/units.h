/* A stencil whose unknowns have a unit of their own in each cell. */
#ifndef THETA_MATRIX_UNITS_H
#define THETA_MATRIX_UNITS_H

#include "matrix/stencil.h"

/* Turns the blocks into those of the unknowns x / unit: each column is multiplied by the unit of
 * its unknown, and each row divided by its own. `unit` is a packed vector of positive numbers,
 * whose halo this fills. Collective. */
void stencil_adopt_units(Stencil *stencil, void *unit);

#endif
