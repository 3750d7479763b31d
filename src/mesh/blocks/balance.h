/* Deals the blocks of a mesh among ranks. */
#ifndef THETA_BALANCE_H
#define THETA_BALANCE_H

#include "mesh/mesh.h"

/* Distributes a mesh of blocks that is the same on all `peers`. This rank gets the `count` boxes
 * `given`, or a share that the library chooses where all ranks give NULL. Collective; a failure
 * leaves the mesh as it was. Messages start with `caller`. */
theta_status blocks_distribute(theta_mesh *mesh, const Peers *peers, int count,
                               const theta_box *given, const char *caller);

#endif
