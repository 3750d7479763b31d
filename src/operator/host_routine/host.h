/* The operator that is the host's own residual routine. Its Jacobian comes from coloured
 * differences or from a callback. */
#ifndef THETA_HOST_H
#define THETA_HOST_H

#include "operator/kind.h"

extern const OperatorKind kind_host_routine;

/* Its entries `residual` and `jacobian_evaluations`. */
theta_status host_residual(Model *model, const double *q, double *r);
double host_evaluations_per_linearisation(const Model *model);

#endif
