/* A constraint answers its own unknown at once, and more and more by way of the values that this
 * drives. The time at which both answers are equal is its feedback time: 0 at index 2, and infinite
 * where the unknown drives nothing. These probes are collective, and overwrite the step's work
 * vectors. */
#ifndef THETA_FEEDBACK_H
#define THETA_FEEDBACK_H

#include "time/integrators/step.h"

/* Sets `time` to that of component c about `at`, for a rough change of its unknown. */
theta_status feedback_time(Step *step, const Iterate *at, int c, double *time);

/* Sets `found` if component c is a pressure that a fourth difference stabilises. The system must
 * hold the factors of a step far below its feedback time. */
theta_status find_stabilised_pressure(Step *step, int c, bool *found);

#endif
