/* Two meshes for a cylinder at the origin, in a stream along x. Each has about `around` cells along
 * the wall, and is symmetric about the wake. */
#ifndef CYLINDER_MESHES_H
#define CYLINDER_MESHES_H

#include <thetacfd.h>

enum { FEWEST_AROUND = 16, MOST_AROUND = 1024 };

static const double RADIUS = 0.5;

/* The first direction runs round the cylinder, and the second outward from its wall. */
theta_status o_mesh_create(theta_mesh **mesh, int around);

/* Square cells cover the cylinder, and grow away from it. */
theta_status cartesian_mesh_create(theta_mesh **mesh, int around);

#endif
