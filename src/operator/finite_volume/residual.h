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

#endif
