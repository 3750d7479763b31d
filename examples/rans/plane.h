/* Plane grids from Plot3D files. */
#ifndef RANS_PLANE_H
#define RANS_PLANE_H

#include <stdbool.h>
#include <thetacfd.h>

/* Reads a grid in two dimensions, or complains. Of a grid in three that is a plane one drawn out by
 * one cell along an axis, it takes the plane. The caller destroys `mesh` either way. */
bool plane_read(theta_mesh **mesh, const char *path);

#endif
