/* An order of the cells of a mesh of blocks in which neighbours lie close together. */
#ifndef THETA_ORDERING_H
#define THETA_ORDERING_H

#include "base/boxes.h"

/* Writes to place[cell] the Cuthill-McKee order of the serial `grid`, and returns the largest
 * distance between neighbours in it; -1 without memory. */
ptrdiff_t order_cells(const Grid *grid, ptrdiff_t *place);

/* An estimate of that distance from the chart alone, which is the same on all ranks. */
double order_reach(const Grid *grid);

#endif
