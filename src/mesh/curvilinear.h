/* The geometry of a mesh that is given by its nodes. Indices are global. */
#ifndef THETA_CURVILINEAR_H
#define THETA_CURVILINEAR_H

#include "mesh/fields.h"
#include "mesh/mesh.h"

/* Writes to `field` the geometry of the cell `at`. */
void curvilinear_cell(const theta_mesh *mesh, const int at[3], double field[FIELDS]);

/* Writes to `field` the geometry of the face across `direction` that has the cell `at` on its
 * right. */
void curvilinear_face(const theta_mesh *mesh, int direction, const int at[3], double field[FIELDS]);

/* Sets the mesh's orientation, and refuses a folded cell in the name of `caller`. */
theta_status curvilinear_check_cells(theta_mesh *mesh, const char *caller);

/* Refuses a periodic direction whose two ends are not one translation apart. */
theta_status curvilinear_check_period(const theta_mesh *mesh, int direction);

#endif
