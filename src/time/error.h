/* The error of a time step. */
#ifndef THETA_ERROR_H
#define THETA_ERROR_H

#include "time/integrator.h"

/* The estimate of a Runge-Kutta method, from its tableau. See Integrator. */
theta_status tableau_estimate(const Step *step);

/* Sets `error` to that of the `step` which `integrator` has taken, over the tolerance. */
theta_status step_error(const Integrator *integrator, const Step *step, double *error);

#endif
