/* A C-grid round the NACA 0012 with a chord of 1, a sharp trailing edge and its nose at the origin.
 */
#ifndef RANS_C_GRID_H
#define RANS_C_GRID_H

#include "map.h"

/* Makes the mesh of one block, not yet joined along the wake, and its map; or complains. The first
 * cells suit a turbulent boundary layer at this Reynolds number. */
bool c_grid_create(theta_mesh **mesh, Map *map, double reynolds);

#endif
