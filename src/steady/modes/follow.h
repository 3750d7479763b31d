/* The way from an unstable steady state along its growing mode. Collective. */
#ifndef THETA_FOLLOW_H
#define THETA_FOLLOW_H

#include "steady/modes/look.h"

/* Aims along the `mode`, with the sign and phase that it has in the departure of `start`, which may
 * be NULL, from the present state. Sets `held` if that clearly holds the mode. */
theta_status follow_aim(Tangent *tangent, const Growth *mode, const double *start, bool *held);

/* Moves work->now along the aim times `sign`, and takes true time steps until the growth of the
 * `mode` has saturated. Sets `dt` to the last step. A retryable failure means that it never did,
 * and leaves work->now anywhere. */
theta_status follow_mode(Tangent *tangent, const Growth *mode, double sign, double *dt);

#endif
