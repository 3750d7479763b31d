/* The coordinates of one direction of a mesh. */
#ifndef THETA_AXIS_H
#define THETA_AXIS_H

#include "mesh/mesh.h"

bool axis_is_polar(theta_geometry geometry, int d);

/* Faces that count the n cells. With n = 0, the one cell of a direction that the mesh lacks. */
Axis axis_create(theta_geometry geometry, int d, int n, Pool *pool);

/* Refuses faces that do not rise, or that leave the range of their coordinate. */
theta_status axis_check(const theta_mesh *mesh, int d, const char *caller);

/* Computes all else from the faces. */
void axis_derive(theta_mesh *mesh, int d);

#endif
