/* A constraint answers its own unknown at once, and more and more by way of the values that this
 * drives. The time at which both answers are equal is its feedback time: 0 at index 2, and infinite
 * where the unknown drives nothing. */
#ifndef THETA_FEEDBACK_H
#define THETA_FEEDBACK_H

#include "time/integrators/step.h"

/* Sets `time` to that of component c about `at`, for a rough change of its unknown; or for a
 * `smooth` one, which the system's factors make. Overwrites the step's work vectors. Collective. */
theta_status feedback_time(Step *step, const Iterate *at, int c, bool smooth, double *time);

#endif
