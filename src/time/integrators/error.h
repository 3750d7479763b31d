/* The error of a time step. */
#ifndef THETA_ERROR_H
#define THETA_ERROR_H

#include "time/integrators/integrator.h"

/* The leeway of a component that is left out of the error control. An explicit step has too little
 * of it to go unstable unseen; an implicit one so much that only a blow-up counts. */
double step_leeway(const Step *step);

/* The estimate of a Runge-Kutta method, from its tableau. See Integrator. */
theta_status tableau_error(Step *step, double *error);

#endif
