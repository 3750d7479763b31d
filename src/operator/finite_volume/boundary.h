/* Boundary conditions on a batch of `faces` of one side, or of walls on one hand. States have a row
 * for each variable. */
#ifndef THETA_BOUNDARY_H
#define THETA_BOUNDARY_H

#include "operator/finite_volume/arrays.h"

/* Sets the worker's boundary values and the faces' kinds of condition, for the state `inside`. */
void boundary_values(const Model *model, Worker *worker, theta_faces *faces, double *const *inside);

/* Writes to `ghost` the cells outside the faces, which have this `geometry`, for those values.
 * `second` is the layer behind `inside`, at the distance that the worker's `onward` tells; where it
 * is NULL, extrapolation copies. */
void boundary_ghosts(const Model *model, const Worker *worker, const theta_faces *faces,
                     const Geometry *geometry, double *const *inside, double *const *second,
                     double *const *ghost);

/* Replaces what the row kernel made of the faces' outer side by what the conditions say. */
void boundary_close(const Model *model, const Worker *worker, const theta_faces *faces);

#endif
