/* Positions, areas, volumes and gradient weights of single cells and faces, by global index. */
#ifndef THETA_GEOMETRY_H
#define THETA_GEOMETRY_H

#include "mesh/fields.h"
#include "mesh/mesh.h"

/* Writes to `field` what the mesh has of the geometry of the cell `at`, and leaves the rest
 * alone. */
void geometry_of_cell(const theta_mesh *mesh, const int at[3], double field[FIELDS]);

/* The same for the face across `direction` that has the cell `at` on its right. */
void geometry_of_face(const theta_mesh *mesh, int direction, const int at[3], double field[FIELDS]);

/* Writes the Cartesian `position` of the low corner of the cell `at`. */
void geometry_of_node(const theta_mesh *mesh, const int at[3], double position[3]);

#endif
