/* Calls the host's residual routine. Both functions are collective, and count the evaluation. */
#ifndef THETA_ROUTINE_H
#define THETA_ROUTINE_H

#include "operator/kind.h"

/* r = R of what the routine's input array holds. */
theta_status routine_call(Model *model, double *r);

/* r = R(q). */
theta_status routine_residual(Model *model, const double *q, double *r);

#endif
