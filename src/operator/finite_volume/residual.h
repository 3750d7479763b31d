/* The finite-volume residual R = source - div flux. Faults of callbacks stay with the workers until
 * calls_verdict(). All of these are collective. */
#ifndef THETA_RESIDUAL_H
#define THETA_RESIDUAL_H

#include "operator/finite_volume/arrays.h"

/* Fills the padded array w, ghosts included, with the variables of the vector q. */
void volumes_variables(Model *model, const double *q);

/* r = R(q), at the model's time. */
void volumes_residual(Model *model, const double *q, double *r);

/* flux[component] = the outward flux through `side`, as the last residual left it. */
void volumes_side_flux(const Model *model, int side, double *flux);

/* Calls `visit` with `context` on this rank's faces of `side`, and on their outward flux per unit
 * area as the last residual left it. Returns its first nonzero result, or 0. */
int volumes_side_faces(const Model *model, int side, theta_face_fn visit, void *context);

#endif
