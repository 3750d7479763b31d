/* The host's own data for each cell: the fields that batches carry beside their geometry, and the
 * mask of solid cells. */
#ifndef THETA_OPERATOR_FIELDS_H
#define THETA_OPERATOR_FIELDS_H

#include "mesh/points.h"
#include "operator/operator.h"

/* Copies `fields` to the host rows of `cells`, which are all of this rank's. */
void fields_to_cells(const theta_state *fields, const Points *cells);

/* Copies `fields` to the host rows of `faces`: first those of the cells on their left, then those
 * on their right. A boundary's faces get the cell inside on both sides. beyond[end] holds the layer
 * across a seam at that end of their direction, as fields_exchange() left it. */
void fields_to_faces(const theta_state *fields, const Points *faces, double *const beyond[2]);

/* Fills beyond[end] with the layer of `fields` across each seam of `direction` of `grid`. It and
 * send[end] need room for one layer. Collective. */
void fields_exchange(const theta_state *fields, const Grid *grid, int direction,
                     double *const send[2], double *const beyond[2]);

/* *coarse = a new state on `mesh`, which mesh_coarsen() made of the mesh of `op`, with the volume
 * means of its fields over the fluid cells. */
theta_status fields_coarsen(theta_state **coarse, const theta_operator *op, theta_mesh *mesh);

/* *flags = a new array like an operator's `mask`, from the state `mask`. Refuses NaN, in the name
 * of `caller`. */
theta_status mask_read(unsigned char **flags, const theta_state *mask, const char *caller);

/* *flags = a new mask on `mesh`, as for fields_coarsen(). A value is held if all that it replaces
 * are, so that every passage stays open, and every fluid cell lies in a fluid one. */
theta_status mask_coarsen(unsigned char **flags, const theta_operator *op, const theta_mesh *mesh);

#endif
