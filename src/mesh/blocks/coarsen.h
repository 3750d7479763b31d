/* A coarser mesh of blocks whose joins still match. */
#ifndef THETA_BLOCKS_COARSEN_H
#define THETA_BLOCKS_COARSEN_H

#include "mesh/mesh.h"

/* *coarse = `mesh` without about every other plane of nodes, with the same boxes on the same ranks.
 * The axes of its parts count the cells of the finest mesh. Not collective. */
theta_status blocks_coarsen(theta_mesh **coarse, theta_mesh *mesh);

#endif
