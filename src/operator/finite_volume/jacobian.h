/* The Jacobian of the first-order finite-volume residual. */
#ifndef THETA_JACOBIAN_H
#define THETA_JACOBIAN_H

#include "operator/finite_volume/arrays.h"

/* Takes the schedule and each worker's arrays from the model's pool. */
void volumes_jacobian_init(Model *model);

/* Delivers the Jacobian at the vector q to `target`. Faults of callbacks stay with the workers
 * until calls_verdict(). Collective. */
void volumes_jacobian(Model *model, const double *q, const JacobianTarget *target);

#endif
