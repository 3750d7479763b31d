/* An O-mesh round the NACA 0012 aerofoil, whose chord runs from (0, 0) to (1, 0). */
#ifndef AEROFOIL_O_MESH_H
#define AEROFOIL_O_MESH_H

#include <thetacfd.h>

/* cells[0] cells run round the aerofoil from its trailing edge, over the top first, and cells[1]
 * from the wall to the far field. */
theta_status o_mesh_create(theta_mesh **mesh, const int cells[2]);

#endif
