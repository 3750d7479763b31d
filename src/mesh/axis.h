/* The coordinates of one direction of a mesh. */
#ifndef THETA_AXIS_H
#define THETA_AXIS_H

#include "mesh/mesh.h"

/* Whether direction d of `geometry` is the polar angle. */
bool axis_is_polar(theta_geometry geometry, int d);

/* Direction d of `geometry`, from `pool`, with faces that count the n cells. With n = 0, the one
 * cell of a direction that the mesh lacks. */
Axis axis_create(theta_geometry geometry, int d, int n, Pool *pool);

/* Refuses faces of direction d that do not rise, or that leave the range of their coordinate. The
 * message starts with `caller`. */
theta_status axis_check(const theta_mesh *mesh, int d, const char *caller);

/* Computes all else in the axis of direction d from its faces. */
void axis_derive(theta_mesh *mesh, int d);

#endif
