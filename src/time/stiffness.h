/* What limits an explicit step. */
#ifndef THETA_STIFFNESS_H
#define THETA_STIFFNESS_H

#include "time/integrators/step.h"

/* Sets `rate` to |dR| / |dq| along the error estimate of an explicit `step`, which is the rate of
 * the mode that makes up that error; to 0 if the callbacks refuse the probe. Collective. */
theta_status stiffness_of_error(Step *step, double *rate);

#endif
