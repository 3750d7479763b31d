/* Steps that the options prescribe, and their limits. */
#ifndef THETA_STEP_SIZE_H
#define THETA_STEP_SIZE_H

#include "system/system.h"

/* Refuses `options` whose step control lacks its number. Messages name the `caller`. */
theta_status options_require_steps(const Options *options, const char *caller);

/* The step of every control but the adaptive one, from the state `now`. */
double prescribed_step(const System *system, const Iterate *now);

/* The step nearest to `dt` within the user's limits; dt_min comes first. */
double limit_step(const System *system, double dt);

/* A step sees its ends from the inside, a few roundings away, so that a forcing which jumps exactly
 * there counts on the right side whichever way the host wrote the comparison. */
double just_before(double time);
double just_after(double time);

#endif
