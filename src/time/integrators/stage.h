/* One implicit stage of a time step. */
#ifndef THETA_STAGE_H
#define THETA_STAGE_H

#include "time/integrators/step.h"

/* Solves y = known + gamma dt R(y, time) from the guess in `y`. step->to holds R(y) before and
 * after. */
theta_status solve_stage(Step *step, double *y, double time);

#endif
