/* The host's output times and its event, which see the state inside a step by interpolation. All of
 * this is collective. */
#ifndef THETA_OBSERVE_H
#define THETA_OBSERVE_H

#include "solver/solver.h"
#include "time/integrators/step.h"

/* Refuses observers that differ between ranks, in the name of `caller`. */
theta_status observers_require_alike(const theta_solver *solver, const char *caller);

/* Delivers the output that is due at the solver's own time, and skips all before it. */
theta_status observe_present(theta_solver *solver);

/* Delivers the outputs within `step`, which has passed its error test. Where an event or an output
 * ends the call, it cuts the step short there, sets the message and sets `stop`. */
theta_status observe_step(theta_solver *solver, Step *step, bool *stop);

#endif
